"""The stated limits of listing on arrays. docs/large-models.md lists them for users."""

from asymptotics.errors import LimitError

#: A model is listed whole up to these.
STATES = 2_000_000
TRANSITIONS = 36_000_000
#: Batches of states. Each step further from the initial state needs a new one.
BATCHES = 20_000
#: 64-bit words that hold the states met, failed ones included.
WORDS = 40_000_000
#: Different operations on fractions or on eps, each of which is done exactly.
EXACT_OPERATIONS = 500_000

#: The likeliest part of a larger model grows up to these.
PART_STATES = 1_000_000
PART_TRANSITIONS = 16_000_000

#: Multiplications allowed to one solve.
SOLVE_WORK = 3e10


def too_many_states(through_failed: bool) -> str:
    return f"more than {STATES:,} {'' if through_failed else 'up '}states"


class BeyondListingError(LimitError):
    """The model is too large to list whole, though a part of it may give bounds."""

    def __init__(self, what: str, states: int = 0) -> None:
        #: How many were found.
        self.states = states
        super().__init__(
            f"the model has {what}, which is the limit for listing it; `estimate` can still simulate it"
        )

"""The stated limits on networks. They count work, not time. docs/networks.md lists them for users."""

from asymptotics.errors import LimitError

#: Nodes on the frontier at once. A state of 16 nodes is the largest that fits a 64-bit key.
FRONTIER_NODES = 16
#: Frontier states for one link and for all links, when the unreliability is computed at one eps.
LAYER_STATES = 2_000_000
FRONTIER_STATES = 20_000_000
#: Frontier states, and steps of exact arithmetic or search, spent on a leading coefficient.
COEFFICIENT_STATES = 2_000_000
COEFFICIENT_STEPS = 1_000_000
#: Steps with irrational constants kept exactly, before they are replaced by floats.
IRRATIONAL_STEPS = 10_000
#: Steps with a symbol, which no float can replace.
SYMBOLIC_STEPS = 200_000

#: Links looked at while trees are rerouted round one another, or parallel links shared among paths.
ROUTING_STEPS = 3_000_000
#: Different orders times links, beyond which only the orders that add a path are tried.
LEVEL_LINKS = 200_000
#: Variables and branch-and-bound nodes of the integer program for the best paths or trees.
PROGRAM_VARIABLES = 5_000
PROGRAM_NODES = 200

#: Links in all the graphs that the analyzer meets when it follows a recursive estimator.
RECURSION_LINKS = 100_000
#: The same, when it searches only the branches that can lead the second moment.
SEARCH_LINKS = 150_000
#: The precision of a recursive estimator's variance at one eps.
MOMENT_BITS = 2**17
#: Operations in the variance's expression, beyond which it is not expanded when its leading terms cancel.
SERIES_STEPS = 3_000
#: Cuts, and cuts times links, that `rvr-split` finds before it starts to sample.
SUMMED_CUTS = 20_000
SUMMED_LINKS = 20_000_000
#: Links searched in one replication of `rvr-split`, after which its roulette gets twice as harsh.
FAMILY_LINKS = 2_000_000

#: Dominant cuts that are listed, and links searched in listing them.
LISTED_CUTS = 10
LISTING_LINKS = 200_000
#: Frontier states, and steps over the minimum cuts, spent on the links' shares.
SHARE_STATES = 1_000_000
SHARE_STEPS = 300_000


class Budget:
    """A limit on work that gives the same outcome on every machine."""

    def __init__(self, steps: int, task: str) -> None:
        self.left = steps
        self._message = f"{task} needs more than {steps:,} steps"

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise LimitError(self._message)

"""Listing or counting every state of a large model, breadth first. numpy is imported only on use."""

from __future__ import annotations

from contextlib import suppress
from math import inf, prod
from typing import TYPE_CHECKING

from asymptotics.activity import doing
from asymptotics.errors import RareproofError
from asymptotics.explicit import limits
from asymptotics.explicit.limits import BeyondListingError
from asymptotics.models.rules import Rules, Values
from asymptotics.structure.shape import fewest_states

if TYPE_CHECKING:
    from asymptotics.explicit.explorer import ArrayExplorer
    from asymptotics.explicit.graph import ArrayGraph


@doing("listing the states")
def list_whole(model: Rules, through_failed: bool = False, start: Values | None = None) -> ArrayGraph:
    """Every state, or `BeyondListingError`."""
    box = prod(high - low + 1.0 for low, high in model.ranges.values())
    if box <= limits.STATES / 4 and box * len(model.rules) <= limits.TRANSITIONS / 4:
        # A deep model takes a batch for each step. It is faster to expand all states, reachable or not.
        with suppress(RareproofError):
            explorer, is_padded = _explored(model, limits.STATES, through_failed, start, 50 + box / 2000)
            return explorer.listing().reachable() if is_padded else explorer.listing()
    return _explored(model, limits.STATES, through_failed, start)[0].listing()


@doing("counting the states")
def count_up_states(model: Rules, most: int) -> float:
    """Infinite if there are more than `most`, or if another limit on listing is passed."""
    try:
        return inf if fewest_states(model) > most else _explored(model, most)[0].states
    except BeyondListingError:
        return inf


def _explored(
    model: Rules, most: int, through_failed: bool = False, start: Values | None = None, patience: float = inf
) -> tuple[ArrayExplorer, bool]:
    """After `patience` batches it takes on every state within the ranges, and says that it has."""
    import numpy as np

    from asymptotics.explicit.explorer import ArrayExplorer

    explorer = ArrayExplorer(model, through_failed, start)
    queue = np.zeros(1, np.int32)
    batches = 0
    while len(queue):
        if batches <= patience < (batches := batches + 1):
            queue = np.concatenate([queue, explorer.meet_all()])
        _, fresh = explorer.expand(queue[: explorer.batch_size])
        queue = np.concatenate([queue[explorer.batch_size :], fresh])
        found = explorer.states + len(queue)
        if found > most:
            raise BeyondListingError(limits.too_many_states(through_failed), found)
        if explorer.transitions > limits.TRANSITIONS:
            raise BeyondListingError(f"more than {limits.TRANSITIONS:,} transitions", found)
        if what := explorer.overrun():
            raise BeyondListingError(what, found)
    return explorer, batches > patience

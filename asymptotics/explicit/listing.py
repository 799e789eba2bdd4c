"""Listing or counting every state of a large model, breadth first. numpy is imported only on use."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from asymptotics.activity import doing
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
    return _explored(model, limits.STATES, through_failed, start).listing()


@doing("counting the states")
def count_up_states(model: Rules, most: int) -> float:
    """Infinite if there are more than `most`, or if another limit on listing is passed."""
    try:
        return inf if fewest_states(model) > most else _explored(model, most).states
    except BeyondListingError:
        return inf


def _explored(
    model: Rules, most: int, through_failed: bool = False, start: Values | None = None
) -> ArrayExplorer:
    import numpy as np

    from asymptotics.explicit.explorer import ArrayExplorer

    explorer = ArrayExplorer(model, through_failed, start)
    queue = np.zeros(1, np.int32)
    while len(queue):
        _, fresh = explorer.expand(queue[: explorer.batch_size])
        queue = np.concatenate([queue[explorer.batch_size :], fresh])
        found = explorer.states + len(queue)
        if found > most:
            raise BeyondListingError(limits.too_many_states(through_failed), found)
        if explorer.transitions > limits.TRANSITIONS:
            raise BeyondListingError(f"more than {limits.TRANSITIONS:,} transitions", found)
        if what := explorer.overrun():
            raise BeyondListingError(what, found)
    return explorer

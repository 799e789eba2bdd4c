"""Ever larger parts of a model, made of the states that a cycle is likeliest to visit.

The choice of states decides only how close the bounds are. It goes by the *flow* into each state on the
fringe of the part: the chance that a cycle leaves the part there. Flows are pushed on from state to state
while the part grows, and corrected by a solve each time that it has grown by a fixed factor.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from asymptotics.algebra.values import Values
from asymptotics.errors import LimitError
from asymptotics.explicit import limits
from asymptotics.explicit.chain import ChainAtEps, rates_of
from asymptotics.explicit.explorer import ArrayExplorer
from asymptotics.explicit.graph import UNEXPLORED
from asymptotics.explicit.packing import Array
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.models.rules import Rules

_FIRST_STATES, _GROWTH = 256, 3
#: States are explored together if their flows are within this many bits of the greatest.
_BAND = 3
#: However unequal the flows, at least this fraction of the fringe is explored together.
_LEAST_FRACTION = 1 / 256


def parts(model: Rules, values: Values, most_states: int) -> Iterator[ChainAtEps]:
    """The last is the whole model, or the largest part within the limits."""
    fringe, wanted = _Fringe(model, values), min(_FIRST_STATES, max(1, most_states))
    while True:
        while fringe.can_grow() and fringe.explorer.states < wanted:
            fringe.advance(wanted - fringe.explorer.states)
        chain = ChainAtEps(fringe.explorer.listing(), values)
        yield chain
        if not fringe.can_grow() or wanted >= most_states:
            return
        with suppress(LimitError):
            fringe.correct(chain)
        del chain
        wanted = min(_GROWTH * wanted, most_states)


class _Fringe:
    """The up states that have been met but not explored. Flows and rates are binary logarithms."""

    def __init__(self, model: Rules, values: Values) -> None:
        self.explorer = ArrayExplorer(model)
        self._values = values
        self._rates: Array = np.zeros(0)
        #: By the explorer's numbers.
        self._flows: Array = np.zeros(1)
        self._states: Array = np.zeros(1, np.int32)

    def can_grow(self) -> bool:
        explorer = self.explorer
        has_room = explorer.transitions < limits.PART_TRANSITIONS
        return bool(len(self._states)) and has_room and not explorer.overrun()

    def advance(self, most_states: int) -> None:
        flows = self._flows[self._states]
        count = max(int(np.count_nonzero(flows >= flows.max() - _BAND)), int(len(flows) * _LEAST_FRACTION))
        count = min(count, most_states)
        threshold = np.partition(flows, -count)[-count]
        above, level = np.flatnonzero(flows > threshold), np.flatnonzero(flows == threshold)
        chosen = np.concatenate([above, level[: count - len(above)]])
        states, remaining = self._states[chosen], [np.delete(self._states, chosen)]
        for start in range(0, count, self.explorer.batch_size):
            batch = states[start : start + self.explorer.batch_size]
            remaining.append(self._explore(batch) if self.can_grow() else batch)
        self._states = np.concatenate(remaining)

    def _explore(self, states: Array) -> Array:
        (_, rows, targets, kinds), fresh = self.explorer.expand(states)
        if new := self.explorer.kinds.all[len(self._rates) :]:
            # A rate that is not positive is reported when the part becomes a chain.
            logs = WideArray.of(rates_of(new, self._values)).log2()
            self._rates = np.append(self._rates, np.maximum(logs, -1e9))
        if self.explorer.met > len(self._flows):
            self._flows = np.append(self._flows, np.full(self.explorer.met, -np.inf))
        rates = self._rates[kinds]
        pushed = rates + rows.spread(self._flows[states] - rows.reduce(np.logaddexp2, rates))
        np.logaddexp2.at(self._flows, targets, pushed)
        return fresh

    def correct(self, chain: ChainAtEps) -> None:
        listing = chain.listing
        leaving = listing.targets <= UNEXPLORED
        visits = listing.rows.only(leaving).spread(chain.visits.values.log2())
        flows = chain.probabilities()[leaving].log2() + visits
        self._flows[:] = -np.inf
        np.logaddexp2.at(self._flows, UNEXPLORED - listing.targets[leaving], flows)

"""A listing with the rates and probabilities of one eps, and the sums over a cycle's paths.

All are summed forwards, so that one solve gives the mean number of visits to every state. γ, the chance of
leaving the explored part and the mean times are then sums over the states.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import arb

from asymptotics.algebra.values import Values, Wide
from asymptotics.errors import LimitError
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.graph import FAILED, ArrayGraph
from asymptotics.explicit.kinds import Kind
from asymptotics.explicit.packing import Array
from asymptotics.explicit.path_sums import PathGraph, PathSums
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.linear.verified import UNIT
from asymptotics.memo import remembered_with_limits
from asymptotics.schemes.scheme import check_row_at, original_row
from asymptotics.statespace.graph import INITIAL


def rates_of(kinds: Sequence[Kind], values: Values) -> list[arb]:
    """0 for a kind with a move whose rate is not positive."""
    return [values(k.rate) if all(values(rate) > 0 for _, rate in k.moves) else arb(0) for k in kinds]


class ChainAtEps:
    def __init__(self, listing: ArrayGraph, values: Values) -> None:
        self.listing = listing
        self.values = values
        self._rates = WideArray.of(rates_of(listing.kind_table, values))
        #: The relative error of a probability, or of a sum over a row.
        self.rounding = (int(listing.rows.counts.max()) + 8) * UNIT
        #: The transitions that the last sum went over, and their paths.
        self._paths: tuple[Array, PathGraph] | None = None
        if not self._rates.mantissas.all() and not (rates := self.rates().mantissas).all():
            model, state = listing.model, listing.states.state(listing.rows.source(rates.argmin()))
            check_row_at(values, model, state, original_row(model, state))

    def rates(self) -> WideArray:
        return self._rates[self.listing.kinds]

    def probabilities(self) -> WideArray:
        return self.rates() / self._totals.spread(self.listing.rows)

    @cached_property
    def _totals(self) -> WideArray:
        return self.rates().sums(self.listing.rows)

    def sums(self, weights: WideArray, error: float, states: Array) -> PathSums | None:
        """Over the paths from the initial state that stay within `states` and do not return."""
        listing = self.listing
        kept = (listing.targets > INITIAL) & (weights.mantissas > 0)
        if not states.all():
            kept &= states.take(listing.targets, mode="clip")
        if self._paths is None or not np.array_equal(self._paths[0], kept):
            self._paths = kept, PathGraph(listing.rows.only(kept), listing.targets[kept])
        return self._paths[1].sums(weights[kept], error)

    @cached_property
    def visits(self) -> PathSums:
        """In one cycle, to each state from which it can end."""
        visits = self.sums(self.probabilities(), self.rounding, self.listing.can_end)
        if visits is None:
            raise LimitError("rounding hides the chance that a cycle ends")
        return visits

    def chance(self, is_end: Array) -> Bounds:
        """That a cycle ends with one of the marked transitions."""
        ending = self.rates().where(is_end).sums(self.listing.rows) / self._totals
        return self.visits.total(ending, 2 * self.rounding)

    @remembered_with_limits
    def gamma(self) -> Bounds:
        """On a part of a model, a cycle that leaves the part may or may not fail."""
        targets = self.listing.targets
        failing = self.chance(targets == FAILED)
        if targets.min(initial=FAILED) >= FAILED:
            return failing
        return Bounds(failing.lower, min((failing + self.chance(targets < FAILED)).upper, Wide(1)))

    def time(self, states: Array | None = None) -> Bounds:
        """The mean time that a cycle spends in these states, or in any that has a row."""
        ones = np.ones(self.listing.rows.size) if states is None else states.astype(float)
        return self.visits.total(WideArray(ones) / self._totals, self.rounding)

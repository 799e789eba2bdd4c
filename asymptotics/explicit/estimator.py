"""The moments and the cost of one replication under a scheme, on a whole listing."""

from __future__ import annotations

from functools import cached_property

import mpmath
import numpy as np

from asymptotics.errors import quoted
from asymptotics.explicit import biasing
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.chain import ChainAtEps
from asymptotics.explicit.graph import FAILED
from asymptotics.explicit.packing import Array
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.graph import INITIAL

_INFINITE = Bounds.exactly(mpmath.inf)
#: Nothing is subtracted from a cost, so its series may stop as if its weights had this relative error.
_COST_ERROR = 1e-12


class EstimatorMoments:
    def __init__(self, chain: ChainAtEps, scheme: Scheme) -> None:
        self._chain, self._listing = chain, chain.listing
        listing = chain.listing
        weights, error = biasing.scheme_weights(chain, scheme)
        stuck = ~listing.rows.any(weights.mantissas > 0) & (listing.rows.counts > 0)
        if stuck.any():
            biasing.refuse(chain, scheme, stuck.argmax())
        #: P′, with its relative error.
        self._sampled, self._error = weights.normalised(listing.rows), 2 * error + chain.rounding
        drawn = self._sampled.mantissas > 0
        self._is_live, self._is_endless, self.is_biased = listing.is_live, False, False
        if not drawn.all():
            self._follow(drawn, scheme)

    def _follow(self, drawn: Array, scheme: Scheme) -> None:
        """What it means that some transitions are never drawn."""
        listing = self._listing
        reached = listing.reached(drawn)
        onward = (listing.targets > INITIAL) & listing.is_live.take(listing.targets, mode="clip")
        dropped = listing.rows.any(~drawn & (onward | (listing.targets == FAILED)))
        self.is_biased = bool((dropped & reached).any())
        self._is_live = listing.leading_to(listing.targets == FAILED, drawn & (listing.targets != INITIAL))
        trapped = reached & ~listing.leading_to(listing.targets <= INITIAL, drawn)
        self._is_endless = bool(trapped.any())
        if self._is_endless and not (trapped & listing.is_live).any():
            raise listing.endless(trapped, drawn, f"under scheme {quoted(scheme.name)} ")

    @cached_property
    def variance(self) -> Bounds:
        mean = self._moment(1) if self.is_biased else self._chain.gamma()
        return self._moment(2) - mean * mean

    def _moment(self, power: int) -> Bounds:
        """The first or the second."""
        chain, listing = self._chain, self._listing
        weights = chain.probabilities().where(self._sampled.mantissas > 0)
        if power == 2:
            weights = weights * weights / self._sampled
        error = 3 * chain.rounding + self._error
        failing = weights.where(listing.targets == FAILED).sums(listing.rows)
        sums = chain.sums(weights, error, self._is_live)
        return _INFINITE if sums is None else sums.total(failing, error)

    @cached_property
    def cost(self) -> Bounds:
        """The mean number of steps."""
        everywhere = np.ones(self._listing.rows.size, bool)
        error = max(self._error, _COST_ERROR)
        visits = None if self._is_endless else self._chain.sums(self._sampled, error, everywhere)
        return _INFINITE if visits is None else visits.total(WideArray(everywhere.astype(float)), 0)

"""The sampler of `rvr-split`. `asymptotics.network.rvr_split` states what a replication scores, and why."""

from __future__ import annotations

from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import exp, fsum, sqrt

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.cutting import DOWN, NO_CUT, UP
from simulate.estimators.network.cut_kernels import Stack, descend, likeliest_cut
from simulate.estimators.network.recursive import CutSampler
from simulate.run.tally import Tally

#: Summing stops once the open branches are worth this share of the sum.
_NEGLIGIBLE = 1 / 4096
#: The least share of the sum that is left to the coin.
_TOSSED = 1 / 64
#: Far more than a branch can be worth above its parent, when cuts are compared by rounded weights.
_WEIGHT_ROUNDING = 1e-4
#: Links of the cuts that lie one inside another, at most.
_STACK = 2**22
#: Replications, and links searched, after which the pilot ends.
_PILOT, _PILOT_STEPS = 64, 5_000_000


class SplitSampler(CutSampler):
    def __init__(self, network: Network, eps: Fraction | None, most_cuts: int = limits.SUMMED_CUTS) -> None:
        super().__init__(network, eps)
        #: With fewer replications, large families that the run never drew may hold over 1% of γ.
        self.fewest_samples = 0
        self.pilot = Tally()
        if self.links:
            self._patience = max(limits.FAMILY_LINKS // self.links, 16)
            self._size_the_coin(*self._sum_likeliest(min(most_cuts, limits.SUMMED_LINKS // self.links)))
            while self.pilot.samples < _PILOT and self.pilot.steps < _PILOT_STEPS:
                self.pilot += self.run_block(0, self.pilot.samples, 8)

    @property
    def typical_steps(self) -> int:
        return max(self.pilot.steps // max(self.pilot.samples, 1), self.links)

    def largest_score(self) -> Wide | None:
        """A proved bound, if the network is so small that it is of use.

        The states of a family have cuts whose failures are disjoint events, so there are at most 2^links, and
        each has at most `links` branches. Within its patience, each counts 1 but for the rounding of weights.
        """
        if (self.links + 1) * 2**self.links >= self._patience:
            return None
        most = self._summed + self._tossed + 2 * self._open * 2**self.links
        return (self.reduced.lost or 0) + self.reduced.kept * self._unit * most * (1 + _WEIGHT_ROUNDING)

    def _size_the_coin(self, unit: Wide, summed: float, open_worth: float) -> None:
        """So that a run cannot reach ±1% before it has had the chance to draw the large families.

        Each generation of a family merges two nodes, so a long one has about as many members as there are
        nodes. A run of n replications can miss families that are worth H·nodes/n in all.
        """
        lost = (self.reduced.lost or 0) / self.reduced.kept
        self._unit = unit + lost
        self._summed, self._open = (float(part * unit / self._unit) for part in (summed, open_worth))
        # What the reductions took out counts as summed, so that the spread has the order of γ.
        whole = self._summed + float(lost / self._unit)
        exposure = self._open * len(self.reduced.is_terminal) / whole
        self._tossed = whole * min(max(sqrt(exposure / 100), _TOSSED), 1)
        self.fewest_samples = int(100 * exposure)

    def _sum_likeliest(self, most_cuts: int) -> tuple[Wide, float, float]:
        """Keep the states that stay open. Return the likeliest cut's chance, and S and H in that unit."""
        search, (weights, down, up) = self.own_search(), self.tables
        size, root = likeliest_cut(search, weights, down)
        serial = count(1)
        # Minus the worth over the root's; a tie-break; the state, its chance and its likeliest cut.
        waiting = [(-1.0, 0, np.zeros(self.links, np.int8), 0.0, search.cut[:size].tolist())]
        summed, open_worth, cuts = 0.0, 1.0, 0
        while waiting and cuts < most_cuts and open_worth > _NEGLIGIBLE * summed:
            worth, _, state, reach, cut = heappop(waiting)
            summed, open_worth = summed - worth, open_worth + worth
            decided = np.where(state, np.where(state > 0, UP, DOWN), weights)
            for link in cut:
                state[link], decided[link] = 1, UP
                size, chance = likeliest_cut(search, decided, down)
                if size != NO_CUT and (worth := exp(reach + up[link] + chance - root)):
                    branch = state.copy(), reach + up[link], search.cut[:size].tolist()
                    heappush(waiting, (-worth, next(serial), *branch))
                    open_worth += worth
                state[link], decided[link] = -1, DOWN
                reach += down[link]
            cuts += len(cut)
        self._worths = np.cumsum([-entry[0] for entry in waiting])
        self._states = np.array([entry[2] for entry in waiting], np.int8).reshape(-1, self.links)
        return mpmath.exp(root), summed, fsum(-entry[0] for entry in waiting)

    def draw(self, stream: NDArray[np.uint64], samples: int) -> tuple[Wide, NDArray[np.float64], int]:
        generator = np.random.default_rng(stream)
        heads = generator.random(samples) < 0.5
        sizes, cuts = np.zeros(np.count_nonzero(heads)), 0
        if len(self._worths):
            starts = self._worths[:-1].searchsorted(generator.random(len(sizes)) * self._worths[-1], "right")
            ends, places = np.empty((2, self.links + 2), np.int64)
            stack = Stack(np.empty(min(self.links**2, _STACK), np.int64), ends, places, np.empty(len(ends)))
            room = self.own_search(), self.tables.weights.copy(), stack
            own = generator.integers(2**64, size=4, dtype=np.uint64)
            cuts = descend(own, sizes, starts, self._states, self._patience, self.tables, *room)
            if not np.isfinite(sizes).all():
                raise LimitError("the network has too many likely cuts for rvr-split; use link-skipping")
        scores = np.full(samples, self._summed - self._tossed)
        scores[heads] += 2 * (self._tossed + self._open * sizes)
        return self._unit, scores, samples + cuts * self.links

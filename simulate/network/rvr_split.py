"""The sampler of `rvr-split`. `asymptotics.network.rvr_split` states what a replication scores, and why."""

from __future__ import annotations

from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import exp, fsum

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.cutting import DOWN, NO_CUT, UP
from simulate.network.cut_kernels import Stack, descend, likeliest_cut
from simulate.network.recursive import CutSampler

#: The share of the summed part that is left to the coin.
TOSSED = 1 / 64
#: Summing stops once the open branches are worth this share of the sum.
_NEGLIGIBLE = 1 / 4096
#: Links of the cuts that lie one inside another, at most.
_STACK = 2**22
_PILOT = 16


class SplitSampler(CutSampler):
    def __init__(self, network: Network, eps: Fraction | None, most_cuts: int = limits.SUMMED_CUTS) -> None:
        super().__init__(network, eps)
        self._typical_steps = 1
        if self.links:
            self._sum_likeliest(min(most_cuts, limits.SUMMED_LINKS // self.links))
            self._patience = max(limits.FAMILY_LINKS // self.links, 16)
            pilot = self.draw(np.arange(1, 5, dtype=np.uint64), _PILOT)[2]
            self._typical_steps = max(pilot // _PILOT, self.links)

    @property
    def typical_steps(self) -> int:
        return self._typical_steps

    def _sum_likeliest(self, most_cuts: int) -> None:
        """Add up the branches of greatest worth, and keep the states of those that stay open."""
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
        self._unit, self._summed = mpmath.exp(root), summed
        self._open = fsum(-entry[0] for entry in waiting)
        self._worths = np.cumsum([-entry[0] for entry in waiting])
        self._states = np.array([entry[2] for entry in waiting], np.int8).reshape(-1, self.links)

    def draw(self, stream: NDArray[np.uint64], samples: int) -> tuple[Wide, NDArray[np.float64], int]:
        generator = np.random.default_rng(stream)
        heads = generator.random(samples) < 0.5
        sizes, cuts = np.zeros(np.count_nonzero(heads)), 0
        if self._open:
            starts = self._worths[:-1].searchsorted(generator.random(len(sizes)) * self._worths[-1], "right")
            ends, places = np.empty((2, self.links + 2), np.int64)
            stack = Stack(np.empty(min(self.links**2, _STACK), np.int64), ends, places, np.empty(len(ends)))
            room = self.own_search(), self.tables.weights.copy(), stack
            own = generator.integers(2**64, size=4, dtype=np.uint64)
            cuts = descend(own, sizes, starts, self._states, self._patience, self.tables, *room)
            if not np.isfinite(sizes).all():
                raise LimitError("the network has too many likely cuts for rvr-split; use link-skipping")
        # What the reductions took out is exact too, and its share makes the spread of the order of γ.
        unit, lost = self._unit, (self.reduced.lost or 0) / self.reduced.kept
        scale = float(unit / (unit + lost))
        tossed = TOSSED * (self._summed * scale + float(lost / (unit + lost)))
        scores = np.full(samples, self._summed * scale - tossed)
        scores[heads] += 2 * (tossed + self._open * scale * sizes)
        return unit + lost, scores, samples + cuts * self.links

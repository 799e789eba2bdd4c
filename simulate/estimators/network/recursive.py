"""Samplers for `rvr`, `rvr-path` and `zva`, and what they share with `rvr-split`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.models.network import Network
from asymptotics.network.cutting import CutWorkspace, index_arcs, new_search
from asymptotics.network.reduced import likelihood_weights, recursion_weights, reduced_at
from asymptotics.network.shrinking import new_remainder
from simulate.estimators.network.cut_kernels import Links, steer
from simulate.estimators.network.kernel_parts import log_chances, whole_row
from simulate.estimators.network.rvr_kernel import recur
from simulate.run.blocks import growing_size
from simulate.run.streams import substream
from simulate.run.tally import Tally

#: Links searched in the first block, in the largest and in a default run, about.
_FIRST_BLOCK, _LARGEST_BLOCK, _DEFAULT_STEPS = 2**14, 2**20, 3 * 10**7
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 10**6


class ReducedSampler(ABC):
    """A replication scores lost + kept·(an estimate for what is left). Its steps are links searched."""

    def __init__(self, network: Network, eps: Fraction | None) -> None:
        self.reduced = reduced_at(network, eps)
        self.links = len(self.reduced.chances)
        self.bound = None if self.links else Wide(1)

    @property
    @abstractmethod
    def typical_steps(self) -> int:
        """Of one replication, roughly. It sets the sizes of blocks."""

    @abstractmethod
    def draw(self, stream: NDArray[np.uint64], samples: int) -> tuple[Wide, NDArray[np.float64], int]:
        """A unit, the estimates for the reduced network in that unit, and the steps taken."""

    @property
    def default_samples(self) -> int:
        affordable = min(_DEFAULT_STEPS // self.typical_steps, _MOST_SAMPLES) if self.links else _MOST_SAMPLES
        return max(_FEWEST_SAMPLES, round(affordable, 1 - len(str(affordable))))

    def prepare(self) -> None:
        if self.links:
            self.draw(substream(0, 0), 0)

    def block_size(self, index: int) -> int:
        if not self.links:
            return 1024 << min(8 * index, 1000)  # Every score is γ itself, and costs nothing.
        return growing_size(index, _FIRST_BLOCK, _LARGEST_BLOCK) // self.typical_steps + 1

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        lost = self.reduced.lost or Wide(0)
        if not self.links:
            return Tally(samples, samples if lost else 0, lost)
        unit, scores, steps = self.draw(substream(seed, index), samples)
        unit *= self.reduced.kept
        mean = float(scores.mean())
        squares = float(np.square(scores - mean).sum())
        hits = samples if lost else int(np.count_nonzero(scores))
        return Tally(samples, hits, lost + unit * mean, unit**2 * squares, steps)


def _from_logs(logs: NDArray[np.float64], steps: int) -> tuple[Wide, NDArray[np.float64], int]:
    top = float(logs.max(initial=-np.inf))
    return mpmath.exp(top), np.exp(logs - top), steps


class RvrSampler(ReducedSampler):
    def __init__(self, network: Network, eps: Fraction | None, with_path: bool = False) -> None:
        super().__init__(network, eps)
        self.bound, self._with_path = Wide(1), with_path
        self._graph = self.reduced.ends, self.reduced.is_terminal, recursion_weights(network, self.reduced)
        ends, is_terminal, weights = map(whole_row, self._graph)
        self._start = ends, is_terminal, weights, *log_chances(self.reduced.chances)

    @property
    def typical_steps(self) -> int:
        return self.links * len(self.reduced.is_terminal) // 2

    def draw(self, stream: NDArray[np.uint64], samples: int) -> tuple[Wide, NDArray[np.float64], int]:
        logs = np.empty(samples)
        room = np.empty(self.links), np.empty(self.links), np.empty(2 * self.links)
        rest = new_remainder(*self._graph, whole_row)
        return _from_logs(logs, recur(stream, logs, self._with_path, self._start, rest, room))


class CutSampler(ReducedSampler):
    """One that looks for likeliest cuts in a graph that it never rewrites."""

    def __init__(self, network: Network, eps: Fraction | None) -> None:
        super().__init__(network, eps)
        self.tables = Links(whole_row(likelihood_weights(self.reduced)), *log_chances(self.reduced.chances))
        indexed = new_search(self.reduced.ends, self.reduced.is_terminal)
        index_arcs(indexed, self.links)
        self._search = CutWorkspace(*map(whole_row, indexed))

    def own_search(self) -> CutWorkspace:
        return CutWorkspace(*(row.copy() for row in self._search))


class ZvaSampler(CutSampler):
    @property
    def typical_steps(self) -> int:
        return self.links**2

    def draw(self, stream: NDArray[np.uint64], samples: int) -> tuple[Wide, NDArray[np.float64], int]:
        logs = np.empty(samples)
        drawn = steer(stream, logs, self.tables, self.own_search(), self.tables.weights.copy())
        return _from_logs(logs, 2 * self.links * drawn)

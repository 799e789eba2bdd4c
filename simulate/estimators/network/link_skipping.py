"""Crude Monte Carlo that pays only for the links that fail.

Each link's failures are a geometric sequence of replications. Merged, they say how many replications have
a failure at all, and the sampler goes from one failed link straight to the next. A replication with fewer
failed links than the smallest cut is passed without a search, and so is one in which every
failed link has a short detour.
"""

from __future__ import annotations

from fractions import Fraction
from math import log1p

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide, wide_log1p
from asymptotics.models.network import Network
from asymptotics.network.disjoint_paths import first_failures
from asymptotics.network.flows import connectivity
from asymptotics.network.probabilities import chances_at, uncertain_at
from simulate.estimators.network.connectivity import Adjacency, adjacency, connected, has_detour
from simulate.estimators.network.disjoint_paths import countable, samples_to_examine
from simulate.kernels.compilation import kernel
from simulate.kernels.parts import lean_part
from simulate.kernels.xoshiro import load, uniform
from simulate.run.blocks import growing_size
from simulate.run.streams import substream
from simulate.run.tally import Tally

#: Links drawn or searched in the first block, in the largest and in a default run, about.
_FIRST_BLOCK, _LARGEST_BLOCK, _DEFAULT_STEPS = 2**15, 2**22, 10**8
#: A link with a greater hazard works less often than a uniform number can show.
_MOST_HAZARD = 50.0
#: Links that a search of the whole network passes in the time it takes to find one detour.
_DETOUR_COST = 24


class SkippingSampler:
    bound = Wide(1)

    def __init__(self, network: Network, eps: Fraction | None) -> None:
        chances = chances_at(network, eps)
        graph = uncertain_at(network, chances)
        self._is_broken = not graph.joins_terminals
        # The most reliable come first, so that no sum of hazards swamps the next one.
        links = [] if self._is_broken else sorted(graph.relevant().ends, key=lambda link: chances[link].down)
        weights = first_failures(links, chances)
        total = mpmath.fsum(weights)
        #: The probability that a replication has a failed link.
        self.examined = min(total, Wide(1))
        hazards = np.array([_hazard(chances[link].down) for link in links])
        smallest = connectivity(graph) if links else 1
        another = -np.expm1(-np.append(np.cumsum(hazards[:0:-1])[::-1], 0.0))
        first = np.array([float(weight / total) for weight in weights], np.float64)
        # If no single link is a cut, a lone failure is passed without asking which link it is.
        rising = np.cumsum(first * another if smallest > 1 else first)
        self._tables = (
            adjacency(network),
            np.array([bool(chance.up) for chance in chances]),
            np.array(links, np.int64),
            np.array([link.ends for link in network.links], np.uint32),
            rising,
            np.cumsum(hazards),
            another,
            smallest,
        )
        # At most this share of the examined replications has enough failed links to need a search.
        searched = min(float(hazards.sum()), 1.0) ** (smallest - 1)
        #: Links drawn or searched for one examined replication, about.
        self.work = 1 + searched * len(chances)

    @property
    def default_samples(self) -> int:
        return samples_to_examine(int(_DEFAULT_STEPS / max(self.work, 10)), self.examined)

    def prepare(self) -> None:
        self.run_block(0, 0, 1)

    def block_size(self, index: int) -> int:
        count = int(growing_size(index, _FIRST_BLOCK, _LARGEST_BLOCK) / self.work) + 1
        return samples_to_examine(count, self.examined)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        if self._is_broken:
            return Tally(samples, samples, Wide(1))
        generator = np.random.default_rng(substream(seed, index))
        count = generator.binomial(*countable(samples, self.examined))
        hits, steps = _examine(generator.integers(2**64, size=4, dtype=np.uint64), count, *self._tables)
        return Tally.of_hits(samples, hits, Wide(1), Wide(0), steps)


def _hazard(down: Wide) -> float:
    return min(float(-wide_log1p(-down)), _MOST_HAZARD)


@lean_part
def _first_above(rising: NDArray[np.float64], value: float) -> int:
    """Or else the last place. The search has no branch for the processor to guess wrong."""
    place, width = 0, len(rising)
    while width > 1:
        half = width >> 1
        place += half * int(rising[np.uint64(place + half - 1)] <= value)
        width -= half
    return place


@kernel
def _examine(
    stream: NDArray[np.uint64],
    count: int,
    graph: Adjacency,
    can_work: NDArray[np.bool_],
    links: NDArray[np.int64],
    ends: NDArray[np.uint32],
    first_failed: NDArray[np.float64],
    hazards: NDArray[np.float64],
    another: NDArray[np.float64],
    smallest: int,
) -> tuple[int, int]:
    """Of `count` replications that have a failed link: the number disconnected, and of failed links.

    For each place in `links`: `first_failed` is the chance that the first failed link is there or earlier,
    and is not alone if the smallest cut has more links; `hazards` is the sum of −log P(up) so far; and
    `another` is the chance that a later link fails.
    """
    generator = load(stream)
    works, failed = can_work.copy(), np.empty(len(links), np.int64)
    seen, stack = np.zeros(len(graph.is_terminal), np.int64), np.empty(len(graph.is_terminal), np.uint32)
    hits = steps = mark = 0
    for _ in range(count):
        u, generator = uniform(generator)
        if smallest > 1 and u >= first_failed[-1]:
            steps += 1
            continue
        place, size = _first_above(first_failed, u), 0
        while True:
            failed[size] = links[place]
            size += 1
            u, generator = uniform(generator)
            if size == 1 and smallest > 1:
                u *= another[place]
            if u >= another[place]:
                break
            place = max(place + 1, _first_above(hazards, hazards[place] - log1p(-u)))
        steps += size
        if size >= smallest:
            for place in range(size):
                works[failed[place]] = False
            bypassed = 0
            while bypassed < size and _DETOUR_COST * size < len(works):
                mark += 1
                if not has_detour(graph, works, seen, stack, mark, ends[failed[bypassed]]):
                    break
                bypassed += 1
            mark += 1
            hits += bypassed < size and not connected(graph, works, seen, stack, mark)
            for place in range(size):
                works[failed[place]] = True
    return hits, steps

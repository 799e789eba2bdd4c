"""Crude Monte Carlo that pays only for the links that fail.

Each link's failures are a geometric sequence of replications. Merged, they say how many replications have
a failure at all, and the sampler goes from one failed link straight to the next. A replication with fewer
failed links than the smallest cut is passed without a search.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import accumulate
from math import log1p

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.models.network import Network
from asymptotics.network.disjoint_paths import first_failures
from asymptotics.network.flows import connectivity
from asymptotics.network.probabilities import chances_at, uncertain_at
from simulate.blocks import growing_size
from simulate.compilation import kernel, lean_part
from simulate.network.connectivity import Adjacency, adjacency, connected
from simulate.network.disjoint_paths import countable, samples_to_examine
from simulate.streams import substream
from simulate.tally import Tally
from simulate.xoshiro import load, uniform

#: Links drawn or searched in the first block, in the largest and in a default run, about.
_FIRST_BLOCK, _LARGEST_BLOCK, _DEFAULT_STEPS = 2**15, 2**22, 10**8
#: A link with a greater hazard works less often than a uniform number can show.
_MOST_HAZARD = 50.0


class SkippingSampler:
    bound = Wide(1)

    def __init__(self, network: Network, eps: Fraction | None) -> None:
        chances = chances_at(network, eps)
        graph = uncertain_at(network, chances)
        self._is_broken = not graph.joins_terminals
        # The most reliable come first, so that no sum of hazards swamps the next one.
        links = [] if self._is_broken else sorted(graph.relevant().ends, key=lambda link: chances[link].down)
        sums = [Wide(0), *accumulate(first_failures(links, chances))]
        #: The probability that a replication has a failed link.
        self.examined = min(sums[-1], Wide(1))
        hazards = np.array([_hazard(chances[link].down) for link in links])
        smallest = connectivity(graph) if links else 1
        self._tables = (
            adjacency(network),
            np.array([bool(chance.up) for chance in chances]),
            np.array(links, np.int64),
            np.array([float(part / sums[-1]) for part in sums[1:]], np.float64),
            np.cumsum(hazards),
            -np.expm1(-np.append(np.cumsum(hazards[:0:-1])[::-1], 0.0)),
            smallest,
        )
        # At most this share of the examined replications has enough failed links to need a search.
        searched = min(float(hazards.sum()), 1.0) ** (smallest - 1)
        self._work = 1 + searched * len(chances)

    @property
    def default_samples(self) -> int:
        return samples_to_examine(int(_DEFAULT_STEPS / max(self._work, 10)), self.examined)

    def prepare(self) -> None:
        self.run_block(0, 0, 1)

    def block_size(self, index: int) -> int:
        count = int(growing_size(index, _FIRST_BLOCK, _LARGEST_BLOCK) / self._work) + 1
        return samples_to_examine(count, self.examined)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        if self._is_broken:
            return Tally(samples, samples, Wide(1))
        generator = np.random.default_rng(substream(seed, index))
        count = generator.binomial(*countable(samples, self.examined))
        hits, steps = _examine(generator.integers(2**64, size=4, dtype=np.uint64), count, *self._tables)
        return Tally.of_hits(samples, hits, Wide(1), Wide(0), steps)


def _hazard(down: Wide) -> float:
    return min(float(-mpmath.log1p(-down)), _MOST_HAZARD)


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
    first_failed: NDArray[np.float64],
    hazards: NDArray[np.float64],
    another: NDArray[np.float64],
    smallest: int,
) -> tuple[int, int]:
    """Of `count` replications that have a failed link: the number disconnected, and of failed links.

    For each place in `links`: `first_failed` is the chance that the first failed link is there or earlier,
    `hazards` the sum of −log P(up) so far, and `another` the chance that a later link fails.
    """
    generator = load(stream)
    works, failed = can_work.copy(), np.empty(len(links), np.int64)
    seen, stack = np.zeros(len(graph.is_terminal), np.int64), np.empty(len(graph.is_terminal), np.uint32)
    hits = steps = 0
    for replication in range(count):
        u, generator = uniform(generator)
        place, size = _first_above(first_failed, u), 0
        while True:
            failed[size] = links[place]
            size += 1
            u, generator = uniform(generator)
            if u >= another[place]:
                break
            place = max(place + 1, _first_above(hazards, hazards[place] - log1p(-u)))
        steps += size
        if size >= smallest:
            for place in range(size):
                works[failed[place]] = False
            hits += not connected(graph, works, seen, stack, replication + 1)
            for place in range(size):
                works[failed[place]] = True
    return hits, steps

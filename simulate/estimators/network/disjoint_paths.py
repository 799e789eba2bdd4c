"""The disjoint-paths estimator of Cancela, Rubino and Tuffin (2005), and crude Monte Carlo.

Unless every path is down, which has probability q, the terminals are connected. So the sampler skips
geometrically to the next replication in which all are down, and draws that one given this fact.
With no paths q is 1 and every link is drawn freely, which is crude Monte Carlo.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import accumulate
from math import inf, log1p

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.models.network import Network
from asymptotics.network.disjoint_paths import chosen_packing, first_failures
from asymptotics.network.probabilities import chances_at
from simulate import limits
from simulate.estimators.network.connectivity import Adjacency, adjacency, connected
from simulate.kernels.compilation import kernel
from simulate.kernels.parts import lean_part
from simulate.kernels.xoshiro import Generator, load, uniform
from simulate.run.blocks import growing_size
from simulate.run.streams import substream
from simulate.run.tally import Tally

#: Links drawn in the first block and in the largest, on average.
_FIRST_BLOCK, _LARGEST_BLOCK = 2**15, 2**21
#: A default run examines this many replications, or fewer if they would draw more than so many links.
_DEFAULT_EXAMINED, _DEFAULT_STEPS = 10**6, 10**9
#: The kernel counts replications in a float, exactly up to here.
_COUNTABLE = 2**52


class DisjointPathsSampler:
    bound = Wide(1)

    def __init__(self, network: Network, eps: Fraction | None, with_paths: bool = True) -> None:
        paths = chosen_packing(network).paths if with_paths else ()
        chances = chances_at(network, eps)
        #: The probability q that a replication is examined.
        self.examined = Wide(1)
        first_failed: list[float] = []
        for path in paths:
            sums = [Wide(0), *accumulate(first_failures(path, chances))]
            self.examined *= sums[-1]
            # The last is exactly 1, so the kernel's search ends on the path.
            first_failed += [float(part / sums[-1]) if sums[-1] else 1.0 for part in sums[1:]]
        on_paths = [link for path in paths for link in path]
        order = on_paths + sorted(set(range(len(chances))) - set(on_paths))
        # A link that never fails may lie on several paths; any one of its places serves.
        place = np.empty(len(chances), np.uint32)
        place[order] = np.arange(len(order))
        graph = adjacency(network)
        self._tables = (
            graph._replace(links=place[graph.links]),
            np.array([float(chances[link].down) for link in order]),
            np.cumsum([len(path) for path in paths], dtype=np.int64),
            np.array(first_failed, np.float64),
        )
        self._links = len(order)

    @property
    def default_samples(self) -> int:
        return samples_to_examine(min(_DEFAULT_EXAMINED, _DEFAULT_STEPS // self._links), self.examined)

    def prepare(self) -> None:
        self.run_block(0, 0, 1)

    def block_size(self, index: int) -> int:
        count = growing_size(index, _FIRST_BLOCK, _LARGEST_BLOCK) // self._links + 1
        return samples_to_examine(count, self.examined)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        counted, chance = countable(samples, self.examined)
        hits = steps = 0
        if chance:
            rate = -log1p(-chance) if chance < 1 else inf
            hits, steps = _examine(substream(seed, index), float(counted), rate, *self._tables)
        return Tally.of_hits(samples, hits, Wide(1), Wide(0), steps)


def countable(samples: int, examined: Wide) -> tuple[int, float]:
    """A number of trials that a float can count, and their chance of being examined.

    Binomial(n, q) and Binomial(2^52, nq/2^52) have the same mean, and differ in total variation by less
    than nq/2^52: under 1e-9 in the largest block.
    """
    counted = min(samples, _COUNTABLE)
    return counted, float(examined * samples / counted) if samples > counted else float(examined)


def samples_to_examine(count: int, examined: Wide) -> int:
    if examined * limits.SAMPLES <= count:
        return limits.SAMPLES
    return min(int(mpmath.nint(count / examined)), limits.SAMPLES)


@kernel
def _examine(
    stream: NDArray[np.uint64],
    samples: float,
    rate: float,
    graph: Adjacency,
    failure: NDArray[np.float64],
    path_ends: NDArray[np.int64],
    first_failed: NDArray[np.float64],
) -> tuple[int, int]:
    """The number of disconnected replications, and of links drawn.

    A replication is examined with probability 1 − exp(−rate). Links are numbered along one path after
    another, up to each of `path_ends`; the rest are on no path. `first_failed` is the probability that
    a path's first failed link is this one or an earlier one, given that the path is down.
    """
    generator = load(stream)
    works = np.empty(len(failure), np.bool_)
    seen, stack = np.zeros(len(graph.is_terminal), np.int64), np.empty(len(graph.is_terminal), np.uint32)
    position, examined, hits, steps = 0.0, 0, 0, 0
    while True:
        position += 1
        if rate < inf:
            u, generator = uniform(generator)
            position += np.floor(-log1p(-u) / rate)
        if not position <= samples:
            return hits, steps
        start = 0
        for end in path_ends:
            u, generator = uniform(generator)
            while u >= first_failed[start]:
                works[start] = True
                start += 1
            works[start] = False
            generator = _draw(generator, works, failure, start + 1, end)
            steps += end - start
            start = end
        generator = _draw(generator, works, failure, start, len(failure))
        steps += len(failure) - start
        examined += 1
        hits += not connected(graph, works, seen, stack, examined)


@lean_part
def _draw(
    generator: Generator, works: NDArray[np.bool_], failure: NDArray[np.float64], start: int, end: int
) -> Generator:
    for link in range(np.uint64(start), np.uint64(end)):
        u, generator = uniform(generator)
        works[link] = u >= failure[link]
    return generator

"""The disjoint-paths estimator of Cancela, Rubino and Tuffin (2005), and crude Monte Carlo.

Unless every path is down, which has probability q, the terminals are connected. So the sampler skips
geometrically to the next replication in which all are down, and draws that one given this fact.
With no paths q is 1 and every link is drawn freely, which is crude Monte Carlo.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import inf, log1p

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.models.network import Network
from asymptotics.network.disjoint_paths import chosen_packing, first_failures
from asymptotics.network.probabilities import chances_at
from simulate import limits
from simulate.estimators.network.connectivity import adjacency
from simulate.estimators.network.path_kernel import examine
from simulate.run.blocks import growing_size
from simulate.run.streams import substream
from simulate.run.tally import Tally

#: Links drawn in the first block and in the largest, on average.
_FIRST_BLOCK, _LARGEST_BLOCK = 2**15, 2**21
#: A default run examines this many replications, or fewer if they would draw more than so many links.
_DEFAULT_EXAMINED, _DEFAULT_STEPS = 10**6, 10**9
#: The kernel counts replications in a float, exactly up to here.
_COUNTABLE = 2**52


def crude_sampler(network: Network, eps: Fraction | None) -> PathSampler:
    return PathSampler(network, (), eps)


def disjoint_paths_sampler(network: Network, eps: Fraction | None) -> PathSampler:
    return PathSampler(network, chosen_packing(network).paths, eps)


class PathSampler:
    bound = Wide(1)

    def __init__(self, network: Network, paths: Sequence[Sequence[int]], eps: Fraction | None) -> None:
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
            hits, steps = examine(substream(seed, index), float(counted), rate, *self._tables)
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

"""Sampling a union of events, after Karp and Luby.

Let every failure lie in one of the events E₁, E₂, … of a `cover`, whose chances add up to V. Pick Eᵢ in
proportion to its chance, and draw all links given that it holds. Score V if the network has failed and no
earlier event holds. Each failed state is then counted under just one event, so the mean is γ, and γ ≤ V.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.models.network import Network
from asymptotics.network.disjoint_paths import first_failures
from asymptotics.network.probabilities import Chances
from simulate import limits
from simulate.estimators.guaranteed.cover import Event, total
from simulate.estimators.network.connectivity import Adjacency, adjacency, connected
from simulate.kernels.bisection import first_above
from simulate.kernels.compilation import kernel
from simulate.kernels.parts import lean_part
from simulate.kernels.xoshiro import Stream, load, uniform
from simulate.run.blocks import growing_size
from simulate.run.streams import substream
from simulate.run.tally import Tally

#: Links drawn in the first block, in the largest and in a default run.
_FIRST_BLOCK, _LARGEST_BLOCK, _DEFAULT_STEPS = 2**15, 2**22, 10**9


class _Events(NamedTuple):
    #: The chance that the pick is this event or an earlier one.
    rising: NDArray[np.float64]
    #: Where the paths of each event start, and the links of each path. Both have the end of the last as well.
    paths: NDArray[np.int64]
    places: NDArray[np.int64]
    links: NDArray[np.int64]
    #: The chance that the first failed link of a path that is down is this one or an earlier one.
    first_failed: NDArray[np.float64]


class UnionSampler:
    """A replication scores 0 or `bound`. Its steps are links drawn."""

    def __init__(self, network: Network, chances: Sequence[Chances[Wide]], events: Sequence[Event]) -> None:
        self.bound = total(events)
        paths = [path for event in events for path in event.paths]
        self._events = _Events(
            np.array(_shares([event.chance for event in events]), np.float64),
            np.cumsum([0, *(len(event.paths) for event in events)], dtype=np.int64),
            np.cumsum([0, *map(len, paths)], dtype=np.int64),
            np.array([link for path in paths for link in path], np.int64),
            np.array(
                [share for path in paths for share in _shares(first_failures(path, chances))], np.float64
            ),
        )
        self._graph, self._downs = adjacency(network), np.array([float(chance.down) for chance in chances])

    @property
    def default_samples(self) -> int:
        return limits.default_samples(_DEFAULT_STEPS / len(self._downs))

    def prepare(self) -> None:
        self.run_block(0, 0, 1)

    def block_size(self, index: int) -> int:
        return growing_size(index, _FIRST_BLOCK, _LARGEST_BLOCK) // len(self._downs) + 1

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        hits = (
            _hits(substream(seed, index), samples, self._graph, self._downs, self._events)
            if self.bound
            else 0
        )
        return Tally.of_hits(samples, hits, self.bound, Wide(0), samples * len(self._downs))


def _shares(weights: Sequence[Wide]) -> list[float]:
    """Rising to exactly 1."""
    sums = list(accumulate(weights))
    return [float(part / sums[-1]) for part in sums]


@kernel
def _hits(stream: Stream, samples: int, graph: Adjacency, downs: NDArray[np.float64], events: _Events) -> int:
    generator, works = load(stream), np.empty(len(downs), np.bool_)
    seen, stack = np.zeros(len(graph.is_terminal), np.int64), np.empty(len(graph.is_terminal), np.uint32)
    hits = 0
    for sample in range(samples):
        for link in range(len(downs)):
            u, generator = uniform(generator)
            works[link] = u >= downs[link]
        u, generator = uniform(generator)
        picked = first_above(events.rising, len(events.rising), u)
        for path in range(events.paths[picked], events.paths[picked + 1]):
            u, generator = uniform(generator)
            place = events.places[path]
            while u >= events.first_failed[place]:
                works[events.links[place]] = True
                place += 1
            works[events.links[place]] = False
        first = 0
        while not _holds(events, first, works):
            first += 1
        hits += first == picked and not connected(graph, works, seen, stack, sample + 1)
    return hits


@lean_part
def _holds(events: _Events, event: int, works: NDArray[np.bool_]) -> bool:
    for path in range(events.paths[event], events.paths[event + 1]):
        is_up = True
        for place in range(events.places[path], events.places[path + 1]):
            is_up &= works[events.links[place]]
        if is_up:
            return False
    return True

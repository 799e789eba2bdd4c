"""The kernel that examines only the replications in which every disjoint path is down."""

from __future__ import annotations

from math import inf, log1p

import numpy as np
from numpy.typing import NDArray

from simulate.estimators.network.connectivity import Adjacency, connected
from simulate.kernels.compilation import kernel, lean_part
from simulate.kernels.xoshiro import Generator, load, uniform


@kernel
def examine(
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

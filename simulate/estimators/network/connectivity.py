"""A network as arrays, and the test that kernels make on one draw of its links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.models.network import Network
from simulate.kernels.parts import lean_part

DETOUR_NODES = 48


class Adjacency(NamedTuple):
    """Node v has the links `links[starts[v]:starts[v + 1]]`, which lead to `far_ends` at the same places."""

    starts: NDArray[np.uint32]
    links: NDArray[np.uint32]
    far_ends: NDArray[np.uint32]
    terminals: NDArray[np.uint32]
    is_terminal: NDArray[np.bool_]


def adjacency(network: Network) -> Adjacency:
    ends = np.array([link.ends for link in network.links], np.uint32).ravel()
    by_node = ends.argsort(kind="stable")
    starts = np.searchsorted(ends[by_node], np.arange(len(network.nodes) + 1))
    terminals = np.array(network.terminals, np.uint32)
    is_terminal = np.isin(np.arange(len(network.nodes)), terminals)
    links = (by_node // 2).astype(np.uint32)
    return Adjacency(starts.astype(np.uint32), links, ends[by_node ^ 1], terminals, is_terminal)


@lean_part
def connected(
    graph: Adjacency, works: NDArray[np.bool_], seen: NDArray[np.int64], stack: NDArray[np.uint32], mark: int
) -> bool:
    """`seen` and `stack` have a place for each node. A new `mark` each call saves clearing `seen`."""
    starts, links, far_ends, terminals, is_terminal = graph
    missing, height = len(terminals) - 1, 1
    stack[0] = terminals[0]
    seen[terminals[0]] = mark
    while missing and height:
        height -= 1
        node = stack[height]
        for place in range(starts[node], starts[node + 1]):
            other = far_ends[place]
            if works[links[place]] and seen[other] != mark:
                seen[other] = mark
                stack[height] = other
                height += 1
                missing -= is_terminal[other]
    return missing == 0


@lean_part
def has_detour(
    graph: Adjacency,
    works: NDArray[np.bool_],
    seen: NDArray[np.int64],
    queue: NDArray[np.uint32],
    mark: int,
    ends: NDArray[np.uint32],
) -> bool:
    """Whether a search of at most `DETOUR_NODES` nodes finds that two nodes are joined."""
    starts, links, far_ends, _, _ = graph
    queue[0], seen[ends[0]] = ends[0], mark
    done, reached = 0, 1
    while done < min(reached, DETOUR_NODES):
        node = queue[done]
        done += 1
        for place in range(starts[node], starts[node + 1]):
            other = far_ends[place]
            if works[links[place]] and seen[other] != mark:
                if other == ends[1]:
                    return True
                seen[other], queue[reached] = mark, other
                reached += 1
    return False

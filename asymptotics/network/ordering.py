"""An order of the links that keeps the frontier narrow, by beam search over orders of the nodes.

The frontier is the set of nodes with links on both sides of the current position. The number of
states grows about threefold with each node on it, so the order decides what can be solved.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import nsmallest
from operator import itemgetter
from typing import Any, NamedTuple

from asymptotics.errors import LimitError
from asymptotics.network import limits
from asymptotics.network.graph import Graph

_GROWTH = 3
#: Partial orders kept over a whole search, at most.
_EFFORT = 12_000


class _Partial(NamedTuple):
    """Sets of nodes are bit masks."""

    cost: int
    frontier: int
    #: The nodes next to a placed one, but not placed.
    fringe: int
    placed: int
    #: The last node and the trail before it.
    trail: Any


def link_order(graph: Graph) -> list[int]:
    """For a connected graph."""
    nodes = list(graph.search(min(graph.neighbours, key=lambda node: len(graph.neighbours[node]))))
    number = {node: index for index, node in enumerate(nodes)}
    adjacent = [sum({1 << number[other] for _, other in graph.neighbours[node]}) for node in nodes]
    best = _search(adjacent, 2)
    # A wider search is worth a small part of what the states themselves would cost.
    beam = min(_EFFORT, best.cost // 500 if best else _EFFORT) // len(nodes)
    if beam > 2 and (wider := _search(adjacent, beam)) and (best is None or wider.cost < best.cost):
        best = wider
    if best is None:
        raise LimitError(
            "the network is too densely meshed for the exact method: no order of its links was found "
            f"with at most {limits.FRONTIER_NODES} nodes on the frontier"
        )
    position, trail = {}, best.trail
    for place in reversed(range(len(nodes))):
        index, trail = trail
        position[nodes[index]] = place
    last = {node: max(position[other] for _, other in row) for node, row in graph.neighbours.items()}

    def rank(link: int) -> tuple[int, int, int]:
        # Among a node's links to earlier ones, first those that take a node off the frontier.
        early, late = sorted(graph.ends[link], key=position.__getitem__)
        return position[late], last[early], position[early]

    return sorted(graph.ends, key=rank)


def _search(adjacent: list[int], beam: int) -> _Partial | None:
    starts = sorted(range(len(adjacent)), key=lambda node: adjacent[node].bit_count())[: 4 * beam]
    partials = [_Partial(0, 1 << node, adjacent[node], 1 << node, (node, None)) for node in starts]
    for _ in adjacent[1:]:
        found: dict[int, tuple[tuple[int, int, int], _Partial]] = {}
        for partial in partials:
            for longer in _extensions(partial, adjacent):
                width = longer.frontier.bit_count()
                score = width, longer.fringe.bit_count(), longer.cost
                rival = found.get(longer.placed)
                if width < limits.FRONTIER_NODES and (rival is None or score < rival[0]):
                    found[longer.placed] = score, longer
        partials = [partial for _, partial in nsmallest(beam, found.values(), key=itemgetter(0))]
        if not partials:
            return None
    return partials[0]


def _extensions(partial: _Partial, adjacent: list[int]) -> Iterator[_Partial]:
    # Twice the widest frontier is choice enough, and keeps a node of huge degree from costing its square.
    for _, node in zip(range(2 * limits.FRONTIER_NODES), _members(partial.fringe), strict=False):
        placed = partial.placed | 1 << node
        frontier, behind = partial.frontier | 1 << node, adjacent[node] & partial.placed
        for other in _members(behind | 1 << node):
            if not adjacent[other] & ~placed:
                frontier ^= 1 << other
        cost = partial.cost + behind.bit_count() * _GROWTH ** frontier.bit_count()
        fringe = (partial.fringe | adjacent[node]) & ~placed
        yield _Partial(cost, frontier, fringe, placed, (node, partial.trail))


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest

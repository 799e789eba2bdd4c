"""Distances to the ends of a graph whose weights may be negative, and its strong components."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import heappop, heappush
from math import inf
from typing import Any

from asymptotics.linear.equations import Divergence, first_cycle, reversed_edges

Weights = Mapping[int, Mapping[int, Any]]
_Incoming = dict[int, list[tuple[int, Any]]]


class Dijkstra:
    """Iterating gives the nodes by rising distance from the starts. Weights must be 0 or more.

    A node's `edges` are asked for only after it has been given out, so the graph may be made on the way.
    """

    def __init__(self, starts: Iterable[int], edges: Callable[[int], Iterable[tuple[int, Any]]]) -> None:
        self._edges = edges
        #: Final for the nodes given out so far, and upper bounds for their neighbours.
        self.distances: dict[int, Any] = dict.fromkeys(starts, 0)
        #: The source and the weight of the last edge of that path.
        self.last_edges: dict[int, tuple[int, Any]] = {}

    def __iter__(self) -> Iterator[int]:
        best = self.distances
        heap = sorted((0, start) for start in best)
        while heap:
            distance, node = heappop(heap)
            if distance == best[node]:
                yield node
                for target, weight in self._edges(node):
                    if target not in best or distance + weight < best[target]:
                        best[target], self.last_edges[target] = distance + weight, (node, weight)
                        heappush(heap, (distance + weight, target))

    def run(self) -> dict[int, Any]:
        """The distance of every node that can be reached."""
        deque(self, maxlen=0)
        return self.distances


def distances(weights: Weights) -> dict[int, Any] | Divergence:
    """The least weight of a path from each node to one that has no row, or a negative cycle."""
    incoming: _Incoming = {}
    for source, row in weights.items():
        for target, weight in row.items():
            incoming.setdefault(target, []).append((source, weight))
    ends = [node for node in incoming if node not in weights]
    if all(weight >= 0 for row in weights.values() for weight in row.values()):
        return Dijkstra(ends, lambda node: incoming.get(node, ())).run()
    return _bellman_ford(ends, incoming)


def finite_distances(weights: Weights) -> dict[int, Any]:
    """Where no cycle can be negative, as when the weights come from probabilities."""
    found = distances(weights)
    assert not isinstance(found, Divergence)
    return found


def _bellman_ford(ends: list[int], incoming: _Incoming) -> dict[int, Any] | Divergence:
    best = dict.fromkeys(ends, 0)
    successor: dict[int, int] = {}
    changed = dict.fromkeys(ends)
    updates = 0
    while changed:
        nodes, changed = changed, {}
        for node in nodes:
            for source, weight in incoming.get(node, ()):
                if source not in best or best[node] + weight < best[source]:
                    best[source], successor[source], changed[source] = best[node] + weight, node, None
        updates += len(changed)
        # A cycle of successors is negative, and every negative cycle leads to one in the end.
        if updates > len(successor):
            updates = 0
            if cycle := _cycle_of(successor):
                return Divergence(cycle)
    return best


def _cycle_of(successor: Mapping[int, int]) -> list[int] | None:
    walk_of: dict[int, int] = {}
    for start in successor:
        node = start
        while node in successor and node not in walk_of:
            walk_of[node] = start
            node = successor[node]
        if walk_of.get(node) == start:
            return first_cycle(node, successor.__getitem__)
    return None


def components(edges: Mapping[int, Iterable[int]]) -> list[list[int]]:
    """The strong components among the nodes that have a row, each after all those that it leads to."""
    inner = {node: [target for target in targets if target in edges] for node, targets in edges.items()}
    acyclic = _peel(inner)
    return [[node] for node in acyclic] + _tarjan(inner, acyclic)


def _tarjan(edges: Mapping[int, list[int]], done: Iterable[int]) -> list[list[int]]:
    """The components of the other nodes, by Tarjan's depth-first search without recursion."""
    # The lowest place on the stack that a node is known to reach, or infinity once it has left the stack.
    lowest: dict[int, float] = dict.fromkeys(done, inf)
    stack: list[int] = []
    found = []

    def visit(node: int) -> tuple[int, int, Iterator[int]]:
        lowest[node] = len(stack)
        stack.append(node)
        return node, len(stack) - 1, iter(edges[node])

    for root in edges:
        path = [] if root in lowest else [visit(root)]
        while path:
            node, place, untried = path[-1]
            if (target := next((t for t in untried if t not in lowest), None)) is not None:
                path.append(visit(target))
                continue
            path.pop()
            lowest[node] = min(lowest[each] for each in (node, *edges[node]))
            if lowest[node] == place:
                found.append(sorted(stack[place:]))
                lowest.update(dict.fromkeys(stack[place:], inf))
                del stack[place:]
    return found


def _peel(edges: Mapping[int, list[int]]) -> list[int]:
    """The nodes that lead to no cycle, which is usually all of them, each after its targets."""
    waiting = {node: len(targets) for node, targets in edges.items()}
    sources = reversed_edges(edges)
    ordered = [node for node, count in waiting.items() if not count]
    for node in ordered:
        for source in sources.get(node, ()):
            waiting[source] -= 1
            if not waiting[source]:
                ordered.append(source)
    return ordered


def find_cycle(edges: Mapping[int, Iterable[int]]) -> list[int] | None:
    inner = {node: [target for target in targets if target in edges] for node, targets in edges.items()}
    cyclic = inner.keys() - set(_peel(inner))
    if not cyclic:
        return None
    return first_cycle(min(cyclic), lambda node: next(t for t in inner[node] if t in cyclic))

"""Distances to the ends of a graph whose weights may be negative, and its strong components."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from heapq import heappop, heappush
from typing import Any

from asymptotics.linear.equations import Divergence, first_cycle, reversed_edges

Weights = Mapping[int, Mapping[int, Any]]
_Incoming = dict[int, list[tuple[int, Any]]]


def distances(weights: Weights) -> dict[int, Any] | Divergence:
    """The least weight of a path from each node to one that has no row, or a negative cycle."""
    incoming: _Incoming = {}
    for source, row in weights.items():
        for target, weight in row.items():
            incoming.setdefault(target, []).append((source, weight))
    ends = [node for node in incoming if node not in weights]
    if all(weight >= 0 for row in weights.values() for weight in row.values()):
        return _dijkstra(ends, incoming)
    return _bellman_ford(ends, incoming)


def _dijkstra(ends: list[int], incoming: _Incoming) -> dict[int, Any]:
    best = dict.fromkeys(ends, 0)
    heap = sorted((0, end) for end in ends)
    while heap:
        distance, node = heappop(heap)
        if distance == best[node]:
            for source, weight in incoming.get(node, ()):
                if source not in best or distance + weight < best[source]:
                    best[source] = distance + weight
                    heappush(heap, (distance + weight, source))
    return best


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
    ordered = _peel(inner)
    if len(ordered) == len(inner):
        return [[node] for node in ordered]
    import networkx as nx  # Slow to import, and most models never get here.

    graph = nx.DiGraph(inner).subgraph(inner.keys() - set(ordered)).copy()
    condensed = nx.condensation(graph)
    rest = [sorted(condensed.nodes[index]["members"]) for index in nx.topological_sort(condensed)]
    return [[node] for node in ordered] + rest[::-1]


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

"""Sums over paths, written as equations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from asymptotics.algebra.quantities import Quantity

#: A node that is no state. An entry that points to it is a constant term.
REWARD = -1


@dataclass(frozen=True)
class Equations:
    """``x[s] = sum(entry * x[t] for t, entry in rows[s].items())``, and x = 1 at a node with no row.

    Entries are positive, and every state can reach a node with no row. The least solution is wanted:
    x[s] is the sum, over all paths from s to such a node, of the product of the entries.
    """

    rows: Mapping[int, Mapping[int, Quantity]]
    #: If the entries other than rewards are probabilities: what each row lacks of 1.
    lost: Mapping[int, Quantity] | None = None


@dataclass(frozen=True)
class Divergence:
    """The sum is infinite, because of the paths that keep going round here."""

    #: States in order, the first repeated at the end.
    cycle: list[int]


def reversed_edges(rows: Mapping[int, Iterable[int]]) -> dict[int, list[int]]:
    sources: dict[int, list[int]] = {}
    for source, targets in rows.items():
        for target in targets:
            sources.setdefault(target, []).append(source)
    return sources


def reached(starts: Iterable[int], edges: Mapping[int, Iterable[int]]) -> dict[int, int | None]:
    """Every node that can be reached, in breadth-first order, with the one before it."""
    before: dict[int, int | None] = dict.fromkeys(starts)
    queue = list(before)
    for node in queue:
        for target in edges.get(node, ()):
            if target not in before:
                before[target] = node
                queue.append(target)
    return before


def on_paths(
    start: int, is_end: Callable[[int], bool], edges: Mapping[int, Iterable[int]]
) -> dict[int, list[int]]:
    """The edges that lie on some path from `start` to an end."""
    seen = reached([start], edges)
    able = reached(filter(is_end, seen), reversed_edges(edges))
    return {node: [t for t in edges[node] if t in able] for node in edges if node in seen and node in able}


def route(start: int, is_goal: Callable[[int], bool], edges: Mapping[int, Iterable[int]]) -> list[int] | None:
    """The nodes of a route with the fewest steps, or None if there is none."""
    before = reached([start], edges)
    node = next(filter(is_goal, before), None)
    nodes = []
    while node is not None:
        nodes.append(node)
        node = before[node]
    return nodes[::-1] or None


def first_cycle(start: int, successor: Callable[[int], int]) -> list[int]:
    """The cycle that a walk from `start` runs into."""
    seen: dict[int, int] = {}
    node = start
    while node not in seen:
        seen[node] = len(seen)
        node = successor(node)
    return [*list(seen)[seen[node] :], node]

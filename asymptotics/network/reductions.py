"""Series-parallel reductions, in any arithmetic of positive numbers, with no subtraction.

They turn a network into a smaller core, with

    P(terminals disconnected) = lost + kept * P(the core's terminals are disconnected)
    P(terminals connected)    =        kept * P(the core's terminals are connected).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Generic, TypeAlias, TypeVar

from asymptotics.network.graph import Graph
from asymptotics.network.probabilities import Chances

#: Anything with +, * and /, such as a term or a wide number. None stands for 0.
Number: TypeAlias = Any
T = TypeVar("T", bound=Any)


def plus(a: Number, b: Number) -> Number:
    return b if a is None else a if b is None else a + b


def times(a: Number, b: Number) -> Number:
    return None if a is None or b is None else a * b


def in_parallel(x: Chances[T], y: Chances[T]) -> Chances[T]:
    return Chances(x.down * y.down, x.up + x.down * y.up)


def in_series(x: Chances[T], y: Chances[T]) -> Chances[T]:
    return Chances(x.down + x.up * y.down, x.up * y.up)


def through_terminal(x: Chances[T], y: Chances[T]) -> Chances[T]:
    """One of a terminal's two links must work. Given that, it joins its neighbours only if both do."""
    attached = in_parallel(x, y).up
    return Chances((x.down * y.up + x.up * y.down) / attached, x.up * y.up / attached)


class Reduction(Generic[T]):
    """The graph must join its terminals, and no chance may be 0. `lost` is None for 0."""

    def __init__(self, graph: Graph, chances: Mapping[int, Chances[T]], one: T) -> None:
        self.lost: T | None = None
        self.kept = one
        graph = graph.relevant()
        self._terminals = dict.fromkeys(graph.terminals)
        self._links: dict[int, dict[int, Chances[T]]] = {node: {} for node in graph.neighbours}
        for link, (a, b) in graph.ends.items():
            self._join(a, b, chances[link])
        waiting = list(self._links)
        while waiting and len(self._terminals) > 1:
            node = waiting.pop()
            if node in self._links and len(self._links[node]) <= 2:
                waiting += self._remove(node)
        pairs = [(a, b) for a, row in self._links.items() for b in row if a < b]
        #: It has a single terminal if nothing is left to solve.
        self.core = Graph(dict(enumerate(pairs)), tuple(self._terminals))
        self.chances = {link: self._links[a][b] for link, (a, b) in enumerate(pairs)}

    def unreliability(self, of_core: Number) -> Number:
        return plus(self.lost, times(self.kept, of_core))

    def _join(self, a: int, b: int, new: Chances[T]) -> None:
        if old := self._links[a].get(b):
            new = in_parallel(old, new)
        self._links[a][b] = self._links[b][a] = new

    def _require(self, part: Chances[T]) -> None:
        """Set aside a part without which the terminals are disconnected."""
        self.lost = self.unreliability(part.down)
        self.kept = self.kept * part.up

    def _remove(self, node: int) -> list[int]:
        """Remove a node of one or two links, if a rule allows it, and return the nodes affected."""
        row, is_terminal = self._links[node], node in self._terminals
        if is_terminal and len(row) == 2 and not row.keys() <= self._terminals.keys():
            return []
        del self._links[node]
        self._terminals.pop(node, None)
        for other in row:
            del self._links[other][node]
        if len(row) == 2:
            (a, x), (b, y) = row.items()
            if is_terminal:
                self._require(in_parallel(x, y))
            self._join(a, b, through_terminal(x, y) if is_terminal else in_series(x, y))
        elif is_terminal:
            ((other, link),) = row.items()
            self._require(link)
            self._terminals[other] = None
        return list(row)

"""Shortest paths in a graph that is too large to list.

This is iterative deepening with a memory. Every node has a lower bound on its distance, first from
a heuristic. Asking whether the bound is attained either proves that it is or raises it. Weights must
be 0 or more and every cycle must have positive weight; then a node is never re-entered with the
budget that it had, and the tight edges form no cycle.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from math import inf
from typing import Any

from asymptotics import limits
from asymptotics.errors import LimitError
from asymptotics.memo import remembered_with_limits

Node = Hashable


class IterativeDeepening:
    def __init__(
        self,
        edges: Callable[[Any], Sequence[tuple[Node, Any]]],
        heuristic: Callable[[Any], Any],
        is_end: Callable[[Any], bool],
    ) -> None:
        """`edges` gives a node's targets with their weights. `heuristic` never exceeds the distance."""
        self._edges = edges
        self._heuristic = heuristic
        self._is_end = is_end
        self._bounds: dict[Node, Any] = {}
        #: For each node whose distance is known, the targets on its shortest paths; none at an end.
        self.tight: dict[Any, list[Any]] = {}
        self._work = self._limit = 0

    @remembered_with_limits
    def is_quick(self, node: Node, steps: int) -> bool:
        """Whether a fresh search finds the distance within so many steps. Earlier searches do not count."""
        try:
            IterativeDeepening(self._edges, self._heuristic, self._is_end).distance(node, steps)
        except LimitError:
            return False
        return True

    def distance(self, node: Node, steps: int = limits.SEARCH_STEPS) -> Any:
        """Infinity if no end can be reached."""
        self._work, self._limit = 0, steps
        try:
            return self._deepen(node, inf)
        except RecursionError:
            raise LimitError("the paths to failure are too long to search") from None

    def _deepen(self, node: Node, budget: Any) -> Any:
        """The distance if it is within the budget; otherwise a lower bound beyond the budget."""
        bound = self._bounds.get(node)
        if bound is None:
            bound = self._bounds[node] = self._heuristic(node)
            if bound == 0 and self._is_end(node):
                self.tight[node] = []
        while bound <= budget and bound != inf and node not in self.tight:
            edges = self._edges(node)
            self._work += len(edges) + 1
            if self._work > self._limit:
                raise LimitError(f"the search for the likeliest paths took over {self._limit:,} steps")
            through = [w if w > bound else w + self._deepen(target, bound - w) for target, w in edges]
            if tight := [target for (target, _), total in zip(edges, through, strict=True) if total == bound]:
                self.tight[node] = tight
            else:
                bound = self._bounds[node] = min(through, default=inf)
        return bound

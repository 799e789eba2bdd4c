"""A static network: undirected links that fail independently, and terminals that must stay connected."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asymptotics.algebra.quantities import Quantity
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.evaluation import Scope, nonnegative
from asymptotics.expressions.syntax import Expression


class Link(NamedTuple):
    """Its ends are positions in `Network.nodes`. Its failure probability may be 0 or 1."""

    ends: tuple[int, int]
    failure: Quantity


class Network:
    def __init__(
        self,
        links: Iterable[tuple[str, str, Expression]],
        terminals: Sequence[str],
        scope: Scope,
        paths: Sequence[Sequence[str]] | None = None,
    ) -> None:
        self._positions: dict[str, int] = {}
        self.links: list[Link] = []
        probabilities = {}
        for index, (first, second, failure) in enumerate(links):
            if failure.text not in probabilities:
                with located(f"links[{index}]"):
                    probabilities[failure.text] = _probability(failure, scope)
            a, b = (self._positions.setdefault(end, len(self._positions)) for end in (first, second))
            self.links.append(Link((a, b), probabilities[failure.text]))
        self.nodes = list(self._positions)
        with located("terminals"):
            if len(terminals) < 2:
                raise InputError("a network needs two or more terminals")
            #: Without repeats, so possibly just one.
            self.terminals = list(dict.fromkeys(map(self._position, terminals)))
        #: The user's disjoint paths, as lists of nodes.
        self.paths: list[list[int]] | None = None if paths is None else []
        for index, path in enumerate(paths or ()):
            with located(f"paths[{index}]"):
                self.paths = [*(self.paths or ()), list(map(self._position, path))]

    def _position(self, node: str) -> int:
        if node not in self._positions:
            raise unknown("node", node, self._positions)
        return self._positions[node]


def _probability(expression: Expression, scope: Scope) -> Quantity:
    probability = nonnegative(scope.value(expression), "probability", expression)
    if (1 - probability).sign < 0:
        when = "" if probability.operator == "monomial" and probability.order == 0 else " for small eps"
        raise InputError(f"the probability {quoted(expression.text)} is above 1{when}")
    return probability

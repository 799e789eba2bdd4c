"""A static network: undirected links that fail independently, and terminals that must stay connected."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from asymptotics.algebra.quantities import Quantity
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.evaluation import Scope, nonnegative
from asymptotics.expressions.syntax import Expression


class Link(NamedTuple):
    """Its ends are positions in `Network.nodes`. Its failure probability may be 0 or 1."""

    ends: tuple[int, int]
    failure: Quantity
    #: 1 - failure.
    success: Quantity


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
        #: The links between each pair of nodes.
        self.parallel: dict[frozenset[int], list[int]] = {}
        probabilities = {}
        for index, (first, second, failure) in enumerate(links):
            if failure.text not in probabilities:
                with located(f"links[{index}]"):
                    probabilities[failure.text] = _chances(failure, scope)
            a, b = (self._positions.setdefault(end, len(self._positions)) for end in (first, second))
            self.links.append(Link((a, b), *probabilities[failure.text]))
            self.parallel.setdefault(frozenset((a, b)), []).append(index)
        self.nodes = list(self._positions)
        with located("terminals"):
            if len(terminals) < 2:
                raise InputError("a network needs two or more terminals")
            #: Without repeats, so possibly just one.
            self.terminals = list(dict.fromkeys(map(self._position, terminals)))
        #: The user's disjoint paths, as lists of nodes.
        self.paths = None if paths is None else self._read_paths(paths)

    def named_ends(self, link: int) -> tuple[str, str]:
        a, b = self.links[link].ends
        return self.nodes[a], self.nodes[b]

    def label(self, link: int) -> str:
        """A link as a message names it."""
        return "–".join(map(quoted, self.named_ends(link)))

    def _read_paths(self, paths: Sequence[Sequence[str]]) -> list[list[int]]:
        routes: list[list[int]] = []
        uses: Counter[frozenset[int]] = Counter()
        for index, path in enumerate(paths):
            with located(f"paths[{index}]"):
                routes.append(list(map(self._position, path)))
                self._check_ends(routes[-1])
                for a, b in pairwise(routes[-1]):
                    uses[frozenset((a, b))] += 1
                    self._check_hop(a, b, uses[frozenset((a, b))])
        return routes

    def _check_ends(self, route: list[int]) -> None:
        if not route or not {route[0], route[-1]} <= set(self.terminals):
            raise InputError("a path must start and end at a terminal")
        if missed := set(self.terminals) - set(route):
            raise InputError(f"the path does not reach the terminal {quoted(self.nodes[min(missed)])}")

    def _check_hop(self, a: int, b: int, uses: int) -> None:
        links = self.parallel.get(frozenset((a, b)), [])
        between = f"between {quoted(self.nodes[a])} and {quoted(self.nodes[b])}"
        if not links:
            raise InputError(f"there is no link {between}")
        # Paths that share only links that never fail are still down independently.
        if uses > len(links) and all(self.links[link].failure for link in links):
            raise InputError(
                f"every link {between} is already used; paths must not share a link that can fail"
            )

    def _position(self, node: str) -> int:
        if node not in self._positions:
            raise unknown("node", node, self._positions)
        return self._positions[node]


def _chances(expression: Expression, scope: Scope) -> tuple[Quantity, Quantity]:
    probability = nonnegative(scope.value(expression), "probability", expression)
    complement = 1 - probability
    if complement.sign < 0:
        when = "" if probability.is_constant else " for small eps"
        raise InputError(f"the probability {quoted(expression.text)} is above 1{when}")
    return probability, complement

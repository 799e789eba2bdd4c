"""Each link's chances of being down and up, kept apart so that neither is found by subtraction."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import Generic, NamedTuple, TypeVar

from asymptotics.algebra.coefficients import tie_break
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Order, Term
from asymptotics.algebra.values import Values, Wide, show, wide
from asymptotics.errors import InputError
from asymptotics.models.network import Network
from asymptotics.network.graph import Graph

T = TypeVar("T")


class Chances(NamedTuple, Generic[T]):
    down: T
    up: T


def chances_at(network: Network, eps: Fraction | None) -> list[Chances[Wide]]:
    """Of every link, in the network's order."""
    values = Values(eps)
    known: dict[Quantity, Chances[Wide]] = {}
    for index, link in enumerate(network.links):
        if link.failure not in known:
            down, up = values(link.failure), values(link.success)
            if down < 0 or up < 0 or not down.is_finite():
                found = show(wide(down)) if down.is_finite() else "undefined"
                raise InputError(
                    f"links[{index}]: the failure probability of {network.label(index)} is {found}"
                    + (f" at eps = {show(wide(eps))}" if eps else "")
                    + ", but must lie between 0 and 1; use a smaller eps"
                )
            known[link.failure] = Chances(wide(down), wide(up))
    return [known[link.failure] for link in network.links]


def uncertain_at(network: Network, chances: Sequence[Chances[T]]) -> Graph:
    """The network with the links that never fail contracted, and those that never work removed."""
    graph = Graph.of(network)
    graph = graph.contracted(link for link in graph.ends if not chances[link].down)
    return graph.only(link for link in graph.ends if chances[link].up)


def uncertain_part(network: Network) -> Graph:
    """The same for small eps."""
    return uncertain_at(network, [Chances(link.failure, link.success) for link in network.links])


def leading_chances(network: Network, graph: Graph) -> dict[int, Chances[Term]]:
    """For a graph of links that can both fail and work."""
    links = network.links
    return {link: Chances(links[link].failure.term, links[link].success.term) for link in graph.ends}


def whole_orders(orders: Mapping[int, Order]) -> tuple[dict[int, int], int]:
    """The orders over a common denominator, and that denominator."""
    scale = lcm(*{order.denominator for order in orders.values()})
    return {key: int(order * scale) for key, order in orders.items()}, scale


def log_coefficients(network: Network, links: Iterable[int]) -> dict[int, float]:
    """The logarithms of the links' leading coefficients. They only break ties between equal orders."""
    failures = {link: network.links[link].failure for link in links}
    logs = {failure: tie_break(failure.coefficient) for failure in set(failures.values())}
    return {link: logs[failure] for link, failure in failures.items()}

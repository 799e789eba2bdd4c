"""The link-disjoint paths, or trees, whose orders have the largest sum.

The order of a path is the least order among its links. Links that never fail are contracted first,
so paths may share them: they are still down independently.

At most λ(b) disjoint paths have order b or more, where λ(b) is the connectivity of the terminals by
links of order b or more. Summing over b bounds the total order in exact arithmetic. Flows or rerouting
usually meet that bound; only when they do not is an integer program solved.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import exp, log

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.terms import Order
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network.flows import connectivity
from asymptotics.network.graph import Graph
from asymptotics.network.probabilities import log_coefficients, uncertain_part, whole_orders
from asymptotics.network.program import by_program
from asymptotics.network.routing import Level, Tree, by_flows, by_negotiation, tree_within


@dataclass(frozen=True)
class Packing:
    #: A path's links are in order from one terminal; a tree's are in order of distance from the first.
    paths: tuple[Tree, ...]
    #: No packing of the kind searched has a larger total order. None if the network cannot fail.
    bound: Order | None
    #: The limit that ended the search, if the paths fall short of the bound.
    stopped: str = ""


def path_order(network: Network, path: Iterable[int]) -> Order | None:
    """None for a path that cannot fail."""
    failures = (network.links[link].failure for link in path)
    return min((failure.order for failure in failures if failure), default=None)


def total_order(network: Network, paths: Iterable[Tree]) -> Order:
    """The order of the probability that all are down, for paths that can fail."""
    return simplest(sum(path_order(network, path) or 0 for path in paths))


def best_packing(network: Network) -> Packing:
    graph = uncertain_part(network)
    if len(graph.terminals) == 1:
        return Packing((_in_network(network, ()),), None)
    if not graph.joins_terminals:
        return Packing((), 0)
    graph = graph.relevant()
    orders, scale = whole_orders({link: network.links[link].failure.order for link in graph.ends})
    logs = log_coefficients(network, graph.ends)
    trees, bound, stopped = _search(_levels(graph, orders), orders, logs)
    trees.sort(key=lambda tree: (-min(orders[link] for link in tree), len(tree), tree))
    return Packing(
        tuple(_in_network(network, tree) for tree in trees), simplest(Fraction(bound, scale)), stopped
    )


def _levels(graph: Graph, orders: Mapping[int, int]) -> list[Level]:
    """The levels that have room for a tree."""
    levels, terminals = [], set(graph.terminals)
    for order in sorted(set(orders.values()), reverse=True):
        part = graph.only(link for link in graph.ends if orders[link] >= order)
        # Each terminal but the root has a link of its own towards the root.
        at_terminals = sum(a in terminals or b in terminals for a, b in part.ends.values())
        if room := min(connectivity(part), at_terminals // (len(terminals) - 1)):
            levels.append(Level(order, part, room))
    return levels


def _search(
    levels: Sequence[Level], orders: Mapping[int, int], logs: Mapping[int, float]
) -> tuple[list[Tree], int, str]:
    """The best trees found, a bound on the total order, and the limit reached if they differ."""

    def merit(trees: list[Tree]) -> tuple[int, float]:
        """The total order, then how small the coefficient of "all are down" is."""
        lowest = [min(orders[link] for link in tree) for tree in trees]
        sizes = (
            _log_sum([logs[link] for link in tree if orders[link] == order])
            for tree, order in zip(trees, lowest, strict=True)
        )
        return sum(lowest), -sum(
            size if order else min(size, 0) for size, order in zip(sizes, lowest, strict=True)
        )

    rooms = [0, *(level.room for level in levels)]
    bound = sum(level.order * (level.room - before) for level, before in zip(levels, rooms, strict=False))
    # Among equal orders, prefer the links that fail least.
    largest = max(logs.values())
    costs = {link: max(exp(value - largest), 1e-9) for link, value in logs.items()}
    two_terminals = len(levels[0].graph.terminals) == 2
    best = by_flows(levels, costs) if two_terminals else []
    # Among links of order 0, a few good paths can beat many poor ones.
    if not best or merit(best)[0] < bound or levels[-1].order == 0:
        best = max(best, by_negotiation(levels, costs), key=lambda trees: (bool(trees), merit(trees)))
    if merit(best)[0] == bound:
        return best, bound, ""
    try:
        trees, proved = by_program([level for level in levels if level.order])
    except LimitError as error:
        return best, bound, str(error)
    best = max(best, by_negotiation(levels, costs, start=trees), key=merit)
    if merit(best)[0] <= proved:
        bound = min(bound, proved)
    return (
        best,
        bound,
        "" if merit(best)[0] == bound else "the integer program reached its limit on branchings",
    )


def _log_sum(logs: list[float]) -> float:
    top = max(logs)
    return top + log(sum(exp(value - top) for value in logs))


def _in_network(network: Network, tree: Tree) -> Tree:
    """Put back the links that never fail, and list the links outwards from the first terminal."""
    graph = Graph.of(network)
    perfect = [link for link in graph.ends if not network.links[link].failure]
    whole = graph.only(tree_within(graph.only([*tree, *perfect])))
    return tuple(step[0] for step in whole.search(graph.terminals[0]).values() if step)

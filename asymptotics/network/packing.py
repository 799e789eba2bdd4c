"""The link-disjoint paths, or trees, whose orders have the largest sum.

The order of a path is the least order among its links. Links that never fail are contracted first,
so paths may share them: they are still down independently.

At most λ(b) disjoint paths have order b or more, where λ(b) is the connectivity of the terminals by
links of order b or more. Summing over b bounds the total order in exact arithmetic. Flows or rerouting
usually meet that bound; only when they do not is an integer program solved.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import exp, log

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.terms import Order
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.flows import connectivity
from asymptotics.network.graph import Graph
from asymptotics.network.integer_program import by_program
from asymptotics.network.probabilities import log_coefficients, uncertain_part, whole_orders
from asymptotics.network.routing import OrderLevel, Tree, by_flows, by_negotiation, tree_within


@dataclass(frozen=True)
class TreePacking:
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


def is_packing(network: Network, paths: Sequence[Tree]) -> bool:
    """Whether each joins the terminals, and no link that can fail is used twice."""
    graph = Graph.of(network)
    fallible = [link for path in paths for link in path if network.links[link].failure]
    parts = (graph.only(link for link in path if link in graph.ends) for path in paths)
    return len(set(fallible)) == len(fallible) and all(part.joins_terminals for part in parts)


def best_packing(network: Network) -> TreePacking:
    graph = uncertain_part(network)
    if len(graph.terminals) == 1:
        return TreePacking(_in_network(network, [()]), None)
    if not graph.joins_terminals:
        return TreePacking((), 0)
    graph = graph.relevant()
    orders, scale = whole_orders({link: network.links[link].failure.order for link in graph.ends})
    trees, bound, stopped = _search(graph, orders, log_coefficients(network, graph.ends))
    trees.sort(key=lambda tree: (-min(orders[link] for link in tree), len(tree), tree))
    return TreePacking(_in_network(network, trees), simplest(Fraction(bound, scale)), stopped)


def _levels(graph: Graph, orders: Mapping[int, int]) -> tuple[list[OrderLevel], bool]:
    """The levels with room for a tree, and whether that is all of them or just those that add room."""
    falling, terminals = sorted(set(orders.values()), reverse=True), set(graph.terminals)

    def part(order: int) -> Graph:
        return graph.only(link for link in graph.ends if orders[link] >= order)

    @cache
    def room(order: int) -> int:
        # Each terminal but the root has a link of its own towards the root.
        level = part(order)
        at_terminals = sum(a in terminals or b in terminals for a, b in level.ends.values())
        return min(connectivity(level), at_terminals // (len(terminals) - 1))

    # Room never shrinks as the order falls, so bisection finds where it grows.
    steps = [bisect(falling, 0, key=room)]
    while steps[-1] < len(falling):
        steps.append(bisect(falling, room(falling[steps[-1]]), lo=steps[-1], key=room))
    complete = (len(falling) - steps[0]) * len(graph.ends) <= limits.LEVEL_LINKS
    return [
        OrderLevel(order, part(order), room(falling[start]))
        for start, end in pairwise(steps)
        for order in falling[start : end if complete else start + 1]
    ], complete


def _search(
    graph: Graph, orders: Mapping[int, int], logs: Mapping[int, float]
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

    levels, complete = _levels(graph, orders)
    rooms = [0, *(level.room for level in levels)]
    bound = sum(level.order * (level.room - before) for level, before in zip(levels, rooms, strict=False))
    # Among equal orders, prefer the links that fail least.
    largest = max(logs.values())
    costs = {link: max(exp(value - largest), 1e-9) for link, value in logs.items()}
    best = by_flows(levels, costs) if len(graph.terminals) == 2 else []
    # Among links of order 0, a few good paths can beat many poor ones.
    if not best or merit(best)[0] < bound or levels[-1].order == 0:
        best = max(best, by_negotiation(levels, costs), key=lambda trees: (bool(trees), merit(trees)))
    if merit(best)[0] == bound:
        return best, bound, ""
    if not complete:
        return best, bound, "the links have too many different orders for the integer program"
    try:
        trees, proved = by_program([level for level in levels if level.order])
    except LimitError as error:
        return best, bound, str(error)
    best = max(best, by_negotiation(levels, costs, start=trees), key=merit)
    if merit(best)[0] <= proved:
        bound = min(bound, proved)
    stopped = "" if merit(best)[0] == bound else "the integer program reached its limit on branchings"
    return best, bound, stopped


def _log_sum(logs: list[float]) -> float:
    top = max(logs)
    return top + log(sum(exp(value - top) for value in logs))


def _in_network(network: Network, trees: Iterable[Tree]) -> tuple[Tree, ...]:
    """Put back the links that never fail, and list each tree's links outwards from the first terminal."""
    graph = Graph.of(network)
    perfect = [link for link in graph.ends if not network.links[link].failure]
    whole = (graph.only(tree_within(graph.only([*tree, *perfect]))) for tree in trees)
    return tuple(
        tuple(step[0] for step in tree.search(graph.terminals[0]).values() if step) for tree in whole
    )

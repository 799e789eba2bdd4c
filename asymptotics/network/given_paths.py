"""The user's paths, given as nodes, turned into links.

Where paths pass between the same two nodes, the parallel links there are shared out so that the
orders of the paths have the largest sum. Once each path has a target order, giving it the least
reliable free link that meets the target is best; so the search is over the targets alone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

from asymptotics.algebra.terms import Order
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.packing import TreePacking, total_order
from asymptotics.network.probabilities import log_coefficients

_Hop: TypeAlias = frozenset[int]
#: The orders of the free links at each hop, rising.
_Stock: TypeAlias = dict[_Hop, tuple[Order, ...]]


def given_packing(network: Network) -> TreePacking:
    """The network has checked that its paths follow links, and that there are enough to go round."""
    routes = [[frozenset(pair) for pair in pairwise(path)] for path in network.paths or ()]
    demand = Counter(hop for route in routes for hop in route)
    supply = {hop: _best_first(network, network.parallel[hop])[:count] for hop, count in demand.items()}
    fallible = {hop: links for hop, links in supply.items() if network.links[links[0]].failure}
    stock = {
        hop: tuple(network.links[link].failure.order for link in links[::-1])
        for hop, links in fallible.items()
    }
    needs = [[hop for hop in route if hop in stock] for route in routes]
    targets, stopped = _best_targets(needs, stock)
    paths = {}
    for index in sorted(range(len(routes)), key=lambda index: -targets[index]):
        paths[index] = tuple(supply[hop].pop(0) if hop in stock else supply[hop][0] for hop in routes[index])
    chosen = tuple(paths[index] for index in range(len(routes)))
    if not all(needs):
        return TreePacking(chosen, None)
    bound = sum(_ceiling(need, stock) for need in needs) if stopped else total_order(network, chosen)
    return TreePacking(chosen, bound, stopped)


def _best_first(network: Network, links: list[int]) -> list[int]:
    if perfect := [link for link in links if not network.links[link].failure]:
        return perfect[:1]
    logs = log_coefficients(network, links) if len(links) > 1 else dict.fromkeys(links, 0.0)
    return sorted(links, key=lambda link: (-network.links[link].failure.order, logs[link]))


def _ceiling(need: list[_Hop], stock: _Stock) -> Order:
    return min((stock[hop][-1] for hop in need), default=0)


def _best_targets(needs: list[list[_Hop]], stock: _Stock) -> tuple[tuple[Order, ...], str]:
    """Depth-first branch and bound. Also returns the limit reached, if any."""
    budget = limits.Budget(limits.ROUTING_STEPS, "sharing parallel links among the paths")
    best: tuple[Order, ...] = (0,) * len(needs)
    stack: list[tuple[tuple[Order, ...], _Stock]] = [((), stock)]
    seen = set()
    try:
        while stack:
            targets, left = stack.pop()
            rest = needs[len(targets) :]
            budget.spend(len(left) + sum(map(len, rest)) + len(needs))
            key = sum(targets), *left.values()
            if key not in seen and sum(targets) + sum(_ceiling(need, left) for need in rest) > sum(best):
                seen.add(key)
                if rest:
                    stack += [
                        ((*targets, target), after) for target, after in _choices(rest[0], left, budget)
                    ]
                else:
                    best = targets
    except LimitError as error:
        return best, str(error)
    return best, ""


def _choices(need: list[_Hop], stock: _Stock, budget: limits.Budget) -> Iterator[tuple[Order, _Stock]]:
    """Each target that one path can meet, rising, with the links that it leaves."""
    ceiling = _ceiling(need, stock)
    floor = min((stock[hop][0] for hop in need), default=0)
    for target in sorted({floor, *(order for hop in need for order in stock[hop] if order <= ceiling)}):
        budget.spend(len(stock))
        left = dict(stock)
        for hop in need:
            place = next((i for i, order in enumerate(left[hop]) if order >= target), None)
            if place is None:  # A path that makes the same hop twice has used up the good links.
                return
            left[hop] = left[hop][:place] + left[hop][place + 1 :]
        yield target, left

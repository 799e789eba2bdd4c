"""Each link's share of the unreliability: the fraction of γ that would go if that link never failed.

It is q·(γ_down − γ_up)/γ, the link's criticality. As ε → 0, with links of positive order, that is the share
of the minimum cuts through the link. A failure takes a whole cut, so shares add up to more than 1.

One pass forwards and one backwards through the frontier diagram give all the shares. Shares are floats, and
those below 1e-9 are left out.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

import mpmath
import numpy as np

from asymptotics.algebra.coefficients import ZERO, ball
from asymptotics.algebra.terms import Order
from asymptotics.algebra.values import logarithm
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.closed_sets import cut_families, sum_over_cuts
from asymptotics.network.frontier import diagram
from asymptotics.network.graph import Graph
from asymptotics.network.probabilities import (
    Chances,
    chances_at,
    leading_chances,
    uncertain_at,
    uncertain_part,
    whole_orders,
)

_NEGLIGIBLE = 1e-9


class _Sizes(NamedTuple):
    """Leading terms, as floats or arrays: whole orders, and logarithms of coefficients. 0 has order inf."""

    orders: Any
    logs: Any

    def times(self, other: _Sizes) -> _Sizes:
        return _Sizes(self.orders + other.orders, self.logs + other.logs)

    def take(self, places: Any) -> _Sizes:
        return _Sizes(self.orders[places], self.logs[places])

    def logs_at(self, orders: Any) -> Any:
        """The logarithms of the coefficients of these orders, which are no higher than its own."""
        return np.where(self.orders == orders, self.logs, -inf)


def shares_at(network: Network, eps: Fraction | None) -> dict[int, float]:
    chances = chances_at(network, eps)
    graph = uncertain_at(network, chances)
    sizes = {link: Chances(*(_Sizes(0, float(mpmath.log(p))) for p in chances[link])) for link in graph.ends}
    return _by_frontier(graph.relevant(), sizes) if _is_open(graph) else {}


def leading_shares(network: Network, order: Order) -> dict[int, float]:
    """The limits of the shares, given the order of γ."""
    graph = uncertain_part(network)
    if not _is_open(graph):
        return {}
    graph = graph.relevant()
    chances = leading_chances(network, graph)
    if all(chance.down.order for chance in chances.values()):
        with suppress(LimitError):
            return _by_cuts(network, graph, order)
    # Key 2i is link i down, and 2i + 1 the same link up.
    terms = {2 * link + up: chance[up] for link, chance in chances.items() for up in (0, 1)}
    orders, _ = whole_orders({key: term.order for key, term in terms.items()})
    if sum(orders.values()) >= 2**53:
        raise LimitError("the orders of the links are too finely spaced")
    sizes = {key: _Sizes(orders[key], logarithm(ball(term.coefficient))) for key, term in terms.items()}
    return _by_frontier(graph, {link: Chances(sizes[2 * link], sizes[2 * link + 1]) for link in chances})


def _is_open(graph: Graph) -> bool:
    return len(graph.terminals) > 1 and graph.joins_terminals


def _by_cuts(network: Network, graph: Graph, order: Order) -> dict[int, float]:
    budget = limits.Budget(limits.SHARE_STEPS, "summing over the minimum cuts")
    capacities, scale = whole_orders({link: network.links[link].failure.order for link in graph.ends})
    weights = {link: ball(network.links[link].failure.coefficient) for link in graph.ends}
    total, through = ZERO, dict.fromkeys(graph.ends, ZERO)
    for family in cut_families(graph, capacities, int(order * scale), budget):
        own = {crossing.link: weights[crossing.link] for crossing in family}
        whole = sum_over_cuts(family, own, budget)
        total += whole
        for link in own:
            budget.spend(len(own))
            through[link] += whole - sum_over_cuts(family, own | {link: ZERO}, budget)
    return _kept({link: float(ball(part / total)) for link, part in through.items()})


def _by_frontier(graph: Graph, chances: Mapping[int, Chances[_Sizes]]) -> dict[int, float]:
    layers = diagram(graph, limits.SHARE_STATES)
    outcomes = _Sizes(np.array([0, inf]), np.array([0, -inf]))
    # The chance of disconnection from each state, from the last layer back.
    failing = [outcomes]
    for link, *targets in reversed(layers):
        down, up = (failing[-1].take(to).times(p) for to, p in zip(targets, chances[link], strict=True))
        orders = np.minimum(down.orders, up.orders)
        logs = np.logaddexp(down.logs_at(orders), up.logs_at(orders))
        failing.append(_Sizes(np.append(outcomes.orders, orders), np.append(outcomes.logs, logs)))
    gamma = failing.pop().take(-1)
    reach, shares = _Sizes(np.zeros(1), np.zeros(1)), {}
    for link, *targets in layers:
        ahead, failed = failing.pop(), reach.times(chances[link].down)
        if_down, if_up = (ahead.take(to).times(failed).logs_at(gamma.orders) - gamma.logs for to in targets)
        shares[link] = float(np.sum(np.exp(if_down) - np.exp(if_up)))
        flows = [(to, reach.times(p)) for to, p in zip(targets, chances[link], strict=True)]
        orders, logs = np.full(len(ahead.orders), inf), np.full(len(ahead.orders), -inf)
        for to, flow in flows:
            np.minimum.at(orders, to, flow.orders)
        for to, flow in flows:
            np.logaddexp.at(logs, to, flow.logs_at(orders[to]))
        reach = _Sizes(orders[2:], logs[2:])
    return _kept(shares)


def _kept(shares: Mapping[int, float]) -> dict[int, float]:
    return {
        link: round(min(share, 1.0), 12) for link, share in sorted(shares.items()) if share >= _NEGLIGIBLE
    }

"""A network after its series-parallel reductions, numbered for the recursive estimators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import log
from typing import Generic

import mpmath

from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.rational_functions import require_number
from asymptotics.algebra.terms import UNIT_TERM, Term
from asymptotics.algebra.values import Wide, logarithm
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network.cutting import UP
from asymptotics.network.graph import Graph
from asymptotics.network.probabilities import (
    Chances,
    chances_at,
    leading_chances,
    uncertain_at,
    uncertain_part,
    whole_orders,
)
from asymptotics.network.reductions import Reduction, T
from asymptotics.network.shrinking import WEIGHT_UNIT

#: `rvr` and `rvr-path` weigh the leading terms at this eps, so that their choices are the same at every eps.
_NOMINAL_EPS = 1e-6


@dataclass(frozen=True)
class Reduced(Generic[T]):
    """γ = lost + kept·P(these links leave the terminals disconnected). `lost` is None for 0.

    Nodes and links are numbered outwards from the first terminal. With no links, γ = lost.
    """

    lost: T | None
    kept: T
    #: Two for each link.
    ends: list[int]
    is_terminal: list[int]
    chances: list[Chances[T]]


def reduced(graph: Graph, chances: Mapping[int, Chances[T]], one: T) -> Reduced[T]:
    """The shape of the result depends on the graph alone. No chance may be 0."""
    if not graph.joins_terminals:
        return Reduced(one, one, [], [], [])
    reduction = Reduction(graph, chances, one)
    core = reduction.core
    if len(core.terminals) == 1:
        return Reduced(reduction.lost, reduction.kept, [], [], [])
    number = {node: index for index, node in enumerate(core.outwards())}
    ends = {link: sorted(number[node] for node in pair) for link, pair in core.ends.items()}
    links, terminals = sorted(ends, key=ends.__getitem__), set(core.terminals)
    return Reduced(
        reduction.lost,
        reduction.kept,
        [end for link in links for end in ends[link]],
        [int(node in terminals) for node in number],
        [reduction.chances[link] for link in links],
    )


def reduced_at(network: Network, eps: Fraction | None) -> Reduced[Wide]:
    chances = chances_at(network, eps)
    return reduced(uncertain_at(network, chances), dict(enumerate(chances)), Wide(1))


def reduced_in_limit(network: Network) -> Reduced[Term]:
    graph = uncertain_part(network)
    return reduced(graph, leading_chances(network, graph), UNIT_TERM)


def likelihood_weights(network: Reduced[Wide], unit: float = 2.0**36) -> list[int]:
    """Weights under which the lightest cut is the likeliest, up to rounding."""
    return _whole([-float(mpmath.log(chance.down)) for chance in network.chances], unit)


def leading_weights(network: Reduced[Term]) -> list[int]:
    """Weights under which the lightest cut is the likeliest for every small eps, up to rounding."""
    orders, _ = whole_orders({link: down.order for link, (down, _) in enumerate(network.chances)})
    ties = [round(-(2.0**36) * _log_coefficient(down)) for down, _ in network.chances]
    unit = 2 * sum(map(abs, ties)) + 2 * len(ties)
    weights = [max(1, order * unit + tie) for order, tie in zip(orders.values(), ties, strict=True)]
    if sum(weights) >= UP:
        raise LimitError("the orders of the links are too finely spaced")
    return weights


def nominal_weights(network: Reduced[Term]) -> list[int]:
    logs = [_log_coefficient(down) + float(down.order) * log(_NOMINAL_EPS) for down, _ in network.chances]
    return _whole([-value for value in logs], WEIGHT_UNIT)


def _log_coefficient(down: Term) -> float:
    """These numbers define the estimator, so it is another estimator for each value of a symbol."""
    require_number(down.coefficient, "the choice of cuts")
    return logarithm(ball(down.coefficient))


def recursion_weights(network: Network, at_eps: Reduced[Wide]) -> list[int]:
    """Those of `rvr` and `rvr-path`. They depend on eps only where it makes a probability 0 or 1."""
    limit = reduced_in_limit(network)
    if (limit.ends, limit.is_terminal) == (at_eps.ends, at_eps.is_terminal):
        return nominal_weights(limit)
    return likelihood_weights(at_eps, WEIGHT_UNIT)


def _whole(weights: Sequence[float], unit: float) -> list[int]:
    """All above 0, so that a lightest cut has no link to spare."""
    unit = min(unit, UP / 4 / (1 + sum(map(abs, weights))))
    return [max(1, round(weight * unit)) for weight in weights]

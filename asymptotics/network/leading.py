"""The leading terms of the unreliability γ and of the reliability 1 − γ.

Theorem (Cancela, Rubino and Tuffin, 2005). Let link i fail with probability a_i·ε^(b_i), independently.
The order r of γ is the weight of a minimum cut under the weights b_i. If every b_i is positive, the
coefficient is the sum of ∏ a_i over the minimum cuts.

With links of order 0, minimum cuts can be down together with a probability of order r, so the sum
would count twice. γ is then led by the probability that some minimum cut is down: the links in no
minimum cut are contracted, and the frontier method runs on leading terms.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from asymptotics.algebra.coefficients import ONE, ZERO, Coefficient, is_exact, simplest, symbols
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.rational_functions import RationalFunction
from asymptotics.algebra.terms import UNIT_TERM, Order, Term
from asymptotics.algebra.values import Values
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.closed_sets import cut_families, sum_over_cuts
from asymptotics.network.flows import minimum_cut
from asymptotics.network.frontier import CONNECTED, DISCONNECTED, diagram
from asymptotics.network.graph import Graph
from asymptotics.network.probabilities import (
    Chances,
    leading_chances,
    log_coefficients,
    uncertain_part,
    whole_orders,
)
from asymptotics.network.reductions import Reduction

#: What a factor of e in a coefficient adds to a rarity.
RARITY_UNIT = 1e6


@dataclass(frozen=True)
class LeadingFailure:
    """How the network fails as eps tends to 0, whatever the estimator.

    A term is None for a quantity that is exactly 0. Its coefficient is None if a limit was reached.
    """

    gamma: Term | None
    reliability: Term | None
    #: The likeliest cut. It is empty if there is none, or if no link need fail.
    cut: tuple[int, ...]
    notes: tuple[str, ...] = ()


def leading_failure(network: Network) -> LeadingFailure:
    graph = uncertain_part(network)
    if len(graph.terminals) == 1:
        why = "are one node" if len(network.terminals) == 1 else "are joined by links that never fail"
        return LeadingFailure(
            None, UNIT_TERM, (), (f"The network cannot fail: its terminals {why}, so γ = 0.",)
        )
    order, cut = dominant_cut(network)
    if not graph.joins_terminals:
        note = "The terminals are disconnected even when every link that can work does, so γ = 1."
        return LeadingFailure(UNIT_TERM, None, cut, (note,))
    chances = leading_chances(network, graph)
    # A link that is almost always down changes γ by a factor that tends to 1.
    usual = graph.only(link for link in graph.ends if chances[link].up.order == 0)
    if not usual.joins_terminals:
        note = (
            "Failure is not rare: γ tends to 1, because every route needs a link that is almost always down."
        )
        return LeadingFailure(UNIT_TERM, _rare_reliability(graph, chances), cut, (note,))
    notes = [] if order else [_not_rare(network)]
    try:
        coefficient = _coefficient(usual, chances, order)
        if not is_exact(coefficient):
            notes.append("The coefficient of γ is a float, because its exact expression would be too long.")
    except LimitError as error:
        coefficient = None
        notes.append(f"The order of γ is exact, but its coefficient was not computed: {error}.")
    reliability = UNIT_TERM if order else Term(0, _complement(coefficient))
    return LeadingFailure(Term(order, coefficient), reliability, cut, tuple(notes))


def _complement(limit: Coefficient | None) -> Coefficient | None:
    """1 − limit, unless that is unknown or a float has lost it to cancellation."""
    if limit is None:
        return None
    rest = ONE - limit
    return rest if is_exact(rest) or rest.rel_accuracy_bits() >= 20 else None


def _not_rare(network: Network) -> str:
    if all(link.failure.is_constant for link in network.links):
        return (
            "No probability depends on ε, so failure is not rare in the limit and the verdicts say nothing "
            "about the cost of a run; write small probabilities as multiples of eps to learn more."
        )
    return "Failure is not rare: γ does not tend to 0 with ε, because a whole cut has order 0."


def dominant_cut(network: Network) -> tuple[Order, tuple[int, ...]]:
    """The order of γ, and among the cuts of that order the one with the largest coefficient."""
    cut = likeliest_among(network, range(len(network.links)))
    return simplest(sum(network.links[link].failure.order for link in cut)), cut


def likeliest_among(network: Network, links: Container[int]) -> tuple[int, ...]:
    """The likeliest cut made of these links and of those that never work. There must be one."""
    graph, chances = Graph.of(network), network.links
    graph = graph.contracted(
        link
        for link in graph.ends
        if not chances[link].failure or (chances[link].success and link not in links)
    )
    return minimum_cut(graph, rarities(network, graph))[1]


def rarities(network: Network, graph: Graph) -> dict[int, int]:
    """Capacities that rank cuts by order, and then by coefficient. Every link must be able to fail."""
    orders, _ = whole_orders({link: network.links[link].failure.order for link in graph.ends})
    ties = {link: round(-RARITY_UNIT * log) for link, log in log_coefficients(network, graph.ends).items()}
    unit = 2 * sum(map(abs, ties.values())) + 1  # The least step in order outweighs all coefficients.
    return {link: orders[link] * unit + ties[link] for link in graph.ends}


def _coefficient(graph: Graph, chances: Mapping[int, Chances[Term]], order: Order) -> Coefficient:
    """Exact, unless irrational constants make that too slow: then a ball that contains it."""
    if any(symbols(chance.down.coefficient) for chance in chances.values()):
        return _unreliability(graph, chances, order, limits.SYMBOLIC_STEPS).coefficient
    if any(isinstance(chance.down.coefficient, RationalFunction) for chance in chances.values()):
        with suppress(LimitError):
            return _unreliability(graph, chances, order, limits.IRRATIONAL_STEPS).coefficient
        values = Values(None)
        chances = {
            link: Chances(*(Term(term.order, values(Quantity(0, term.coefficient))) for term in chance))
            for link, chance in chances.items()
        }
    return _unreliability(graph, chances, order, limits.COEFFICIENT_STEPS).coefficient


def _unreliability(graph: Graph, chances: Mapping[int, Chances[Term]], order: Order, steps: int) -> Term:
    reduction = Reduction(graph, chances, UNIT_TERM)
    core, chances, of_core = reduction.core, reduction.chances, None
    if len(core.terminals) > 1:
        budget = limits.Budget(steps, "summing over the minimum cuts")
        capacities, scale = whole_orders({link: chance.down.order for link, chance in chances.items()})
        families = list(cut_families(core, capacities, int(order * scale), budget))
        in_cuts = {crossing.link for family in families for crossing in family}
        if not all(capacities[link] for link in in_cuts):
            in_no_cut = (link for link in core.ends if link not in in_cuts)
            rest = Reduction(core.contracted(in_no_cut), chances, UNIT_TERM)
            of_core = rest.unreliability(_by_frontier(rest, DISCONNECTED, budget))
        elif families:
            weights = {link: chances[link].down.coefficient for link in in_cuts}
            of_core = Term(order, sum((sum_over_cuts(family, weights, budget) for family in families), ZERO))
    term: Term | None = reduction.unreliability(of_core)
    assert term is not None and term.order == order
    return term


def _rare_reliability(graph: Graph, chances: Mapping[int, Chances[Term]]) -> Term:
    """When γ tends to 1. The order is that of the likeliest tree that joins the terminals."""
    try:
        reduction = Reduction(graph, chances, UNIT_TERM)
        budget = limits.Budget(limits.COEFFICIENT_STEPS, "summing over the likeliest routes")
        return reduction.kept * (_by_frontier(reduction, CONNECTED, budget) or UNIT_TERM)
    except LimitError:
        import networkx

        graph = graph.contracted(link for link in graph.ends if chances[link].up.order == 0).relevant()
        weighted = networkx.MultiGraph()
        weighted.add_weighted_edges_from((*ends, chances[link].up.order) for link, ends in graph.ends.items())
        if len(graph.terminals) == 2:
            return Term(simplest(networkx.dijkstra_path_length(weighted, *graph.terminals)), None)
        if len(graph.terminals) == len(weighted):
            tree = networkx.minimum_spanning_tree(weighted)
            return Term(simplest(sum(order for *_, order in tree.edges(data="weight"))), None)
        raise


def _by_frontier(reduction: Reduction[Term], outcome: int, budget: limits.Budget) -> Term | None:
    """The leading term of an outcome of the core, or None if no core is left.

    Orders are found for all states at once. Exact coefficients then follow only the leading branches.
    """
    if len(reduction.core.terminals) == 1:
        return None
    layers, chances = diagram(reduction.core, limits.COEFFICIENT_STATES), reduction.chances
    # Key 2i is link i down, and 2i + 1 the same link up.
    orders, scale = whole_orders({2 * i + up: chances[i][up].order for i in chances for up in (0, 1)})
    never = sum(orders.values()) + 1
    final = np.full(2, never, np.int64 if never < 2**61 else object)
    final[outcome] = 0
    remaining = [final]
    for link, down, up in reversed(layers):
        best = np.minimum(remaining[-1][down] + orders[2 * link], remaining[-1][up] + orders[2 * link + 1])
        remaining.append(np.concatenate((final, best)))
    remaining.reverse()
    total = ZERO
    reached: dict[int, Coefficient] = {2: ONE}
    for (link, *branches), here, ahead in zip(layers, remaining, remaining[1:], strict=False):
        budget.spend(4 * len(reached))
        following: dict[int, Coefficient] = {}
        for is_up, targets in enumerate(branches):
            order, factor = orders[2 * link + is_up], chances[link][is_up].coefficient
            for state, value in reached.items():
                target = int(targets[state - 2])
                if ahead[target] + order == here[state]:
                    following[target] = following.get(target, ZERO) + value * factor
        total = total + following.pop(outcome, ZERO)
        reached = following
    return Term(simplest(Fraction(int(remaining[0][2]), scale)), total)

"""The unavailability of independent modules, whose steady state is the product of their own.

A module's is found by state reduction (Grassmann, Taksar and Heyman), which never subtracts. It works on
exact quantities and on balls alike.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import add

from asymptotics import budget
from asymptotics.algebra.quantities import UNITY, Quantity, total
from asymptotics.errors import LimitError, RareproofError
from asymptotics.measures.listing import steady_graph
from asymptotics.models.markov import MarkovModel
from asymptotics.models.system import System
from asymptotics.reduction.outcomes import Chance, Outcome, Separated
from asymptotics.statespace.graph import StateGraph

#: Updates allowed to the reduction of one module, and the work of one in the unit of `budget`.
_MOST_UPDATES, _UPDATE_WORK = 200_000, 500


def exact_unavailability(model: MarkovModel, most_work: int) -> Quantity | None:
    """As a function of eps. None unless the model is a system of independent types, and the work will do."""
    if not isinstance(model, System) or 20 * sum(own.count + 1 for own in model.components) > most_work:
        return None
    try:
        separated = Separated(model)
        if any(len(module.variables) > 1 for module in separated.modules):
            return None
        outcomes = [
            steady_outcomes(steady_graph(module), separated.reader(index), lambda rate: rate, total)
            for index, module in enumerate(separated.modules)
        ]
        chances = separated.chances(outcomes, total, UNITY, most_work)
    except RareproofError:  # Perhaps only in a state that is never reached. Listing will tell.
        return None
    return chances.get(True, Quantity.of(0)) if False in chances else None


def added(terms: list[Chance]) -> Chance:
    return reduce(add, terms)


def steady_outcomes(
    graph: StateGraph,
    outcome_of: Callable[[Sequence[int]], Outcome],
    number: Callable[[Quantity], Chance],
    total: Callable[[list[Chance]], Chance],
) -> dict[Outcome, Chance]:
    """The chance of each, on a graph whose states all lead to each other."""
    rates = [
        {
            t: number(step.rate)
            for t, step in zip(graph.targets[state], graph.rows[state].transitions, strict=True)
        }
        for state in range(len(graph.states))
    ]
    weights: dict[Outcome, list[Chance]] = {}
    for state, weight in zip(graph.states, _steady_weights(rates, number(UNITY), total), strict=True):
        weights.setdefault(outcome_of(state), []).append(weight)
    sums = {outcome: total(each) for outcome, each in weights.items()}
    whole = total(list(sums.values()))
    return {outcome: weight / whole for outcome, weight in sums.items()}


def _steady_weights(
    rates: Sequence[dict[int, Chance]], one: Chance, total: Callable[[list[Chance]], Chance]
) -> list[Chance]:
    sources: list[set[int]] = [set() for _ in rates]
    for source, row in enumerate(rates):
        for target in row:
            sources[target].add(source)
    shares: list[Mapping[int, Chance]] = []
    updates = 0
    for state in range(len(rates) - 1, 0, -1):
        row = rates[state]
        leaving = total(list(row.values()))
        shares.append({at: rates[at].pop(state) / leaving for at in sorted(sources[state]) if at < state})
        budget.spend(_UPDATE_WORK * (work := len(shares[-1]) * len(row)))
        if (updates := updates + work) > _MOST_UPDATES:
            raise LimitError("a module is too large for state reduction")
        for source, share in shares[-1].items():
            own = rates[source]
            for target, rate in row.items():
                if target != source:
                    own[target] = own[target] + share * rate if target in own else share * rate
                    sources[target].add(source)
    weights = [one]
    for inflow in reversed(shares):
        weights.append(total([weights[source] * share for source, share in inflow.items()]))
    return weights

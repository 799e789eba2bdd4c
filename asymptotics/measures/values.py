"""The measures of a model at one eps, each with a small relative error however small or large it is."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING

from asymptotics.algebra.values import Values, Wide, split, wide
from asymptotics.markov.numeric import AtEps
from asymptotics.measures.cycles import time_to_end, unavailability_parts
from asymptotics.measures.listing import MOST_STATES, able_to_fail, list_states, steady_graph
from asymptotics.models.markov import MarkovModel
from asymptotics.statespace.graph import INITIAL, StateGraph

if TYPE_CHECKING:
    from asymptotics.measures.transient import Rates


def mttf(model: MarkovModel, eps: Fraction | None, most_states: int = MOST_STATES) -> Wide:
    graph = list_states(model, most_states)
    at = AtEps(graph, eps)
    return at.solve(time_to_end(graph)) / at.mean()


def unavailability(model: MarkovModel, eps: Fraction | None, most_states: int = MOST_STATES) -> Wide:
    graph = steady_graph(model, most_states)
    parts = unavailability_parts(graph, AtEps(graph, eps).solve)
    return parts[0] / parts[1] if parts else Wide(0)


def unreliability(
    model: MarkovModel, eps: Fraction | None, time: Fraction, most_states: int = MOST_STATES
) -> Wide:
    from asymptotics.measures.transient import failed_by  # Imports numpy.

    graph, values = list_states(model, most_states), Values(eps)
    graph.check_at(values)
    able = able_to_fail(graph)
    if INITIAL not in able or not time:
        return Wide(0)
    return failed_by(rates_among(graph, filter(able.__contains__, graph.rows), values), wide(time))


def rates_among(graph: StateGraph, states: Iterable[int], values: Values) -> Rates:
    """Any other up state counts as one that cannot fail."""
    from asymptotics.measures.transient import Rates

    position = {state: at for at, state in enumerate(states)}
    failed, safe = len(position), len(position) + 1
    entries = [
        (
            at,
            position.get(target, failed if graph.is_failed(target) else safe),
            *split(values(transition.rate)),
        )
        for state, at in position.items()
        for target, transition in zip(graph.targets[state], graph.rows[state].transitions, strict=True)
    ]
    return Rates.of(len(position), entries, graph.model.counts_steps)

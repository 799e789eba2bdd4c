"""The measures of a model at one eps, each with a small relative error however small or large it is."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

from asymptotics.algebra.values import Values, Wide, split, wide
from asymptotics.markov.numeric import AtEps
from asymptotics.measures.cycles import time_to_end, unavailability_parts
from asymptotics.measures.listing import MOST_STATES, able_to_fail, list_states, steady_graph
from asymptotics.measures.product_form import NotIndependentError, ProductForm
from asymptotics.models.markov import MarkovModel
from asymptotics.statespace.graph import INITIAL


def mttf(model: MarkovModel, eps: Fraction | None, most_states: int = MOST_STATES) -> Wide:
    graph = list_states(model, most_states)
    at = AtEps(graph, eps)
    return at.solve(time_to_end(graph)) / at.mean()


def unavailability(model: MarkovModel, eps: Fraction | None, most_states: int = MOST_STATES) -> Wide:
    with suppress(NotIndependentError):
        form, values = ProductForm(model), Values(eps)
        for rate, what in form.rates:
            values.positive(rate, what)
        return wide(values(form.unavailability))
    graph = steady_graph(model, most_states)
    parts = unavailability_parts(graph, AtEps(graph, eps).solve)
    return parts[0] / parts[1] if parts else Wide(0)


def unreliability(
    model: MarkovModel, eps: Fraction | None, time: Fraction, most_states: int = MOST_STATES
) -> Wide:
    from asymptotics.measures.transient import Rates, failed_by  # Imports numpy.

    graph, values = list_states(model, most_states), Values(eps)
    graph.check_at(values)
    able = able_to_fail(graph)
    if INITIAL not in able or not time:
        return Wide(0)
    position = {state: at for at, state in enumerate(filter(able.__contains__, graph.rows))}
    failed, safe = len(position), len(position) + 1
    entries = [
        (at, position.get(target, failed if target in able else safe), *split(values(transition.rate)))
        for state, at in position.items()
        for target, transition in zip(graph.targets[state], graph.rows[state].transitions, strict=True)
    ]
    return failed_by(Rates.of(len(position), entries, model.counts_steps), wide(time))

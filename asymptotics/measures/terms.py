"""The leading terms in eps of the mean time to failure and of the unavailability."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from asymptotics.activity import doing
from asymptotics.algebra.terms import Order, Term
from asymptotics.errors import LimitError, RareproofError
from asymptotics.linear.equations import Equations
from asymptotics.linear.leading_terms import solve_finite
from asymptotics.markov.moments import mean_terms
from asymptotics.measures.cycles import time_equations, time_to_end, unavailability_parts
from asymptotics.measures.listing import down_states, steady_graph, total_rate
from asymptotics.measures.product_form import exact_unavailability
from asymptotics.models.markov import MarkovModel
from asymptotics.statespace.explorer import StateExplorer
from asymptotics.statespace.graph import INITIAL, StateGraph, TooManyStatesError, explored_graph
from asymptotics.structure.repairable import highly_reliable

#: What may be spent on the unavailability, which needs states that γ does not.
_QUICK_STATES = 1000
_QUICK_PRODUCT_WORK = 300_000
_NEVER_DOWN = "the unavailability is 0, because the model is never down in the long run"


@doing("finding the leading terms of the mttf and the unavailability")
def leading_terms(model: MarkovModel, graph: StateGraph) -> dict[str, Term | str]:
    """For "mttf" and "unavailability": the leading term, or the reason why there is none."""
    return {
        "mttf": _or_reason(lambda: _mttf(model, graph)),
        "unavailability": _or_reason(lambda: _unavailability(model)),
    }


def _or_reason(find: Callable[[], Term | str]) -> Term | str:
    try:
        return find()
    except TooManyStatesError:
        return f"it depends on more than {_QUICK_STATES:,} states; `exact` or `estimate` gives its value"
    except RareproofError as error:  # A fault in a failed state must not stop the verdicts on γ.
        return str(error)


def _term(equations: Equations) -> Term:
    return solve_finite(equations).terms[INITIAL]


def _mttf(model: MarkovModel, graph: StateGraph) -> Term:
    if graph.is_complete:
        mean = mean_terms(graph)  # If this met a limit, the time would meet it too, and as slowly.
        return _term(time_to_end(graph)) / mean.terms[INITIAL]
    if not highly_reliable(model) or not graph.live:
        raise LimitError("it may depend on states that were not listed; `estimate` gives its value")
    return _first_stay(model) / mean_terms(graph).terms[INITIAL]


def _first_stay(model: MarkovModel) -> Term:
    """In a highly reliable model the rest of a cycle takes a time of order 0, which is nothing to this."""
    return (1 / total_rate(model.transitions(model.initial))).term


def _unavailability(model: MarkovModel) -> Term | str:
    if (chance := exact_unavailability(model, _QUICK_PRODUCT_WORK)) is not None:
        return chance.term if chance else _NEVER_DOWN
    if highly_reliable(model):
        near = _nearest_states(model)
        down = down_states(near)
        return _term(time_equations(near, down)) / _first_stay(model) if down else _NEVER_DOWN
    parts = unavailability_parts(steady_graph(model, _QUICK_STATES), _term)
    return parts[0] / parts[1] if parts else _NEVER_DOWN


def _nearest_states(model: MarkovModel) -> StateGraph:
    """The states that a cycle reaches with no higher order than its likeliest failed state.

    The model is highly reliable, so every stay has order 0 and every loop has positive order. A path through
    any other state then adds down time of a higher order.
    """
    explorer = StateExplorer(model, through_failed=True)

    def orders(state: int) -> list[Order]:
        rates = [transition.rate.order for transition in explorer.transitions[state]]
        fastest = min(rates, default=0)
        return [order - fastest for order in rates]

    search, least = explorer.likeliest_first(orders), inf
    for state in search:
        if search.distances[state] > least:
            break
        if len(explorer.targets) == _QUICK_STATES:
            raise TooManyStatesError
        if model.is_failed(explorer.states[state]):
            least = search.distances[state]
    return explored_graph(explorer)

"""The states that a measure depends on, and whether the measure exists.

Unlike γ, a measure may go on through failed states, and may meet states that have no way out.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from asymptotics.algebra.quantities import Quantity, total
from asymptotics.errors import InputError, quoted
from asymptotics.linear.equations import reached, reversed_edges
from asymptotics.linear.shortest_paths import components
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.statespace.graph import INITIAL, StateGraph, listed_graph

MOST_STATES = 100_000


class NoSuchMeasureError(InputError):
    """The mean time to failure is infinite, or there is no steady state."""


def list_states(
    model: MarkovModel, most_states: int = MOST_STATES, *, through_failed: bool = False, start: State = None
) -> StateGraph:
    """With `through_failed`, failed states have rows too. `start` takes the place of the initial state."""
    return listed_graph(
        model, most_states, "the measure depends on more than {:,} states", through_failed, start
    )


def total_rate(transitions: Sequence[Transition]) -> Quantity:
    return total(transition.rate for transition in transitions)


def down_states(graph: StateGraph) -> set[int]:
    return {number for number in graph.rows if graph.model.is_failed(graph.states[number])}


def able_to_fail(graph: StateGraph) -> Collection[int]:
    """The failed states, and those that lead to one."""
    return graph.leading_to_failure(graph.targets)


def check_fails_surely(graph: StateGraph) -> None:
    able = able_to_fail(graph)
    if INITIAL not in able:
        raise cannot_fail()
    for state in graph.rows:
        if state not in able:
            raise never_fails(graph.label(state))


def cannot_fail() -> NoSuchMeasureError:
    return NoSuchMeasureError("the mean time to failure is infinite, because the model cannot fail")


def never_fails(label: str) -> NoSuchMeasureError:
    return NoSuchMeasureError(
        f"the mean time to failure is infinite, because the model can reach the state {quoted(label)} and "
        "never fails from there; the measure unreliability still applies"
    )


def never_recovers(label: str) -> NoSuchMeasureError:
    return NoSuchMeasureError(
        f"there is no steady state, and so no unavailability: once in the state {quoted(label)} the model is "
        "never up again; give the failed states a repair, or use the measure mttf or unreliability"
    )


def several_steady_states(first: str, second: str) -> NoSuchMeasureError:
    return NoSuchMeasureError(
        "there is no single steady state, and so no unavailability: the model can settle round "
        f"{quoted(first)} or round {quoted(second)}, and neither leads to the other"
    )


def recurrent_state(graph: StateGraph) -> int:
    """A state that the model keeps coming back to; the initial one if possible. Failed states need rows."""
    if len(reached([INITIAL], reversed_edges(graph.targets))) == len(graph.rows):
        return INITIAL
    down = down_states(graph)
    closed = []
    for states in map(set, components(graph.targets)):
        if all(states.issuperset(graph.targets[state]) for state in states):
            if states <= down:
                raise never_recovers(graph.label(min(states)))
            closed.append(min(states - down))
    if len(closed) > 1:
        raise several_steady_states(*graph.labels(sorted(closed)[:2]))
    return closed[0]


def steady_graph(model: MarkovModel, most_states: int = MOST_STATES) -> StateGraph:
    """The states of the steady state, failed ones included, numbered from an up state among them."""
    graph = list_states(model, most_states, through_failed=True)
    start = recurrent_state(graph)
    if start == INITIAL:
        return graph
    return list_states(model, most_states, through_failed=True, start=graph.states[start])

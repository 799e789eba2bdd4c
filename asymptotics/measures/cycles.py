"""The measures that are ratios of two means over one cycle.

A cycle starts afresh at each return to the initial state. So by Wald's identity the mean time to failure is
E[time until the cycle returns or fails] / γ, and by the renewal-reward theorem the unavailability is
E[down time in a cycle] / E[length of a cycle], where that cycle goes on through failed states.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from asymptotics.algebra.quantities import Quantity, total
from asymptotics.linear.equations import REWARD, Equations, reached, reversed_edges
from asymptotics.measures.listing import check_fails_surely, down_states, total_rate
from asymptotics.statespace.graph import INITIAL, StateGraph

T = TypeVar("T")


def holding_times(graph: StateGraph, states: Collection[int]) -> dict[int, Quantity]:
    return {state: 1 / total_rate(graph.rows[state].transitions) for state in states}


def reward_equations(graph: StateGraph, rewards: Mapping[int, Quantity]) -> Equations:
    """x[s] = the mean reward collected from s until the initial state, or one without a row, is entered."""
    edges = {s: [t for t in targets if t != INITIAL] for s, targets in graph.targets.items()}
    earning = reached(rewards, reversed_edges(edges))
    rows, lost = {}, {}
    for state in sorted(earning):
        rows[state] = {t: p for t, p, _ in graph.steps(state) if t != INITIAL and t in earning}
        lost[state] = total(p for target, p, _ in graph.steps(state) if target not in rows[state])
        if state in rewards:
            rows[state][REWARD] = rewards[state]
    return Equations(rows, lost)


def time_equations(graph: StateGraph, states: Collection[int]) -> Equations:
    """The same for the time spent in `states`."""
    return reward_equations(graph, holding_times(graph, states))


def time_to_end(graph: StateGraph) -> Equations:
    """The numerator of the mean time to failure, which is refused if it is infinite."""
    check_fails_surely(graph)
    return time_equations(graph, graph.rows)


def unavailability_parts(graph: StateGraph, solve: Callable[[Equations], T]) -> tuple[T, T] | None:
    """The numerator and the denominator on a `steady_graph`, or None if the model is never down."""
    if not (down := down_states(graph)):
        return None
    return solve(time_equations(graph, down)), solve(time_equations(graph, graph.rows))

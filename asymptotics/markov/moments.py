"""The moments of one replication as sums over paths.

A replication scores Z = ∏ P/P′ if it fails and 0 if it returns, so E[Z^j] is the sum over failing
paths of ∏ P^j / P′^(j−1). Only live states matter.
"""

from __future__ import annotations

from asymptotics.algebra import trials
from asymptotics.algebra.precision import BALL_BITS, Precision
from asymptotics.algebra.quantities import UNITY, Quantity, power_ratio, total
from asymptotics.linear.equations import REWARD, Divergence, Equations
from asymptotics.linear.leading_terms import Solution, solve
from asymptotics.memo import remembered_with_limits
from asymptotics.statespace.graph import INITIAL, StateGraph


def moment_equations(graph: StateGraph, power: int) -> Equations:
    """x[s] = E[Z^power] for a replication that starts in s. Empty if none can fail."""
    return _equations(graph.with_same_paths if power == 1 else graph, power)


def moment_terms(graph: StateGraph, power: int, exactly: bool = False) -> Solution | Divergence:
    """The leading terms of those equations. Every unbiased scheme shares those of the mean."""
    return _terms(moment_equations(graph, power), exactly or trials.is_under_way())


def mean_terms(graph: StateGraph, exactly: bool = False) -> Solution:
    solution = moment_terms(graph, 1, exactly)
    assert isinstance(solution, Solution)  # A sum of probabilities cannot diverge.
    return solution


_terms = remembered_with_limits(solve)


@remembered_with_limits
def _equations(graph: StateGraph, power: int) -> Equations:
    rows = {}
    with Precision(BALL_BITS):
        for state, onward in graph.onward.items():
            kept = set(onward)
            rows[state] = {t: power_ratio(p, drawn, power) for t, p, drawn in graph.steps(state) if t in kept}
    if power > 1 and any(graph.rows[state].sampled is not graph.rows[state].original for state in rows):
        return Equations(rows)
    lost = {s: total(p for target, p, _ in graph.steps(s) if target not in row) for s, row in rows.items()}
    return Equations(rows, lost)


def arrival_equations(moment: Equations) -> Equations:
    """The same weights summed forwards: x[s] is the total weight of the paths from the initial state to s."""
    rows: dict[int, dict[int, Quantity]] = {state: {} for state in moment.rows if state != INITIAL}
    for source, row in moment.rows.items():
        for target, entry in row.items():
            if target in rows:
                rows[target][source] = entry
    return Equations(rows)


def cost_equations(graph: StateGraph) -> Equations:
    """x[s] = the expected number of steps, under the scheme, until the cycle ends."""
    rows, lost = {}, {}
    for state in graph.drawn:
        steps = [(target, sampled) for target, _, sampled in graph.steps(state) if sampled]
        rows[state] = {t: sampled for t, sampled in steps if t != INITIAL and not graph.is_failed(t)}
        lost[state] = total(sampled for target, sampled in steps if target not in rows[state])
        rows[state][REWARD] = UNITY
    return Equations(rows, lost)

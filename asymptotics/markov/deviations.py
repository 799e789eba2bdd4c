"""Central moments when E[Z²] − γ² cancels at leading order, that is, when the relative error vanishes.

Let μ(x) be the mean score from x. The likelihood ratio so far, times μ, is a martingale from γ to Z.
The step x → y moves it by the ratio so far times δ(x, y) = P·μ(y)/P′ − μ(x). Write

    T_j = Σ_x (weight of the paths to x under P^j / P′^(j−1)) · Σ_y P′·|δ(x, y)|^j

for the sum of the j-th absolute moments of its steps. T_2 is the variance, with no large terms
subtracted. T_3 is at most a constant times E|Z − γ|³ (Burkholder). If the weights for j = 3 have no
critical class they decay geometrically with the number of steps, and then Minkowski's inequality
shows that T_3 has exactly the order of E|Z − γ|³.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

from asymptotics.algebra import coefficients
from asymptotics.algebra.coefficients import ONE
from asymptotics.algebra.quantities import UNITY, ExactForms, Expansion, Quantity, depths
from asymptotics.algebra.series import Series
from asymptotics.algebra.terms import UNIT_TERM, Order, Term, add_terms
from asymptotics.errors import LimitError
from asymptotics.linear.leading_terms import Solution, solve_finite
from asymptotics.markov.moments import arrival_equations
from asymptotics.memo import remembered_with_limits
from asymptotics.statespace.graph import INITIAL, StateGraph


@dataclass(frozen=True)
class StepMoment:
    """The leading term of T_j, and the transition that contributes most to it."""

    term: Term
    state: int
    target: int
    arrival: Solution


class Deviations:
    def __init__(self, graph: StateGraph, mean: Solution) -> None:
        self.graph = graph
        self.mean = mean

    @cached_property
    def depths(self) -> list[Order]:
        rows = [self.graph.rows[state] for state in self.graph.live]
        return list(depths(q for row in rows for q in (*row.original, *row.sampled)))

    @remembered_with_limits
    def _at(self, depth: Order) -> dict[tuple[int, int], Series]:
        expand = Expansion(depth)
        mu = self.mean.series(expand)
        found = {}
        for state, onward in self.mean.equations.rows.items():
            for target, original, sampled in self.graph.steps(state):
                if target in onward:
                    ratio = expand(original / sampled)
                    found[state, target] = (ratio * mu[target] if target in mu else ratio) - mu[state]
                elif sampled:
                    found[state, target] = -mu[state]
        return found

    def step_moment(self, power: int, moment: Solution) -> StepMoment:
        """`moment` solves E[Z^power], and the variance is not 0."""
        arrival = solve_finite(arrival_equations(moment.equations))  # It has the cycles of `moment`.
        for depth in self.depths:
            certain, unknown = {}, []
            for (state, target), deviation in self._at(depth).items():
                weight = arrival.term(state) * self.graph.step(state, target)[1].term
                if leading := deviation.leading:
                    size = Term(leading.order, leading.coefficient * coefficients.sign(leading.coefficient))
                    certain[state, target] = weight * size**power
                else:
                    unknown.append(weight.order + power * deviation.error)
            term = add_terms(certain.values())
            if term and all(order > term.order for order in unknown):
                leaders = [step for step in certain if certain[step].order == term.order]
                largest = max(leaders, key=lambda step: coefficients.tie_break(certain[step].coefficient))
                return StepMoment(term, *largest, arrival)
        raise LimitError("the variance cancels to every order tried, yet could not be shown to be 0")

    def all_vanish(self) -> bool:
        """Whether the variance is 0. A first look at the series spares most models the exact test."""
        shows_a_term = any(series.terms for series in self._at(self.depths[0]).values())
        return not shows_a_term and is_constant(self.graph)

    def central_moment(self, moments: list[Solution], order: Order) -> Series:
        """E[(Z − γ)^j] from the solutions for E[Z] to E[Z^j], until a term shows or `order` is reached."""
        power = len(moments)
        for depth in self.depths:
            expand = Expansion(depth)
            raw = [Series.of(UNIT_TERM, depth), *(moment.series(expand)[INITIAL] for moment in moments)]
            if raw[1].terms:
                signs = [Term(0, ONE * comb(power, i) * (-1) ** (power - i)) for i in range(power + 1)]
                central = Series.sum(
                    (raw[i] * raw[1] ** (power - i)).scaled(signs[i]) for i in range(power + 1)
                )
                if central.terms or central.error >= order:
                    return central
        raise LimitError("a central moment cancels to every order tried")


def is_constant(graph: StateGraph) -> bool:
    """True only if every replication has the same score, by exact arithmetic.

    That is so when no drawn transition leaves the failing paths, and the likelihood ratio from a
    state to failure is the same along all of them.
    """
    if graph.is_exact:
        return True
    if any(len(graph.onward.get(state, ())) < len(targets) for state, targets in graph.drawn.items()):
        return False
    ratio: dict[int, Quantity] = {}

    def through(state: int, target: int) -> Quantity:
        original, sampled = graph.step(state, target)
        return original / sampled * ratio[target]

    for state, target in graph.leading_to_failure(graph.onward).items():
        ratio[state] = UNITY if target is None else through(state, target)
    pairs = [
        (through(state, target), ratio[state]) for state in graph.onward for target in graph.onward[state]
    ]
    exact = ExactForms(quantity for pair in pairs for quantity in pair)
    try:
        return all(a.term.compare(b.term) == 0 and exact.vanishes(exact(a) - exact(b)) for a, b in pairs)
    except LimitError:
        return False

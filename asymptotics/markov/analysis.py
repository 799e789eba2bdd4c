"""The leading terms of everything that a verdict on a model and a scheme rests on, each found once."""

from __future__ import annotations

from functools import cached_property
from typing import Literal, TypeAlias

from flint import ctx

from asymptotics.algebra.terms import Term
from asymptotics.linear.equations import Divergence, Equations, reached, reversed_edges
from asymptotics.linear.leading_terms import Solution, solve
from asymptotics.markov.deviations import Deviations, StepMoment
from asymptotics.markov.graph import INITIAL, StateGraph
from asymptotics.markov.moments import cost_equations, moment_equations
from asymptotics.markov.witnesses import dropped_path
from asymptotics.schemes.scheme import Scheme
from asymptotics.verdicts import Witness

Variance: TypeAlias = Term | Literal["infinite", "zero"]

#: For the coefficients that are kept as balls.
BALL_BITS = 512


def solved(equations: Equations) -> Solution | Divergence:
    with ctx.workprec(BALL_BITS):
        return solve(equations)


def solved_finite(equations: Equations) -> Solution:
    """For sums of probabilities, which cannot diverge."""
    solution = solved(equations)
    assert isinstance(solution, Solution)
    return solution


class Analysis:
    """Any attribute may raise `LimitError`."""

    def __init__(self, original: StateGraph, scheme: Scheme) -> None:
        self.original = original
        self.scheme = scheme
        self.graph = original.under(scheme)
        self._moments: dict[int, Solution | Divergence] = {}

    @cached_property
    def dropped(self) -> Witness | None:
        """A failing path that the scheme never draws, which makes it biased."""
        return dropped_path(self.original, self.graph)

    @cached_property
    def gamma(self) -> Term | None:
        """None if the model cannot fail."""
        solution = solved_finite(moment_equations(self.original, 1)) if self.dropped else self.mean
        return solution.terms.get(INITIAL)

    @property
    def mean(self) -> Solution:
        """E[Z] from each live state."""
        solution = self.moment(1)
        assert isinstance(solution, Solution)
        return solution

    def moment(self, power: int) -> Solution | Divergence:
        if power not in self._moments:
            self._moments[power] = solved(moment_equations(self.graph, power))
        return self._moments[power]

    @cached_property
    def cancels(self) -> bool:
        """Whether E[Z²] and E[Z]² have the same leading term."""
        second = self.moment(2)
        return (
            isinstance(second, Solution) and second.terms[INITIAL].compare(self.mean.terms[INITIAL] ** 2) == 0
        )

    @cached_property
    def deviations(self) -> Deviations:
        return Deviations(self.graph, self.mean)

    def step_moment(self, power: int) -> StepMoment:
        moment = self.moment(power)
        assert isinstance(moment, Solution)
        return self.deviations.step_moment(power, moment)

    @cached_property
    def variance(self) -> Variance:
        if not self.graph.live:
            return "zero"
        second = self.moment(2)
        if isinstance(second, Divergence):
            return "infinite"
        if self.cancels:
            return "zero" if self.deviations.all_vanish() else self.step_moment(2).term
        square, mean_squared = second.terms[INITIAL], self.mean.terms[INITIAL] ** 2
        if square.order < mean_squared.order:
            return square
        return Term(square.order, square.coefficient - mean_squared.coefficient)

    @cached_property
    def growing_cost(self) -> Solution | None:
        """The expected steps in a replication of an unbiased scheme; None if they stay bounded."""
        graph = self.graph
        likely = {s: [t for t, _, p in graph.steps(s) if p and p.order == 0] for s in graph.drawn}
        sources = reversed_edges(likely)
        can_end = reached([INITIAL, *filter(graph.is_failed, sources)], sources)
        if all(state in can_end for state in likely):
            return None
        cost = solved_finite(cost_equations(graph))
        return cost if cost.terms[INITIAL].order < 0 else None

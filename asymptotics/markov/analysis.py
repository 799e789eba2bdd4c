"""The leading terms of everything that a verdict on a model and a scheme rests on, each found once."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Literal, TypeAlias

from asymptotics.algebra.coefficients import UncertainSignError
from asymptotics.algebra.precision import BALL_BITS, Precision
from asymptotics.algebra.terms import Term
from asymptotics.errors import LimitError
from asymptotics.linear.equations import Divergence
from asymptotics.linear.leading_terms import Solution, solve_finite
from asymptotics.markov.deviations import Deviations, StepMoment
from asymptotics.markov.moments import cost_equations, mean_terms, moment_terms
from asymptotics.markov.partial import POWERS, leading_part
from asymptotics.markov.witnesses import dropped_path
from asymptotics.memo import remembered_with_limits
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.graph import INITIAL, too_many_states
from asymptotics.statespace.space import StateSpace
from asymptotics.verdicts import Witness

Variance: TypeAlias = Term | Literal["infinite", "zero"]


class Analysis:
    """Any attribute may raise `LimitError`."""

    def __init__(
        self,
        space: StateSpace,
        scheme: Scheme,
        whole: bool = False,
        is_listable: Callable[[], bool] | None = None,
    ) -> None:
        """A large model is searched rather than listed where that is sound, unless it is wanted `whole`.

        `is_listable` may know sooner than a listing would that the states are too many.
        """
        self.space = space
        self.scheme = scheme
        part = None
        with suppress(LimitError):
            part = None if whole else leading_part(space, scheme)
        if not (part or space.is_small or is_listable is None or is_listable()):
            raise too_many_states()
        self.original, self.graph = part or (space.graph(), space.graph().under(scheme))
        #: The powers whose moments had to be solved again, with exact coefficients.
        self._exact: set[int] = set()

    @cached_property
    def dropped(self) -> Witness | None:
        """A failing path that the scheme never draws, which makes it biased."""
        return dropped_path(self.original, self.graph)

    @cached_property
    def gamma(self) -> Term | None:
        """None if the model cannot fail."""
        solution = mean_terms(self.original) if self.dropped else self.mean
        return solution.terms.get(INITIAL)

    @property
    def mean(self) -> Solution:
        """E[Z] from each live state."""
        return mean_terms(self.graph, 1 in self._exact)

    def moment(self, power: int) -> Solution | Divergence:
        assert self.graph.is_complete or power in POWERS
        return moment_terms(self.graph, power, power in self._exact)

    @property
    @remembered_with_limits
    def cancels(self) -> bool:
        """Whether E[Z²] and E[Z]² have the same leading term.

        Balls cannot show that two terms are equal, so then both moments are solved again, exactly.
        """

        def agree() -> bool:
            second = self.moment(2)
            if isinstance(second, Divergence):
                return False
            return not second.terms[INITIAL].compare(self.mean.terms[INITIAL] ** 2)

        with Precision(BALL_BITS):
            with suppress(UncertainSignError):
                if not agree():
                    return False
            for power in (1, 2):
                if isinstance(found := self.moment(power), Solution) and not found.is_exact:
                    moment_terms(self.graph, power, exactly=True)  # If this meets a limit, the balls stay.
                    self._exact.add(power)
            return agree()

    @cached_property
    def deviations(self) -> Deviations:
        if not self.graph.is_complete:
            raise LimitError("how fast the error vanishes depends on states that are too many to list")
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
        if self.graph.is_exact:
            return "zero"
        if self.cancels:
            return "zero" if self.deviations.all_vanish() else self.step_moment(2).term
        with Precision(BALL_BITS):
            square, mean_squared = second.terms[INITIAL], self.mean.terms[INITIAL] ** 2
            if square.order < mean_squared.order:
                return square
            return Term(square.order, square.coefficient - mean_squared.coefficient)

    @cached_property
    def growing_cost(self) -> Solution | None:
        """The expected steps in a replication of an unbiased scheme; None if they stay bounded."""
        graph = self.graph
        if not graph.is_complete:
            return None  # In a highly reliable model, no scheme that is searched has a cycle of order 0.
        likely = {s: [t for t, _, p in graph.steps(s) if p and p.order == 0] for s in graph.drawn}
        if not graph.trapped(likely):
            return None
        cost = solve_finite(cost_equations(graph))
        return cost if cost.terms[INITIAL].order < 0 else None

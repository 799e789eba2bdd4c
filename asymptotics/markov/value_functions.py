"""How failure looks from each state: how far it is, and approximations μ̂ of its chance μ.

Each function takes an up state other than the initial one, or a failed one. It reads the listed graph
or, in a large model, a search; both give the same value.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from math import inf
from typing import Any

from asymptotics import limits
from asymptotics.algebra import coefficients
from asymptotics.algebra.coefficients import Coefficient
from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity, total
from asymptotics.algebra.rational_functions import require_number
from asymptotics.algebra.values import logarithm
from asymptotics.errors import InapplicableError, LimitError, quoted
from asymptotics.linear.elimination import absorption_chances, eliminate, total_outflow
from asymptotics.linear.equations import REWARD, Divergence
from asymptotics.linear.leading_terms import Solution, tight_entries
from asymptotics.linear.search import IterativeDeepening
from asymptotics.linear.shortest_paths import components, finite_distances
from asymptotics.markov.moments import mean_terms, moment_equations
from asymptotics.models.markov import State
from asymptotics.models.system import System
from asymptotics.statespace.graph import StateGraph
from asymptotics.statespace.space import StateSpace

Steps = Sequence[tuple[State, Quantity]]
#: A function of the state, with 0 where failure is out of reach.
Approximation = Callable[[State], Quantity]


class AcyclicSum:
    """A value for each state: the sum of P times the value over some of its steps, which form no cycle."""

    def __init__(self, define: Callable[[State], Steps | Quantity]) -> None:
        self._define = define
        self._known: dict[State, Quantity] = {}

    def __call__(self, state: State) -> Quantity:
        known = self._known
        stack: list[tuple[State, Steps | None]] = [(state, None)]
        while stack:
            top, steps = stack.pop()
            if steps is not None:
                known[top] = total(probability * known[target] for target, probability in steps)
            elif top not in known:
                if isinstance(definition := self._define(top), Quantity):
                    known[top] = definition
                else:
                    stack += [(top, definition), *((target, None) for target, _ in definition)]
        return known[state]


class ValueFunctions:
    def __init__(
        self, space: StateSpace, orbits: Callable[[StateSpace], StateSpace | None] | None = None
    ) -> None:
        """`orbits` lumps a model that is too large to list, if it can."""
        self.space, self._orbits = space, orbits
        self.model = space.model
        #: Over a large class of likely cycles, its coefficients are balls.
        self.least_order_paths: Approximation = AcyclicSum(lambda s: self._least_order_steps(s, False))
        #: The same function, with exact coefficients if the work allows. A vanishing error needs them.
        self.exact_least_order_paths: Approximation = AcyclicSum(lambda s: self._least_order_steps(s, True))
        self.likeliest_path: Approximation = AcyclicSum(self._likeliest_step)

    @cached_property
    def _graph(self) -> StateGraph:
        if self._orbits and not self.space.fits(limits.STATES) and (lumped := self._orbits(self.space)):
            return lumped.graph()
        return self.space.graph()

    @cached_property
    def _numbers(self) -> dict[State, int]:
        return {state: number for number, state in enumerate(self._graph.states)}

    def _number(self, state: State) -> int:
        return self._numbers[self._graph.model.representative(state)]

    @cached_property
    def _mean(self) -> Solution:
        return mean_terms(self._graph)

    @cached_property
    def _exact_mean(self) -> Solution:
        with suppress(LimitError):
            return self._mean if self._mean.is_exact else mean_terms(self._graph, exactly=True)
        return self._mean

    def leading_term(self, state: State) -> Quantity:
        """The leading term of μ; in the initial state, of γ."""
        value = self.exact_least_order_paths(state)
        return Quantity.of(value.term) if value else NOTHING

    @cached_property
    def _dominant(self) -> dict[int, list[int] | None]:
        """None for the states on a cycle of leading transitions, or in a critical class."""
        dominant = self._mean.dominant()
        cyclic = {state for group in components(dominant) if len(group) > 1 for state in group}
        cyclic |= self._mean.eliminated
        return {state: None if state in cyclic else targets for state, targets in dominant.items()}

    def _least_order_steps(self, state: State, exactly: bool) -> Steps | Quantity:
        if self.space.structure:
            return self.searched_steps(state)
        number = self._number(state)
        if number not in self._dominant:
            return UNITY if self._graph.is_failed(number) else NOTHING
        targets = self._dominant[number]
        if targets is None:
            return Quantity.of((self._exact_mean if exactly else self._mean).terms[number])
        return [(self._graph.states[target], self._graph.step(number, target)[0]) for target in targets]

    def searched_steps(self, state: State) -> Steps | Quantity:
        """In a large model, the first steps of the paths of least order."""
        search = self.space.likeliest
        if search.distance(state) == inf:
            return NOTHING
        if not (tight := set(search.tight[state])):
            return UNITY
        row = self.space.row(state)
        return [
            (t.target, p) for t, p in zip(row.transitions, row.original, strict=True) if t.target in tight
        ]

    def _likeliest_step(self, state: State) -> Steps | Quantity:
        """The path of least order and then greatest coefficient; among equals, the first transition."""
        if self.space.structure:
            steps = self.searched_steps(state)
            if isinstance(steps, Quantity):
                return steps
            costs = [_surprise(p.coefficient) + self._searched_surprise(target) for target, p in steps]
        else:
            self.space.graph()  # The orbits will not do, since the likeliest path is one of the real ones.
            number = self._number(state)
            rows, to_go = self._surprises
            if number not in rows:
                return UNITY if self._graph.is_failed(number) else NOTHING
            steps = [(self._graph.states[t], self._graph.step(number, t)[0]) for t in rows[number]]
            costs = [surprise + to_go[target] for target, surprise in rows[number].items()]
        tied = min(costs) + STEP_SURPRISE / 2
        return [next(step for step, cost in zip(steps, costs, strict=True) if cost <= tied)]

    @cached_property
    def _surprises(self) -> tuple[dict[int, dict[int, float]], dict[int, float]]:
        found = tight_entries(self._mean.equations.rows)
        assert not isinstance(found, Divergence)  # No cycle of probabilities is negative.
        surprises = {state: {t: _surprise(c) for t, c in row.items()} for state, row in found[1].items()}
        return surprises, finite_distances(surprises)

    @cached_property
    def _searched_surprise(self) -> Callable[[State], float]:
        @cache
        def to_go(state: State) -> float:
            if isinstance(steps := self.searched_steps(state), Quantity):
                return 0
            return min(_surprise(p.coefficient) + to_go(target) for target, p in steps)

        return to_go

    def exact(self, state: State) -> Quantity:
        """μ itself."""
        number = self._number(state)
        return UNITY if self._graph.is_failed(number) else self._exact.get(number, NOTHING)

    @cached_property
    def _exact(self) -> dict[int, Quantity]:
        equations = moment_equations(self._graph, 1)
        assert equations.lost is not None
        rows = {s: {**row, REWARD: equations.lost[s]} for s, row in equations.rows.items()}
        try:
            steps = eliminate(rows, list(rows), total_outflow, limits.ELIMINATION_STEPS // 30)
        except LimitError:
            raise LimitError("the zero-variance scheme is for small models; use zva on this one") from None
        return absorption_chances(steps, REWARD)

    def one_type_paths(self, system: System) -> Approximation:
        """For a system: the sum over its types of the path on which only that type fails."""

        def only(rule: int) -> AcyclicSum:
            def define(state: State) -> Steps | Quantity:
                if self.model.is_failed(state):
                    return UNITY
                row = self.space.row(state)
                steps = zip(row.transitions, row.original, strict=True)
                return [(t.target, p) for t, p in steps if t.moves[0].rule == rule]

            return AcyclicSum(define)

        paths = list(map(only, system.failure_rules))

        @cache
        def approximation(state: State) -> Quantity:
            value = UNITY if self.model.is_failed(state) else total(path(state) for path in paths)
            if not value and self.failures_to_go(state) != inf:
                raise InapplicableError(
                    f"zva-types does not apply: from {quoted(self.model.label(state))} the system can fail, "
                    "but not through one type alone; use zva"
                )
            return value

        return approximation

    def failures_to_go(self, state: State) -> Any:
        """The fewest failures on a path to a failed state; infinity if there is none."""
        if self.space.structure:
            return self._fewest_failures.distance(state)
        return self._listed_failures.get(self._number(state), inf)

    @cached_property
    def _fewest_failures(self) -> IterativeDeepening:
        return self.space.search(
            lambda s: [int(t.is_failure) for t in self.space.row(s).transitions], lambda _: 1
        )

    @cached_property
    def _listed_failures(self) -> dict[int, int]:
        weights = {}
        for state, onward in self._graph.onward.items():
            kinds = zip(self._graph.targets[state], self._graph.rows[state].transitions, strict=True)
            weights[state] = {target: int(t.is_failure) for target, t in kinds if target in onward}
        return finite_distances(weights)


#: Added to the surprise of each step, so that the likeliest path never goes round a cycle.
STEP_SURPRISE = 1e-9


def _surprise(coefficient: Coefficient) -> float:
    require_number(coefficient, "zva-path needs numbers, since the likeliest path")
    return STEP_SURPRISE - logarithm(coefficients.ball(coefficient))

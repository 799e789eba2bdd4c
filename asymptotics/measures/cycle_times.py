"""Whether unbiased cycles can estimate a mean time, and what is used where they cannot.

If a cycle collects c(s) in state s, and τ(s) is the mean that it collects from s on, then drawing
P′(s, t) ∝ P(s, t)·(c(s) + τ(t)) gives every cycle the same score (L'Ecuyer and Tuffin 2008). Such a scheme is
unbiased whatever positive values stand for τ, so its accuracy affects only the variance.

It promises nothing about length. It ends a cycle only from a state with c(s) > 0, and only by the share of
c(s) in τ(s): never if those states have no step to the initial one, and hardly ever if that step is a
hand-over that takes no time. So its steps are counted first. Where they are too many, τ itself is the score.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity
from asymptotics.algebra.values import GUARD_BITS, Values, Wide, split, wide
from asymptotics.errors import LimitError
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.at_eps import PrecisionError, solve_at
from asymptotics.linear.equations import REWARD, Equations, reached
from asymptotics.linear.leading_terms import solve_finite
from asymptotics.measures.cycles import holding_times, reward_equations, time_equations
from asymptotics.models.markov import State, Transition
from asymptotics.schemes.scheme import Crude, Scheme, sampled_row
from asymptotics.statespace.graph import INITIAL, StateGraph

#: If no state has more than this many times the mean still to come, a path that a sample misses adds little.
_UNEVEN = 10
#: The mean steps that it is worth taking to draw a time, and the most that may be to come from any state.
_MEAN_STEPS, _MOST_STEPS = 5000, 200_000
#: Steps are counted as if each could be the last, so that the sum is finite and doubles can solve for it.
_GOES_ON = Quantity.of(1 - Fraction(1, 10**8))


@doing("solving the equations")
@gc_paused()
def solved_at(equations: Equations, eps: Fraction | None) -> dict[int, Quantity] | None:
    """Every x[s] as a constant with at least nine digits. None if the sum is infinite."""
    for bits in (40, 200, 800, 3200, limits.PRECISION_BITS):
        with suppress(PrecisionError), Precision(bits + GUARD_BITS):
            x = solve_at(equations, Values(eps, bits), bits)
            if x is None:
                return None
            if all(value.rel_accuracy_bits() >= 30 for value in x.values()):
                return {state: _constant(*split(value)) for state, value in x.items()}
    raise LimitError(f"the solve did not converge, even with {limits.PRECISION_BITS:,} bits of precision")


def _constant(mantissa: float, exponent: int) -> Quantity:
    return Quantity.of(Fraction(mantissa) * Fraction(2) ** exponent)


def steps_to_come(
    graph: StateGraph,
    scheme: Scheme,
    eps: Fraction | None,
    starts: Collection[int],
    ends: Collection[int] = (),
) -> dict[int, Wide]:
    """The mean steps to the initial state or to one of `ends`, from each state that the scheme can reach.

    A cycle that never ends counts as 1e8 steps.
    """
    rows: dict[int, dict[int, Quantity]] = {}
    waiting = list(starts)
    while waiting:
        if (state := waiting.pop()) not in rows:
            row = sampled_row(graph.model, scheme, graph.states[state], graph.rows[state])
            rows[state] = {
                target: _GOES_ON * drawn
                for target, drawn in zip(graph.targets[state], row.sampled, strict=True)
                if drawn and target != INITIAL and target in graph.rows and target not in ends
            }
            waiting += rows[state]
            rows[state][REWARD] = UNITY
    values = Values(eps)
    return {state: wide(values(steps)) for state, steps in (solved_at(Equations(rows), eps) or {}).items()}


class SolvedTime(NamedTuple):
    """E[D] and E[D²/2], for D the time that a cycle spends away from the initial state."""

    mean: Wide
    half_square: Wide


class ValueWeighted(Scheme):
    """P′(s, t) ∝ P(s, t)·(costs[s] + values[t]), where what is not given is 0."""

    description = "Each transition in proportion to its probability times what the cycle gains by taking it."

    def __init__(
        self, name: str, graph: StateGraph, costs: Mapping[int, Quantity], values: Mapping[int, Quantity]
    ) -> None:
        self.name = name
        self._costs = {graph.states[state]: cost for state, cost in costs.items()}
        self._values = {graph.states[state]: value for state, value in values.items() if state != INITIAL}

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity] | None:
        cost = self._costs.get(state, NOTHING)
        weights = [each.rate * (cost + self._values.get(each.target, NOTHING)) for each in row]
        return weights if any(weights) else None


class TimeSpent:
    """The time that a cycle spends in some states other than the initial one. Every cycle must end."""

    def __init__(self, graph: StateGraph, states: Collection[int], eps: Fraction | None) -> None:
        self.graph, self.eps = graph, eps
        self._states, self._values = states, Values(eps)
        self._stays = holding_times(graph, [state for state in states if state != INITIAL])
        #: From each state on, where that is not 0.
        self.means = self._summed(self._stays)

    def _summed(self, rewards: Mapping[int, Quantity]) -> dict[int, Quantity]:
        return solved_at(reward_equations(self.graph, rewards), self.eps) or {}

    @cached_property
    def squares(self) -> dict[int, Quantity]:
        """The second moments in unbiased cycles, which score the sum of their mean stays."""
        stays = {state: _constant(*split(self._values(stay))) for state, stay in self._stays.items()}
        return self._summed({state: stay * (2 * self.means[state] - stay) for state, stay in stays.items()})

    def of_a_cycle(self) -> Scheme | SolvedTime:
        """The scheme that draws it from the initial state, or else its moments."""
        if scheme := self.scheme([INITIAL]):
            return scheme
        halves = self._summed({state: stay * self.means[state] for state, stay in self._stays.items()})
        return SolvedTime(*(wide(self._values(each.get(INITIAL, NOTHING))) for each in (self.means, halves)))

    @cached_property
    def longest(self) -> Wide:
        """The most that is still to come, on average, from any state."""
        return max((wide(self._values(mean)) for mean in self.means.values()), default=Wide(0))

    def scheme(self, starts: Collection[int]) -> Scheme | None:
        """Crude if that will do from each of `starts`, else weighted by τ. None if cycles are too long."""
        is_plain = self._is_even(starts) and self._leads_by_likely_paths(starts)
        scheme = Crude() if is_plain else ValueWeighted("timing", self.graph, self._stays, self.means)
        steps = steps_to_come(self.graph, scheme, self.eps, starts)
        is_short = max(map(steps.__getitem__, starts)) <= _MEAN_STEPS and max(steps.values()) <= _MOST_STEPS
        return scheme if is_short else None

    def _leads_by_likely_paths(self, starts: Collection[int]) -> bool:
        """Whether the leading term comes from paths of order 0 alone."""
        equations = time_equations(self.graph, self._states)
        dominant = solve_finite(equations).dominant()
        return all(
            equations.rows[state][target].order == 0
            for state in reached(starts, dominant)
            for target in dominant.get(state, ())
            if target != REWARD
        )

    def _is_even(self, starts: Collection[int]) -> bool:
        """Orders do not show a slow state that a small constant makes rare, or that carries the variance."""
        means = (wide(self._values(self.means[state])) for state in starts if state in self.means)
        return all(self.longest <= _UNEVEN * mean for mean in means)

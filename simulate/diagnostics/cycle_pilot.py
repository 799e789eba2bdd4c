"""Whether a model at its own numbers behaves as it does in the limit, from a short walk with a fixed seed.

The verdicts are about cycles from the initial state. In the limit a cycle meets few failures: one, or as many
as a deferred repair waits for. Where n units are usually down it meets about e^n, and orders say nothing. A
clock or an environment makes a cycle long without adding failures, so it is failures that are counted.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import exp, inf
from random import Random
from typing import NamedTuple

import mpmath

from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, Wide, logarithm
from asymptotics.errors import RareproofError
from asymptotics.models.markov import MarkovModel, State, Transition

#: A walk ends after so many steps, or once it has looked at so many different transitions.
_STEPS, _TRANSITIONS = 20_000, 25_000
#: Failures in a cycle: too many if the limit has under half as many, and too many whatever the limit has.
_MANY, _TOO_MANY = 5, 100
#: To tell their mean.
_ENOUGH_CYCLES = 30

#: The logarithm of the rate of each transition in a row.
_LogRates = Callable[[Sequence[Transition]], list[float]]


class Walk(NamedTuple):
    #: Transitions whose rate vanishes with eps.
    failures: int
    #: Those that ended, by a return or in a failed state.
    cycles: int
    #: Of the time, in the initial state.
    initial_share: Wide

    @property
    def failures_per_cycle(self) -> float:
        return self.failures / max(self.cycles, 1)


class Crowding(NamedTuple):
    walk: Walk
    #: Failures in a cycle as eps tends to 0. None if there are too many at eps for that to matter.
    in_limit: float | None


def crowding(model: MarkovModel, eps: Fraction | None) -> Crowding | None:
    """None unless a cycle meets too many failures."""
    with suppress(RareproofError):  # Whatever needs the faulty state names it.
        return None if eps is None else _crowding(model, eps)
    return None


def _crowding(model: MarkovModel, eps: Fraction) -> Crowding | None:
    values = Values(eps)

    @cache
    def log_rate(rate: Quantity) -> float:
        return logarithm(values.positive(rate, "a rate"))

    here = _walk(model, lambda row: [log_rate(transition.rate) for transition in row])
    if here.failures_per_cycle <= _MANY:
        return None
    if here.failures_per_cycle > _TOO_MANY:
        return Crowding(here, None)
    limit = _walk(model, _leading_log_rates)
    if limit.cycles >= _ENOUGH_CYCLES and 2 * limit.failures_per_cycle < here.failures_per_cycle:
        return Crowding(here, limit.failures_per_cycle)
    return None


def _leading_log_rates(row: Sequence[Transition]) -> list[float]:
    least = min(transition.rate.order for transition in row)
    return [logarithm(ball(t.rate.coefficient)) if t.rate.order == least else -inf for t in row]


@dataclass(slots=True)
class _Stop:
    """A state that the walk has met. Its targets are filled in as they are drawn."""

    row: Sequence[Transition]
    cumulative: list[float]
    log_scale: float
    onward: list[tuple[_Stop, bool] | None]
    visits: int = 0


def _walk(model: MarkovModel, log_rates: _LogRates) -> Walk:
    stops: dict[State, _Stop] = {}
    seen = failures = cycles = 0

    def stop_at(state: State) -> _Stop:
        nonlocal seen
        if state not in stops:
            if model.is_failed(state) or not (row := model.transitions(state)):
                return start
            scale = max(logs := log_rates(row))
            stops[state] = _Stop(
                row, list(accumulate(exp(x - scale) for x in logs)), scale, [None] * len(row)
            )
            seen += len(row)
        return stops[state]

    if not model.transitions(model.initial):
        return Walk(0, 0, Wide(1))
    start = here = stop_at(model.initial)
    uniform = Random(0).random
    for _ in range(_STEPS):
        here.visits += 1
        index = bisect(here.cumulative, uniform() * here.cumulative[-1])
        if (step := here.onward[index]) is None:
            if seen > _TRANSITIONS:
                break
            target, rate, is_failure, *_ = here.row[index]
            step = here.onward[index] = stop_at(target), is_failure and rate.order > 0
        here, has_failed = step
        failures += has_failed
        cycles += here is start
    times = [(stop.visits / stop.cumulative[-1], start.log_scale - stop.log_scale) for stop in stops.values()]
    longest = max(shift for _, shift in times)
    whole = sum(time * exp(shift - longest) for time, shift in times)
    return Walk(failures, cycles, times[0][0] / (whole * mpmath.exp(longest)) if whole else Wide(0))

"""Traces from a model's rules, without listing states. The steps are those of the kernel that samples γ."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Values, wide
from asymptotics.measures import listing
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.estimators.rules_sampler import RulesSampler
from simulate.estimators.trace import (
    ABANDONED,
    CUT,
    FAILS,
    RETURNS,
    Records,
    Stream,
    Trace,
    Tracer,
    as_time,
    roulette,
)
from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel, lean_part
from simulate.kernels.ratios import times
from simulate.kernels.xoshiro import Generator
from simulate.program.groups import GROUPS, RATES
from simulate.steppers.rules.interpreter import evaluate
from simulate.steppers.rules.kernel import begin, draw, draw_by_amount, find_shares, fire, refresh, total_rate
from simulate.steppers.rules.layout import Program, Work


class RulesTracer(RulesSampler, Tracer):
    """With `through_failed`, a cycle goes on without biasing from its first failed state."""

    def __init__(self, model: Rules, scheme: Scheme, eps: Fraction | None, through_failed: bool) -> None:
        super().__init__(model, scheme, eps)
        self._through_failed = through_failed
        self.first_stay = 1 / wide(Values(eps)(listing.total_rate(model.transitions(model.initial))))
        program, work = self.program, self.new_work()
        work.memory[:] = self._initial
        total = work.totals[RATES] if program.is_weighted else work.totals.sum()
        self._unit = as_time(self.first_stay * float(total), "the typical stay in a state")
        # Every condition for being up that some rule can change.
        adds = [*program.first_adds.tolist(), *program.adds.tolist()]
        tests = sorted({(register, 0, low, width) for register, _, low, width in adds})
        self._tests = np.array(tests, program.adds.dtype)
        self._checks = np.unique(
            np.column_stack([program.rules["check_start"], program.rules["check_end"]]), axis=0
        )

    def fill(self, trace: Trace, stream: Stream, horizon: float) -> int:
        work = self.new_work()
        start, conditions = (self._initial, self._openings, self._shift), (self._tests, self._checks)
        options = self._unit, self._through_failed, limits.CYCLE_STEPS, horizon
        is_sound, done = _trace(self.program, work, start, conditions, options, *trace, stream)
        if not is_sound:
            self._explain(work)
        return done


@lean_kernel
def _trace(
    program: Program,
    work: Work,
    start: tuple[NDArray[np.int64], Records, int],
    conditions: tuple[Records, NDArray[np.uint32]],
    options: tuple[float, bool, int, float],
    steps: Records,
    cycles: Records,
    stream: Stream,
) -> tuple[bool, int]:
    """Whether all went well, and the cycles done. If not, the registers hold the state at fault."""
    initial, openings, shift = start
    unit, through_failed, longest, horizon = options
    at, present, generator = 0, -1, xoshiro.load(stream)
    for done in range(len(cycles)):
        slot, ratio, exponent, generator = begin(work, initial, openings, shift, generator)
        first, away, stay, has_failed, end = at, 0, 0.0, False, CUT
        while at - first < longest:
            if at == len(steps):
                return True, done
            steps[at].stay, steps[at].ratio, steps[at].exponent = stay, ratio, exponent
            at += 1
            if stay == np.inf:
                end = RETURNS
                break
            is_up, away = fire(program, work, slot, away)
            if not away or not (is_up or through_failed):
                end = FAILS if away else RETURNS
                break
            factor, generator = roulette(steps, first, at, horizon, generator)
            if not factor:
                end = ABANDONED
                break
            if not refresh(program, work, slot):
                return False, done
            total = total_rate(program, work)
            if not total:
                stay = np.inf
                continue
            is_up = is_up and (stay >= 0 or _is_up(program, work, conditions[0], conditions[1]))
            stay, has_failed = (unit if is_up else -unit) / total, has_failed or not is_up
            if has_failed:
                slot, generator = _draw_plainly(program, work, total, generator)
                continue
            present = find_shares(program, work, present)
            is_drawn, slot, above, generator = draw(program, work, generator)
            if not is_drawn:
                return False, done
            ratio, exponent = times(ratio * factor, exponent, above, total)
            if program.is_weighted:
                rate = work.amounts[program.slots[slot].rate]
                ratio, exponent = times(ratio, exponent, rate, work.amounts[slot])
        cycles[done].stop, cycles[done].end = at, end
        xoshiro.save(generator, stream)
    return True, len(cycles)


@lean_part
def _is_up(program: Program, work: Work, tests: Records, checks: NDArray[np.uint32]) -> bool:
    """A step tests only the conditions that it touches, which is not enough when it leaves a failed state."""
    for at in range(len(tests)):
        if np.uint64(work.registers[tests[at].register] - tests[at].low) > tests[at].width:
            return False
    is_up = True
    for at in range(len(checks)):
        is_up &= evaluate(program, work, checks[at, 0], checks[at, 1]) != 0
    return is_up


@lean_part
def _draw_plainly(program: Program, work: Work, total: float, generator: Generator) -> tuple[Any, Generator]:
    """A slot in proportion to its rate."""
    chosen = RATES
    if not program.is_weighted:
        uniform, generator = xoshiro.uniform(generator)
        left = uniform * total
        for group in range(GROUPS):
            if left >= 0 and work.counts[group]:
                chosen = group
                left -= work.totals[group]
    return draw_by_amount(work, program.groups[chosen], work.totals[chosen], generator)

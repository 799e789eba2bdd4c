"""Cycles under a scheme, from any engine. One that fails scores its likelihood ratio, so the mean is γ."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from math import inf
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Crude, Scheme
from simulate import limits
from simulate.kernels import xoshiro
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part, rarely
from simulate.kernels.scaled import ONE, Scaled, as_float, product
from simulate.kernels.xoshiro import Stream
from simulate.run.blocks import growing_size, pilot
from simulate.run.streams import PILOT_SEED, substream
from simulate.run.tally import Tally
from simulate.steppers.choice import engine_for
from simulate.steppers.interface import (
    DOWN,
    FAILED,
    NEEDS_ROW,
    STUCK,
    UP,
    WRONG,
    Cursor,
    Engine,
    Stepper,
    reset,
    step,
)

#: Cycles wanted, the steps after which one is cut, and the cut ones after which to stop.
Budget: TypeAlias = tuple[int, int, int]
#: Cycles ended, steps taken, and cycles cut.
Counts: TypeAlias = tuple[int, int, int]
#: The number of hits, their mean, their squared deviations, and the exponent of the mean's unit.
Moments: TypeAlias = tuple[int, float, float, int]
#: A cycle under way: its cursor, its likelihood ratio, and the count of steps at which it is cut.
Cycle: TypeAlias = tuple[Cursor, Scaled, int]

#: The first block does this fraction of the work of a full one.
_FIRST_BLOCK = 64
_GLANCE_STEPS = 300
#: While a table grows, any step may cost a row in Python. So blocks start small, and grow by this much.
_GROWING_BLOCK_STEPS = 2000
#: For an engine that makes rows as it steps.
_PILOT_WORK, _PILOT_STEPS, _FIRST_BLOCK_WORK = 60_000_000, 20_000, 500_000
#: A run with no stated budget has a million replications, unless their rows might take more work than this.
_DEFAULT_WORK = 10**10
#: Steps, in a process and in one cycle, that Python takes in less time than it takes to load the kernel.
_INTERPRETED_STEPS, _INTERPRETED_CYCLE = 20_000, 500


def markov_sampler(model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> CycleSampler:
    engine = engine_for(model, scheme, eps, is_timed=False)
    return CycleSampler(engine, Wide(1) if isinstance(scheme, Crude) else None)


class RowPilot(NamedTuple):
    tally: Tally
    #: The work for one of its last cycles. The cache was still filling, so a long run needs less.
    cycle_work: float
    #: False if the look ahead took too much work.
    is_complete: bool


class CycleSampler:
    """Its pilots have fixed seeds and count work and not time, so its blocks are the same in every run."""

    def __init__(self, engine: Engine, bound: Wide | None = None) -> None:
        self.engine, self.bound = engine, bound

    def prepare(self) -> None:
        self._run(_cycles, substream(0, 0), (0, 0, 0))
        self.block_size(0)
        self.block_size(1)

    def is_small(self, samples: int) -> bool:
        return (
            self.engine.is_interpretable
            and _cycles.spent + samples * self._glanced_length <= _INTERPRETED_STEPS
        )

    @property
    def default_samples(self) -> int:
        return limits.default_samples(
            _DEFAULT_WORK / self.row_pilot.cycle_work if self.engine.makes_rows else inf
        )

    def block_size(self, index: int) -> int:
        """While rows are being made, ever fewer steps need one. So blocks grow with the run."""
        most = self.engine.block_steps
        if self.engine.makes_rows:
            tally, cycle_work, _ = self.row_pilot
            size = max(1.0, _FIRST_BLOCK_WORK / cycle_work) * (1 + index / 8) ** 2
            return max(1, int(min(size, most * (tally.samples + 1) / (tally.steps + 1))))
        if self.engine.is_growing:
            return max(
                1, min((1 + index * index // 256) * _GROWING_BLOCK_STEPS, most) // self._glanced_length
            )
        # A glance sizes the first block, so that a small run does not pay for the longer pilot.
        full = most // (self._cycle_length if index else self._glanced_length)
        return growing_size(index, max(1, full // _FIRST_BLOCK), max(1, full))

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        is_short = not _cycles.loaded and _cycles.spent + samples <= _INTERPRETED_STEPS
        if (
            self.engine.is_interpretable
            and is_short
            and (tally := self.interpret(substream(seed, index), samples))
        ):
            return tally
        budget = samples, limits.CYCLE_STEPS, limits.CUT_CYCLES
        return self._run(_cycles, substream(seed, index), budget)

    def interpret(self, stream: Stream, samples: int) -> Tally | None:
        """The block without loading the kernel, or None if a cycle turns out too long for that."""
        with np.errstate(over="ignore"):  # The generator's sums are meant to wrap.
            tally = self._run(
                _cycles.interpreted, stream, (samples, min(_INTERPRETED_CYCLE, limits.CYCLE_STEPS), 1)
            )
        _cycles.spent += tally.steps
        return None if tally.cut else tally

    @cached_property
    def row_pilot(self) -> RowPilot:
        engine, total, cycle_work, index, status = self.engine, Tally(), inf, 0, UP
        with engine.stepper(allowance=_PILOT_WORK) as stepper:
            while total.steps < _PILOT_STEPS and status == UP:
                before, budget = engine.spent(stepper), (total.samples or 1, _PILOT_STEPS, 1)
                batch, status = self._draw(_cycles, stepper, substream(PILOT_SEED, index), budget)
                if status in (WRONG, STUCK):
                    engine.explain(stepper, status)
                if batch.samples:
                    total += batch
                    cycle_work = (
                        engine.spent(stepper) - before + engine.step_work * batch.steps
                    ) / batch.samples
                index += 1
        return RowPilot(total, cycle_work, status == UP)

    @cached_property
    def _glanced_length(self) -> int:
        return self._mean_length(_GLANCE_STEPS)

    @cached_property
    def _cycle_length(self) -> int:
        steps = self.engine.block_steps // _FIRST_BLOCK
        return self._mean_length(steps) if self._glanced_length < steps else self._glanced_length

    def _mean_length(self, steps: int) -> int:
        total = pilot(partial(self.run_block, 0), lambda total: total.steps >= steps)
        return total.steps // total.samples + 1

    def _run(self, kernel: Callable[..., Any], stream: Stream, budget: Budget) -> Tally:
        with self.engine.stepper() as stepper:
            tally, status = self._draw(kernel, stepper, stream, budget)
            if status != UP:
                self.engine.explain(stepper, status)
        return tally

    def _draw(
        self, kernel: Callable[..., Any], stepper: Stepper, stream: Stream, budget: Budget
    ) -> tuple[Tally, int]:
        status, cycle, counts, moments = kernel(stepper, stream, budget, None, (0, 0, 0), (0, 0.0, 0.0, 0))
        while status == NEEDS_ROW:
            stepper, cursor = self.engine.add_row(stepper, cycle[0])
            status, cycle, counts, moments = kernel(
                stepper, stream, budget, (cursor, *cycle[1:]), counts, moments
            )
        (samples, steps, cut), (hits, mean, squares, unit) = counts, moments
        mean, squares = mpmath.ldexp(mean, int(unit)), mpmath.ldexp(squares, 2 * int(unit))
        return Tally.of_hits(samples, hits, mean, squares, steps, cut), status


@LateKernel
def _cycles(
    stepper: Stepper, stream: Stream, budget: Budget, resumed: Cycle | None, counts: Counts, moments: Moments
) -> tuple[int, Cycle, Counts, Moments]:
    """The status is UP once the budget is spent, and otherwise that of a step that cannot be made."""
    samples, longest, most_cut = budget
    done, steps, cut = counts
    generator = xoshiro.load(stream)
    cursor, ratio, last = (reset(stepper), ONE, steps + longest) if resumed is None else resumed
    while done < samples and cut < most_cut:
        while True:
            cursor, factor, _, status, generator = step(stepper, cursor, generator)
            if status != UP:
                break
            ratio = product(ratio, factor)
            steps += 1
            if rarely(steps == last):
                cut += 1
                break
        if rarely(status >= STUCK):
            xoshiro.save(generator, stream)
            return status, (cursor, ratio, last), (done, steps, cut), moments
        steps += 0 if status == UP else 1
        if DOWN <= status <= FAILED:
            moments = _with_hit(moments, product(ratio, factor))
        done += 1
        cursor, ratio, last = reset(stepper), ONE, steps + longest
    return UP, (cursor, ratio, last), (done, steps, cut), moments


@lean_part
def _with_hit(moments: Moments, ratio: Scaled) -> Moments:
    """Welford's (1962) update, in units of the largest exponent so far."""
    (hits, mean, squares, unit), (score, exponent) = moments, ratio
    if rarely(exponent != unit):
        shift = -abs(exponent - unit)
        if hits and exponent < unit:
            score = as_float(score, shift)
        else:
            mean, squares, unit = as_float(mean, shift), as_float(squares, 2 * shift), exponent
    hits += 1
    gap = score - mean
    mean += gap / hits
    return hits, mean, squares + gap * (score - mean), unit

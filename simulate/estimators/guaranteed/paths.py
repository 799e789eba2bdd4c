"""The paths of `supersolution`. A kernel walks the explored part, and an engine takes those that leave."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import exp, inf
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.explicit.graph import FAILED as FAILS
from asymptotics.explicit.graph import UNEXPLORED
from simulate import limits
from simulate.estimators.forcing import drawn_stay
from simulate.estimators.guaranteed.supersolution import Horizon, Supersolution
from simulate.estimators.unreliability import check_stays
from simulate.kernels import xoshiro
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part, rarely
from simulate.kernels.xoshiro import Generator, Stream
from simulate.run.blocks import growing_size, pilot
from simulate.run.streams import PILOT_SEED, substream
from simulate.run.tally import Tally
from simulate.steppers.interface import (
    FAILED,
    NEEDS_ROW,
    RETURNED,
    STUCK,
    UP,
    Cursor,
    Engine,
    Stepper,
    clone,
    reset,
    step,
)

Floats = NDArray[np.float64]
#: Paths ended, hits, steps taken, and paths cut.
Counts: TypeAlias = tuple[int, int, int, int]

#: Paths that leave the part and are taken over together.
_BATCH = 2048
#: In the pilot, in a full block, and in a run with no stated budget.
_PILOT_STEPS, _BLOCK_STEPS, _DEFAULT_STEPS = 200_000, 1_000_000, 200_000_000
#: What it costs, in steps, to hand a path to the engine.
_HANDING = 20
_STOPPED = -1


class _Table(NamedTuple):
    starts: NDArray[np.int32]
    chances: Floats
    targets: NDArray[np.int32]
    stays: Floats


class _Clock(NamedTuple):
    #: Infinite for a cycle.
    horizon: float
    counts_steps: bool
    decay: float
    first_stay: float


class PathSampler:
    """A replication scores 0 or `bound`. The engine is unbiased, and is made only if paths can leave."""

    def __init__(self, found: Supersolution, horizon: Horizon | None, engine: Callable[[], Engine]) -> None:
        part, self.bound = found.part, found.bound
        self._table = _Table(part.rows.starts, found.chances, part.targets.astype(np.int32), found.stays)
        self._met, self._engine = part.met, None if part.is_whole else engine()
        first_stay = float(self._engine.first_stay) if horizon and self._engine else 0.0
        self._clock = _Clock(*(horizon or (inf, False)), found.decay, first_stay)
        if self._clock.counts_steps and len(part.targets):
            check_stays(1 / part.rates.sums(part.rows).floats()[part.rows.counts > 0])

    @cached_property
    def pilot(self) -> Tally:
        """It has a fixed seed, and its scores are never part of an estimate."""
        return pilot(
            lambda index, samples: self._drawn(substream(PILOT_SEED, index), samples, most_cut=1),
            lambda total: total.steps >= _PILOT_STEPS or total.cut > 0,
        )

    @property
    def default_samples(self) -> int:
        return limits.default_samples(_DEFAULT_STEPS * self.pilot.samples / self.pilot.steps)

    def prepare(self) -> None:
        self.block_size(0)

    def block_size(self, index: int) -> int:
        full = max(1, _BLOCK_STEPS * self.pilot.samples // self.pilot.steps)
        return growing_size(index, max(1, full // 64), full)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        return self._drawn(substream(seed, index), samples, limits.CUT_CYCLES)

    def _drawn(self, stream: Stream, samples: int, most_cut: int) -> Tally:
        exits, times = np.empty(_BATCH, np.int64), np.empty(_BATCH)
        done = hits = steps = cut = 0
        while done < samples and cut < most_cut:
            budget = samples - done, limits.CYCLE_STEPS, most_cut - cut
            inside, left = _inside(self._table, self._clock, stream, budget, exits, times)
            done, hits, steps, cut = (a + b for a, b in zip((done, hits, steps, cut), inside, strict=True))
            if left:
                _, more_hits, more_steps, more_cut = self._taken_over(stream, exits[:left], times[:left])
                hits, steps, cut = hits + more_hits, steps + more_steps + _HANDING * left, cut + more_cut
        return Tally.of_hits(done, hits, self.bound, Wide(0), steps, cut)

    def _taken_over(self, stream: Stream, exits: NDArray[np.int64], times: Floats) -> Counts:
        engine, met = self._engine, self._met
        assert engine is not None
        assert met is not None
        numbers, slots = np.unique(exits, return_inverse=True)
        batch = met.take(numbers)
        states = np.array([batch.variable(at) for at in range(len(batch.packing.fields))]).T
        allowed, shortest = (limits.CYCLE_STEPS, limits.CUT_CYCLES), np.full(1, inf)
        with engine.stepper(len(numbers)) as given:
            stepper: Any = given
            stepper = engine.filled(stepper, states)
            arguments = self._clock, stream, allowed, slots, times, shortest
            status, path, counts = _outside(stepper, *arguments, None, (0, 0, 0, 0))
            while status == NEEDS_ROW:
                stepper, cursor = engine.add_row(stepper, path[0])
                status, path, counts = _outside(stepper, *arguments, (cursor, path[1]), counts)
            if status != UP:
                engine.explain(stepper, status)
        if self._clock.counts_steps:
            check_stays(shortest)
        return counts


@lean_part
def _next(table: _Table, state: int, generator: Generator) -> tuple[int, Generator]:
    """A transition, or `_STOPPED` with the probability that the row leaves over."""
    left, generator = xoshiro.uniform(generator)
    for transition in range(table.starts[state], table.starts[state + 1]):
        left -= table.chances[np.uint64(transition)]
        if left < 0:
            return transition, generator
    return _STOPPED, generator


@LateKernel
def _inside(
    table: _Table,
    clock: _Clock,
    stream: Stream,
    budget: tuple[int, int, int],
    exits: NDArray[np.int64],
    times: Floats,
) -> tuple[Counts, int]:
    """Also the number of paths that left. Where and when they did is in `exits` and `times`."""
    samples, longest, most_cut = budget
    generator, is_timed = xoshiro.load(stream), clock.horizon < inf
    done = hits = steps = cut = left = 0
    while done < samples and left < len(exits) and cut < most_cut:
        state, time, last, is_going = 0, 0.0, steps + longest, True
        while is_going and state >= 0:
            steps += 1
            transition, generator = _next(table, state, generator)
            is_going = transition != _STOPPED
            if is_going and is_timed:
                stay, generator = drawn_stay(table.stays[state], clock.counts_steps, generator)
                time += stay
                is_going = time <= clock.horizon
            if is_going:
                state = int(table.targets[transition])
                if rarely(steps == last and state >= 0):
                    cut, is_going = cut + 1, False
        if is_going and is_timed:
            uniform, generator = xoshiro.uniform(generator)
            is_going = uniform < exp(-clock.decay * (clock.horizon - time))
        if is_going and state == FAILS:
            hits += 1
        elif is_going:
            exits[left], times[left] = UNEXPLORED - state, time
            left += 1
        done += 1
    xoshiro.save(generator, stream)
    return (done, hits, steps, cut), left


@LateKernel
def _outside(
    stepper: Stepper,
    clock: _Clock,
    stream: Stream,
    allowed: tuple[int, int],
    slots: NDArray[np.int64],
    times: Floats,
    shortest: Floats,
    resumed: tuple[Cursor, int] | None,
    counts: Counts,
) -> tuple[int, tuple[Cursor, int], Counts]:
    """The status is UP once all paths have ended, and otherwise that of a step that cannot be made.

    A path under way is its cursor and the count of steps at which it is cut. After too many such cuts the
    remaining paths count as cut too. `shortest` receives the least mean stay.
    """
    (longest, most_cut), (done, hits, steps, cut) = allowed, counts
    generator, is_timed = xoshiro.load(stream), clock.horizon < inf
    if resumed is None:
        cursor, last = clone(stepper, reset(stepper), slots[done], True), steps + longest
    else:
        cursor, last = resumed
    while True:
        cursor, _, mean, status, generator = step(stepper, cursor, generator)
        if rarely(status > STUCK or (status == STUCK and not is_timed)):
            xoshiro.save(generator, stream)
            return status, (cursor, last), (done, hits, steps, cut)
        steps += 1
        if is_timed and status != STUCK:
            mean = mean if mean else clock.first_stay
            shortest[0] = min(shortest[0], mean)
            stay, generator = drawn_stay(mean, clock.counts_steps, generator)
            times[done] += stay
            if times[done] > clock.horizon:
                status = STUCK
            elif status == RETURNED:
                cursor, status = reset(stepper), UP
        if status != UP or rarely(steps == last):
            done, hits, cut = done + 1, hits + (status == FAILED), cut + (status == UP)
            if done == len(slots) or cut >= most_cut:
                xoshiro.save(generator, stream)
                return UP, (cursor, last), (done, hits, steps, cut + len(slots) - done)
            cursor, last = clone(stepper, cursor, slots[done], True), steps + longest

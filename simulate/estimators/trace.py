"""Cycles written down step by step, from any engine."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.kernels import xoshiro
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part, rarely
from simulate.kernels.scaled import ONE, product
from simulate.kernels.xoshiro import Generator, Stream
from simulate.program.interpreter import Records
from simulate.steppers.choice import engine_for
from simulate.steppers.interface import (
    DOWN,
    FAILED,
    NEEDS_ROW,
    STUCK,
    UP,
    Cursor,
    Engine,
    Stepper,
    reset,
    step,
)

#: `stay` is the mean time in the state that the step leaves: negative if that is failed, infinite if it has
#: no way out, and 0 if it is the initial state. The likelihood ratio after it is ``ratio * 2**exponent``.
STEP = np.dtype([("stay", np.float64), ("ratio", np.float64), ("exponent", np.int64)])
#: A cycle's steps end before `stop`, and start where the last cycle's end.
CYCLE = np.dtype([("stop", np.int64), ("end", np.int64)])
#: How a cycle ends. An abandoned one lost at `roulette`, and a cut one reached the limit on steps.
RETURNS, FAILS, ABANDONED, CUT = range(4)

_CYCLES, _STEPS = 4096, 32_768
_FIRST_ROULETTE = 256
#: Stays that add up to this many horizons, each counting for at most one, all but surely outlast it.
_HOPELESS = 40.0
_ODDS = 4.0


class Trace(NamedTuple):
    steps: Records
    cycles: Records


def tracer(
    model: MarkovModel, scheme: Scheme, eps: Fraction | None, recovery: Scheme | None = None
) -> Tracer:
    return Tracer(engine_for(model, scheme, eps, recovery))


class Tracer:
    """Draws the cycles of a timed engine."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.first_stay = engine, engine.first_stay

    def traces(self, stream: Stream, cycles: int, horizon: float = np.inf) -> Iterator[Trace]:
        """So many cycles, unless too many are cut. Each trace is overwritten by the next."""
        steps, cut = np.empty(_STEPS, STEP), 0
        with self.engine.stepper() as stepper:
            while cycles and cut < limits.CUT_CYCLES:
                wanted = np.empty(min(cycles, _CYCLES), CYCLE)
                status, cursor, done = _trace(stepper, steps, wanted, stream, 0, limits.CYCLE_STEPS, horizon)
                while status == NEEDS_ROW:
                    stepper, _ = self.engine.add_row(stepper, cursor)
                    status, cursor, done = _trace(
                        stepper, steps, wanted, stream, done, limits.CYCLE_STEPS, horizon
                    )
                if status != UP:
                    self.engine.explain(stepper, status)
                if done:
                    yield Trace(steps[: wanted["stop"][done - 1]], wanted[:done])
                    cycles -= done
                    cut += int(np.count_nonzero(wanted["end"][:done] == CUT))
                else:
                    steps = np.empty(min(8 * len(steps), limits.CYCLE_STEPS + 1), STEP)


@LateKernel
def _trace(
    stepper: Stepper, steps: Records, cycles: Records, stream: Stream, done: int, longest: int, horizon: float
) -> tuple[int, Cursor, int]:
    """UP once the trace is full, or the status of a step that cannot be made; the cursor; the cycles done.

    The stream is left at the start of the first cycle that is not done, so that is drawn again.
    """
    generator = xoshiro.load(stream)
    at = cycles[done - 1].stop if done else 0
    while True:
        cursor, first, ratio, status, end = reset(stepper), at, ONE, UP, CUT
        unchecked = min(len(steps), first + min(longest, _FIRST_ROULETTE))
        while True:
            if rarely(at >= unchecked):
                if at - first == longest:
                    break
                if at == len(steps):
                    return UP, cursor, done
                odds, generator = _roulette(steps, first, at, horizon, generator)
                if not odds:
                    end = ABANDONED
                    break
                ratio = ratio[0] * odds, ratio[1]
            was_down = status == DOWN
            cursor, factor, stay, status, generator = step(stepper, cursor, generator)
            ratio = product(ratio, factor)
            written = steps[np.uint64(at)]
            written.stay = -stay if was_down else stay
            written.ratio, written.exponent = ratio
            at += 1
            if status > DOWN:
                end = FAILS if status == FAILED else RETURNS
                break
        if rarely(status > STUCK):
            return status, cursor, done
        cycles[np.uint64(done)].stop, cycles[np.uint64(done)].end = at, end
        done += 1
        xoshiro.save(generator, stream)
        if done == len(cycles):
            return UP, cursor, done


@lean_part
def _roulette(
    steps: Records, first: int, stop: int, horizon: float, generator: Generator
) -> tuple[float, Generator]:
    """A factor for the likelihood ratio, with mean 1. If it is 0, the cycle is abandoned.

    This ends cycles that can no longer matter, such as those that will neither fail nor return.
    """
    length = stop - first
    if length & (length - 1) or horizon == np.inf:
        return 1.0, generator
    spent = 0.0
    for at in range(first, stop):
        spent += min(steps[at].stay / horizon, 1.0)
    if spent < _HOPELESS:
        return 1.0, generator
    uniform, generator = xoshiro.uniform(generator)
    return (_ODDS if uniform * _ODDS < 1 else 0.0), generator

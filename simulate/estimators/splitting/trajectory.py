"""One trajectory, from where it is until it leaves a band of importance or ends.

A step scores with the weight that the trajectory had before it. So a failure counts correctly wherever it
happens, and however many thresholds its step would have crossed. Every process so far is unbiased, so a
step's likelihood ratio is 1. Under a scheme it would multiply that weight.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simulate.estimators.splitting.process import (
    MEAN,
    NO_IMPORTANCE,
    TOO_SHORT,
    Dynamics,
    Goal,
    Process,
    drawn_stay,
    observe,
)
from simulate.kernels import xoshiro
from simulate.kernels.parts import by_reference, lean_part
from simulate.run.blocks import HaltedError, halt_flag
from simulate.steppers.interface import HALTED, RETURNED, STUCK, Cursor, clone, reset, step

Floats = NDArray[np.float64]

#: Any greater importance counts as this, so that none rises out of the top level.
_HIGHEST = 1e300

#: How `advance` ends. The last two end the repetition too.
ROSE, FELL, HIT, ENDED, FAULT, SPENT = range(6)

#: What a trajectory carries besides its state, and its copies inherit. BAND counts the tail's points that it
#: is at or has been at, PEAK is its greatest importance outside failure, and BEST its highest level.
CLOCK, IMPORTANCE, IS_DOWN, DOWN_TIME, BAND, PEAK, BEST = range(CARRIED := 7)
#: A repetition's weighted sums at each level. SQUARE is for the second moment of an unsplit path's score,
#: PATH counts steps, and ARRIVED counts trajectories whose ancestors had not been at the level.
SCORE, TIME, ARRIVED, SQUARE, PATH = range(SUMS := 5)
#: Plain counts at each level. MAIN is the steps of trajectories that are not copies.
STEPS, STARTED, PASSED, MAIN = range(COUNTS := 4)
#: The repetition under way, the steps that it has left, and the status of a fault.
REPETITION, BUDGET, STATUS = range(PROGRESS := 3)


class Levels(NamedTuple):
    """Level k lies between thresholds k and k + 1, and every array has an item for each level."""

    highs: Floats
    #: A trajectory has fallen from the level once it is below this.
    lows: Floats
    #: Copies made on reaching the level. Its sums are in units of 1 over their product up to there.
    factors: Floats
    #: The importances at which the tail is estimated, and from a level's unit to that of each.
    points: Floats
    scales: Floats


@by_reference
class Workspace(NamedTuple):
    """Everything that a kernel works in."""

    dynamics: Dynamics
    goal: Goal
    levels: Levels
    #: By slot. Row 0 is that of the running trajectory.
    carried: Floats
    #: These two are by repetition, and the counts are of all together.
    sums: Floats
    tails: Floats
    counts: NDArray[np.int64]
    progress: NDArray[np.int64]
    halt: NDArray[np.bool_]


@contextmanager
def workspace(
    process: Process, goal: Goal, levels: Levels, slots: int, repetitions: int, rng: Generator
) -> Iterator[Workspace]:
    count = len(levels.highs)
    sums, tails = np.zeros((repetitions, count, SUMS)), np.zeros((repetitions, len(levels.points)))
    counters = np.zeros((count, COUNTS), np.int64), np.zeros(PROGRESS, np.int64), halt_flag()
    with process.dynamics(slots, rng) as dynamics:
        yield Workspace(dynamics, goal, levels, np.zeros((slots, CARRIED)), sums, tails, *counters)


def check_ending(process: Process, work: Workspace, ending: int) -> None:
    """Raises if a kernel was halted, or met a fault."""
    if work.halt[0] and (ending == SPENT or work.progress[STATUS] == HALTED):
        raise HaltedError
    if ending == FAULT:
        process.explain(work.dynamics.stepper, int(work.progress[STATUS]))


@lean_part
def start(work: Workspace) -> Cursor:
    dynamics, carried = work.dynamics, work.carried[0]
    cursor = reset(dynamics.stepper)
    importance, carried[IS_DOWN] = observe(dynamics.observer, dynamics.stepper, cursor, 0.0)
    carried[CLOCK] = carried[DOWN_TIME] = carried[BAND] = carried[BEST] = 0.0
    carried[IMPORTANCE] = carried[PEAK] = importance
    return cursor


@lean_part
def copy(work: Workspace, cursor: Cursor, slot: int, restores: bool) -> Cursor:
    """`clone`, with what the trajectory carries."""
    source, target = work.carried[slot if restores else 0], work.carried[0 if restores else slot]
    for item in range(CARRIED):
        target[item] = source[item]
    return clone(work.dynamics.stepper, cursor, slot, restores)


@lean_part
def advance(
    work: Workspace, cursor: Cursor, level: int, weight: float, low: float, high: float, rng: Generator
) -> tuple[int, Cursor]:
    """Step until the importance is below `low` or has reached `high`, and add to the level's sums."""
    dynamics, carried, points = work.dynamics, work.carried[0], work.levels.points
    stepper, observer, law = dynamics.stepper, dynamics.observer, dynamics.stay_law
    is_occupancy, horizon, halt = work.goal.is_occupancy, work.goal.horizon, work.halt
    clock, importance, peak = float(carried[CLOCK]), float(carried[IMPORTANCE]), float(carried[PEAK])
    is_down, down_time, band = carried[IS_DOWN] > 0, float(carried[DOWN_TIME]), int(carried[BAND])
    repetition, budget = work.progress[REPETITION], int(work.progress[BUDGET])
    tail, scales = work.tails[repetition], work.levels.scales[level]
    generator = xoshiro.load(dynamics.stream)
    steps, time, was_down, has_returned, fault = 0, 0.0, down_time, False, NO_IMPORTANCE
    while True:
        if importance > _HIGHEST:
            importance = _HIGHEST
        while band < len(points) and importance >= points[band]:
            if not is_occupancy:
                tail[band] += weight * scales[band]
            band += 1
        while is_occupancy and band > 0 and importance < points[band - 1]:
            band -= 1
        if is_down and not is_occupancy and importance == importance:
            ending, down_time = HIT, 1.0
            break
        peak = max(peak, importance)
        if has_returned or not low <= importance < high:
            ending = ENDED if has_returned else FELL if importance < low else ROSE
            ending = ending if importance == importance else FAULT
            break
        if steps >= budget or halt[0]:
            ending = SPENT
            break
        target, _, stay, status, generator = step(stepper, cursor, generator)
        steps += 1
        stay = stay if stay else dynamics.first_stay
        if law != MEAN:
            stay = drawn_stay(stay, law, rng)
        is_over = clock + stay > horizon
        if status > STUCK or (status == STUCK and not is_over) or stay != stay:
            ending, fault = FAULT, status if status >= STUCK else TOO_SHORT
            break
        if is_over:
            stay = horizon - clock
        clock, time = clock + stay, time + stay
        if is_occupancy:
            down_time += stay if is_down else 0.0
            if band:
                tail[band - 1] += weight * stay * scales[band - 1]
        if is_over:
            ending = ENDED
            break
        cursor = target
        importance, is_down = observe(observer, stepper, cursor, importance)
        if status == RETURNED:
            has_returned = horizon == inf
            cursor = cursor if has_returned else reset(stepper)
    if ending == FAULT:
        work.progress[STATUS] = fault
        clone(stepper, cursor, 0, False)
    xoshiro.save(generator, dynamics.stream)
    carried[CLOCK], carried[IMPORTANCE], carried[PEAK] = clock, importance, peak
    carried[IS_DOWN], carried[DOWN_TIME], carried[BAND] = is_down, down_time, band
    sums = work.sums[repetition, level]
    sums[TIME] += weight * time
    sums[PATH] += weight * steps
    if down_time > was_down:
        sums[SCORE] += weight * (down_time - was_down)
        sums[SQUARE] += weight * (down_time - was_down) * (down_time + was_down)
    work.counts[level, STEPS] += steps
    work.progress[BUDGET] = budget - max(steps, 1)  # Copies that take no step must run out too.
    return ending, cursor

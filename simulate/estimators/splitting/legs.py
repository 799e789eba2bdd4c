"""One trajectory, from where it is until it leaves a band of importance or ends.

A step scores with the weight that the trajectory had before it. So a failure counts correctly wherever it
happens, and however many thresholds its step would have crossed.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simulate.estimators.splitting.walker import EVENT, RETURNED, Walker, advance, begin, clone
from simulate.kernels.compilation import lean_part

Floats = NDArray[np.float64]

#: Any greater importance counts as this, so that none rises out of the top level.
_HIGHEST = 1e300

#: How a leg ends. The last two end the repetition too.
ROSE, FELL, HIT, ENDED, FAULT, SPENT = range(6)

#: What a trajectory carries besides its state, and its copies inherit. BAND counts the tail's points that it
#: is at or has been at, PEAK is its greatest importance outside the event, and BEST its highest level.
CLOCK, HEIGHT, IS_DOWN, DOWN_TIME, BAND, PEAK, BEST = range(7)
CARRIED = 7

#: A repetition's weighted sums at each level. SQUARE is for the second moment of an unsplit path's score,
#: PATH counts steps, and ARRIVED counts trajectories whose ancestors had not been at the level.
SCORE, TIME, ARRIVED, SQUARE, PATH = range(5)
SUMS = 5
#: Plain counts at each level. MAIN is the steps of trajectories that are not copies.
STEPS, STARTED, PASSED, MAIN = range(4)
COUNTS = 4


class Goal(NamedTuple):
    #: Whether a path scores its time in the event. Otherwise it scores 1 on entering it, and ends.
    is_occupancy: bool = False
    #: When a path ends. Without one it ends on its return to the start.
    horizon: float = inf


class Ladder(NamedTuple):
    """Level k lies between thresholds k and k + 1, and every array has an item for each level."""

    highs: Floats
    #: A trajectory has fallen from the level once it is below this.
    lows: Floats
    #: Copies made on reaching the level. Its sums are in units of 1 over their product up to there.
    factors: Floats
    #: The importances at which the tail is estimated, and from a level's unit to that of each.
    points: Floats
    scales: Floats


class Books(NamedTuple):
    """Where one repetition is recorded."""

    sums: Floats
    tail: Floats
    counts: NDArray[np.int64]
    #: Its one item is the steps left.
    budget: NDArray[np.int64]
    #: Its one item is set from outside to stop the kernel.
    halt: NDArray[np.int64]


class Field(NamedTuple):
    """Everything that a kernel works in. The running trajectory is in slot 0."""

    walker: Walker
    carried: Floats
    goal: Goal
    ladder: Ladder


@lean_part
def start(field: Field, rng: Generator) -> None:
    height, status = begin(field.walker, 0, rng)
    carried = field.carried
    carried[0, CLOCK] = carried[0, DOWN_TIME] = carried[0, BAND] = carried[0, BEST] = 0.0
    carried[0, HEIGHT] = carried[0, PEAK] = height
    carried[0, IS_DOWN] = status & EVENT


@lean_part
def copy(field: Field, source: int, target: int) -> None:
    clone(field.walker, source, target)
    for item in range(CARRIED):
        field.carried[target, item] = field.carried[source, item]


@lean_part
def leg(
    field: Field, books: Books, level: int, weight: float, low: float, high: float, rng: Generator
) -> int:
    walker, carried, (is_occupancy, horizon), ladder = field
    clock, height, peak = carried[0, CLOCK], carried[0, HEIGHT], carried[0, PEAK]
    is_down, down_time, band = carried[0, IS_DOWN] > 0, carried[0, DOWN_TIME], int(carried[0, BAND])
    points, tail, budget, halt = ladder.points, books.tail, books.budget[0], books.halt
    steps, time, was_down, has_returned = 0, 0.0, down_time, False
    while True:
        if height > _HIGHEST:
            height = _HIGHEST
        while band < len(points) and height >= points[band]:
            if not is_occupancy:
                tail[band] += weight * ladder.scales[level, band]
            band += 1
        while is_occupancy and band > 0 and height < points[band - 1]:
            band -= 1
        if is_down and not is_occupancy:
            ending, down_time = HIT, 1.0
            break
        peak = max(peak, height)
        if has_returned or not low <= height < high:
            ending = FAULT if height != height else ENDED if has_returned else FELL if height < low else ROSE
            break
        if steps >= budget or halt[0]:
            ending = SPENT
            break
        elapsed, height, status = advance(walker, 0, height, rng)
        steps += 1
        is_over = clock + elapsed > horizon
        if is_over:
            elapsed = horizon - clock
        clock, time = clock + elapsed, time + elapsed
        if is_occupancy:
            down_time += elapsed if is_down else 0.0
            if band:
                tail[band - 1] += weight * elapsed * ladder.scales[level, band - 1]
        if is_over:
            ending = ENDED
            break
        is_down = (status & EVENT) != 0 and height == height
        has_returned = (status & RETURNED) != 0 and horizon == inf
    carried[0, CLOCK], carried[0, HEIGHT], carried[0, PEAK] = clock, height, peak
    carried[0, IS_DOWN], carried[0, DOWN_TIME], carried[0, BAND] = is_down, down_time, band
    _record(books, level, weight, steps, time, was_down, down_time)
    return ending


@lean_part
def _record(
    books: Books, level: int, weight: float, steps: int, time: float, before: float, after: float
) -> None:
    """`before` and `after` are the path's score so far."""
    sums = books.sums
    sums[level, TIME] += weight * time
    sums[level, PATH] += weight * steps
    if after > before:
        sums[level, SCORE] += weight * (after - before)
        sums[level, SQUARE] += weight * (after - before) * (after + before)
    books.counts[level, STEPS] += steps
    books.budget[0] -= max(steps, 1)  # Copies that take no step must run out too.

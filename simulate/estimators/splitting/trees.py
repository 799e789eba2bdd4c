"""RESTART (Villén-Altamirano 1994) and fixed splitting, depth first.

On reaching level i a trajectory becomes R_i trials, on average if R_i is not whole. A trial at level k weighs
1/(R_1 ⋯ R_k). Of the trials that fall from level i, one in R_i goes on at level i − 1: under RESTART the last
of those made there, and under roulette any one with that chance. So the expected weight of the trials that
have followed any path is the probability of that path, and every weighted sum is unbiased.

A step across several thresholds splits at the first, and each trial then finds itself above the next. Under
RESTART a level holds at most one saved state, so memory does not grow with the population.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simulate.estimators.splitting.legs import (
    ARRIVED,
    BEST,
    ENDED,
    FAULT,
    FELL,
    HIT,
    MAIN,
    PASSED,
    ROSE,
    SPENT,
    STARTED,
    STEPS,
    Books,
    Field,
    Floats,
    copy,
    leg,
    start,
)
from simulate.kernels.compilation import lean_part

#: A saved state's level, its trials still to run, and the level at which the last of them was born.
LEVEL, LEFT, BORN = range(3)
FRAME = 3


def grow_trees(
    field: Field,
    books: Books,
    sums: Floats,
    tails: Floats,
    sizes: NDArray[np.int64],
    frames: NDArray[np.int64],
    is_restart: bool,
    rng: Generator,
) -> int:
    """Repetition r has `sizes[r]` roots, and goes in `sums[r]` and `tails[r]`. Gives ENDED if all did."""
    allowed = books.budget[0]
    for repetition in range(len(sizes)):
        own = Books(sums[repetition], tails[repetition], books.counts, books.budget, books.halt)
        own.budget[0] = allowed
        own.counts[0, STARTED] += sizes[repetition]
        for _ in range(sizes[repetition]):
            ending = _grow(field, own, frames, is_restart, rng)
            if ending >= FAULT:
                return ending
    return ENDED


@lean_part
def _grow(field: Field, books: Books, frames: NDArray[np.int64], is_restart: bool, rng: Generator) -> int:
    ladder, counts = field.ladder, books.counts
    start(field, rng)
    level = born = depth = 0
    while True:
        before = counts[level, STEPS]
        ending = leg(field, books, level, 1.0, ladder.lows[level], ladder.highs[level], rng)
        if born == 0:
            counts[level, MAIN] += counts[level, STEPS] - before
        if ending == ROSE:
            level += 1
            trials = _split(field, books, level, rng)
            if trials > 1:
                depth += 1
                if depth == len(frames) or books.budget[0] < 0:
                    return SPENT
                copy(field, 0, depth)
                frames[depth, LEVEL], frames[depth, LEFT], frames[depth, BORN] = level, trials - 1, born
                born = level
        elif ending == FELL and (born < level if is_restart else rng.random() * ladder.factors[level] < 1):
            level -= 1
        elif ending >= FAULT:
            return ending
        else:
            counts[level, PASSED] += ending == HIT
            if depth == 0:
                return ENDED
            copy(field, depth, 0)
            level = born = frames[depth, LEVEL]
            frames[depth, LEFT] -= 1
            if frames[depth, LEFT] == 0:
                born = frames[depth, BORN]
                depth -= 1


@lean_part
def _split(field: Field, books: Books, level: int, rng: Generator) -> int:
    """Record an arrival at the level, and draw the number of its trials."""
    factor = field.ladder.factors[level]
    if field.carried[0, BEST] < level:
        field.carried[0, BEST] = level
        books.sums[level, ARRIVED] += factor
        books.counts[level - 1, PASSED] += 1
    trials = int(factor + rng.random())
    books.counts[level, STARTED] += trials
    return trials

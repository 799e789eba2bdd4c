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

from simulate.estimators.splitting import trajectory
from simulate.estimators.splitting.trajectory import BUDGET, ENDED, FAULT, PASSED, STARTED, STEPS, Workspace
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part

#: A saved state's level, its trials still to run, and the level at which the last of them was born.
LEVEL, LEFT, BORN = range(FRAME := 3)


@LateKernel
def grow_trees(
    work: Workspace, sizes: NDArray[np.int64], frames: NDArray[np.int64], is_restart: bool, rng: Generator
) -> int:
    """Repetition r has `sizes[r]` roots. Gives ENDED if all did."""
    allowed = work.progress[BUDGET]
    for repetition in range(len(sizes)):
        work.progress[trajectory.REPETITION], work.progress[BUDGET] = repetition, allowed
        work.counts[0, STARTED] += sizes[repetition]
        for _ in range(sizes[repetition]):
            ending = _grow(work, frames, is_restart, rng)
            if ending >= FAULT:
                return ending
    return ENDED


@lean_part
def _grow(work: Workspace, frames: NDArray[np.int64], is_restart: bool, rng: Generator) -> int:
    lows, highs, factors, counts = work.levels.lows, work.levels.highs, work.levels.factors, work.counts
    cursor = trajectory.start(work)
    level = born = depth = 0
    while True:
        before = counts[level, STEPS]
        ending, cursor = trajectory.advance(work, cursor, level, 1.0, lows[level], highs[level], rng)
        if born == 0:
            counts[level, trajectory.MAIN] += counts[level, STEPS] - before
        if ending == trajectory.ROSE:
            level += 1
            trials = _split(work, level, rng)
            if trials > 1:
                depth += 1
                if depth == len(frames) or work.progress[BUDGET] < 0:
                    return trajectory.SPENT
                cursor = trajectory.copy(work, cursor, depth, False)
                frames[depth, LEVEL], frames[depth, LEFT], frames[depth, BORN] = level, trials - 1, born
                born = level
        elif ending == trajectory.FELL and (
            born < level if is_restart else rng.random() * factors[level] < 1
        ):
            level -= 1
        elif ending >= FAULT:
            return ending
        else:
            counts[level, PASSED] += ending == trajectory.HIT
            if depth == 0:
                return ENDED
            cursor = trajectory.copy(work, cursor, depth, True)
            level = born = frames[depth, LEVEL]
            frames[depth, LEFT] -= 1
            if frames[depth, LEFT] == 0:
                born = frames[depth, BORN]
                depth -= 1


@lean_part
def _split(work: Workspace, level: int, rng: Generator) -> int:
    """Record an arrival at the level, and draw the number of its trials."""
    factor = work.levels.factors[level]
    if work.carried[0, trajectory.BEST] < level:
        work.carried[0, trajectory.BEST] = level
        work.sums[work.progress[trajectory.REPETITION], level, trajectory.ARRIVED] += factor
        work.counts[level - 1, PASSED] += 1
    trials = int(factor + rng.random())
    work.counts[level, STARTED] += trials
    return trials

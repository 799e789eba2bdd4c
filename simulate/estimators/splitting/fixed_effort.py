"""Fixed-effort splitting: the same number of trajectories at every level.

Each starts from one of the states in which the level was entered, and runs until it enters the next or ends.
They share the weight of those states, and a state gets a part of them in proportion to its own weight: by
independent draws, or evenly, by one draw and equal strides. Under roulette a trajectory that falls below a
further threshold goes on with some chance and is weighted by its inverse. Neither changes an expected weight.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simulate.estimators.splitting import trajectory
from simulate.estimators.splitting.trajectory import BUDGET, ENDED, FAULT, PEAK, ROSE, Floats, Workspace
from simulate.kernels.bisection import first_above
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part
from simulate.steppers.interface import Cursor, reset


class Entrances(NamedTuple):
    """The states in which two successive levels were entered; even levels in row 0, and odd ones in row 1."""

    #: Running sums of their weights. State i of row r is in slot 1 + r × (the length of a row) + i.
    weights: Floats
    numbers: NDArray[np.int64]
    #: Whether they share the next trajectories evenly, and not by independent draws.
    is_even: bool
    #: The chance of going on after a fall from each level. With 0, falling ends a trajectory.
    survivals: Floats

    @staticmethod
    def empty(room: int, is_even: bool, survivals: Floats) -> Entrances:
        return Entrances(np.zeros((2, room)), np.zeros(2, np.int64), is_even, survivals)


@LateKernel
def run_stages(
    work: Workspace, sizes: NDArray[np.int64], entrances: Entrances, first: int, peaks: Floats, rng: Generator
) -> int:
    """Repetition r has `sizes[r]` trajectories at each level from the `first`. Gives ENDED if all did.

    A pilot gives `peaks` a row for each trajectory, which gets its peak, its ending and its last importance.
    Only the first level is then run, and adds to the entrances that the next one has already.
    """
    allowed = work.progress[BUDGET]
    for repetition in range(len(sizes)):
        work.progress[trajectory.REPETITION], work.progress[BUDGET] = repetition, allowed
        for level in range(first, len(work.levels.highs)):
            if not len(peaks):
                entrances.numbers[1 - level % 2] = 0
            ending = _stage(work, entrances, level, sizes[repetition], peaks, rng)
            if ending >= FAULT:
                return ending
            if len(peaks) or entrances.numbers[1 - level % 2] == 0:
                break
    return ENDED


@LateKernel
def run_pieces(
    work: Workspace, entrances: Entrances, steps: int, is_new: bool, peaks: Floats, rng: Generator
) -> int:
    """A pilot's stage at level 0, with successive pieces of a long path in place of whole trajectories."""
    carried, cursor = work.carried, trajectory.start(work) if is_new else reset(work.dynamics.stepper)
    cursor = trajectory.copy(work, cursor, 0, not is_new)  # Between calls the path waits in slot 0.
    for index in range(len(peaks)):
        work.progress[BUDGET], carried[0, PEAK] = steps, carried[0, trajectory.IMPORTANCE]
        high, ending, has_risen = work.levels.highs[0], ROSE, False
        while ending == ROSE:
            ending, cursor = trajectory.advance(work, cursor, 0, 1.0, -inf, high, rng)
            if ending == ROSE:
                _enter(work, cursor, entrances, 1, 1.0)
                high, has_risen = inf, True
        if ending == FAULT:
            return ending
        _note(work, peaks[index], ROSE if has_risen else ending)
        if ending != trajectory.SPENT:
            cursor = trajectory.start(work)
    trajectory.copy(work, cursor, 0, False)
    return ENDED


@lean_part
def _stage(
    work: Workspace, entrances: Entrances, level: int, effort: int, peaks: Floats, rng: Generator
) -> int:
    levels, counts, side, room = work.levels, work.counts, level % 2, entrances.weights.shape[1]
    weights, number, high = entrances.weights[side], entrances.numbers[side], levels.highs[level]
    share = weights[number - 1] / effort if level else 1.0
    offset, cursor = rng.random(), reset(work.dynamics.stepper)
    for index in range(effort):
        if level:
            place = index + offset if entrances.is_even else rng.random() * effort
            slot = 1 + side * room + first_above(weights, number, place * share)
            cursor = trajectory.copy(work, cursor, slot, True)
        else:
            cursor = trajectory.start(work)
        weight, floor = share, level
        while True:
            ending, cursor = trajectory.advance(work, cursor, level, weight, levels.lows[floor], high, rng)
            if ending != trajectory.FELL or rng.random() >= entrances.survivals[floor]:
                break
            weight, floor = weight / entrances.survivals[floor], floor - 1
        if ending >= FAULT:
            return ending
        if ending == ROSE and high < inf:
            _enter(work, cursor, entrances, level + 1, weight * levels.factors[level + 1])
        counts[level, trajectory.PASSED] += ending in (ROSE, trajectory.HIT)
        if len(peaks):
            _note(work, peaks[index], ending)
    counts[level, trajectory.STARTED] += effort
    counts[0, trajectory.MAIN] = counts[0, trajectory.STEPS]
    return ENDED


@lean_part
def _note(work: Workspace, row: Floats, ending: int) -> None:
    row[0], row[1], row[2] = work.carried[0, PEAK], ending, work.carried[0, trajectory.IMPORTANCE]


@lean_part
def _enter(work: Workspace, cursor: Cursor, entrances: Entrances, level: int, weight: float) -> None:
    side, room = level % 2, entrances.weights.shape[1]
    number = entrances.numbers[side]
    work.sums[work.progress[trajectory.REPETITION], level, trajectory.ARRIVED] += weight
    if number < room:  # Only a pilot has more than there is room for.
        trajectory.copy(work, cursor, 1 + side * room + number, False)
        entrances.weights[side, number] = weight + (entrances.weights[side, number - 1] if number else 0.0)
        entrances.numbers[side] += 1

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

from simulate.estimators.splitting.legs import (
    ARRIVED,
    ENDED,
    FAULT,
    FELL,
    HEIGHT,
    HIT,
    MAIN,
    PASSED,
    PEAK,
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
from simulate.kernels.compilation import lean_part, lean_routine


class Entrances(NamedTuple):
    """The states in which two successive levels were entered; even levels in row 0, and odd ones in row 1."""

    #: Running sums of their weights. State i of row r is in slot 1 + r × (the length of a row) + i.
    weights: Floats
    numbers: NDArray[np.int64]

    @staticmethod
    def empty(room: int) -> Entrances:
        return Entrances(np.zeros((2, room)), np.zeros(2, np.int64))


class Manner(NamedTuple):
    is_even: bool
    #: The chance of going on after a fall from each level. With 0, falling ends a trajectory.
    survivals: Floats


def run_stages(
    field: Field,
    books: Books,
    sums: Floats,
    tails: Floats,
    sizes: NDArray[np.int64],
    entrances: Entrances,
    manner: Manner,
    peaks: Floats,
    rng: Generator,
) -> int:
    """Repetition r has `sizes[r]` trajectories a level, and goes in `sums[r]` and `tails[r]`."""
    allowed = books.budget[0]
    for repetition in range(len(sizes)):
        own = Books(sums[repetition], tails[repetition], books.counts, books.budget, books.halt)
        own.budget[0] = allowed
        for level in range(len(field.ladder.highs)):
            entrances.numbers[1 - level % 2] = 0
            ending = _stage(field, own, entrances, manner, level, sizes[repetition], peaks, rng)
            if ending >= FAULT:
                return ending
            if entrances.numbers[1 - level % 2] == 0:
                break
    return ENDED


def run_stage(
    field: Field,
    books: Books,
    entrances: Entrances,
    manner: Manner,
    level: int,
    peaks: Floats,
    rng: Generator,
) -> int:
    """One trajectory for each row of `peaks`, which gets its peak, its ending and its last importance."""
    return _stage(field, books, entrances, manner, level, len(peaks), peaks, rng)


def run_pieces(
    field: Field, books: Books, entrances: Entrances, steps: int, is_new: bool, peaks: Floats, rng: Generator
) -> int:
    """`run_stage` at level 0, with successive pieces of a long path in place of whole trajectories."""
    carried, high = field.carried, field.ladder.highs[0]
    for index in range(len(peaks)):
        if is_new:
            start(field, rng)
        books.budget[0], carried[0, PEAK] = steps, carried[0, HEIGHT]
        first = ending = leg(field, books, 0, 1.0, -inf, high, rng)
        if first == ROSE:
            _enter(field, books, entrances, 1, 1.0)
            ending = leg(field, books, 0, 1.0, -inf, inf, rng)
        if ending == FAULT:
            return ending
        peaks[index, 0], peaks[index, 1], peaks[index, 2] = carried[0, PEAK], first, carried[0, HEIGHT]
        is_new = ending != SPENT
    if is_new:
        start(field, rng)
    return ENDED


@lean_routine
def _stage(
    field: Field,
    books: Books,
    entrances: Entrances,
    manner: Manner,
    level: int,
    effort: int,
    peaks: Floats,
    rng: Generator,
) -> int:
    ladder, side, room = field.ladder, level % 2, entrances.weights.shape[1]
    weights, number = entrances.weights[side], entrances.numbers[side]
    share = weights[number - 1] / effort if level else 1.0
    offset = rng.random()
    for index in range(effort):
        if level:
            place = index + offset if manner.is_even else rng.random() * effort
            copy(field, 1 + side * room + _first_above(weights, number, place * share), 0)
        else:
            start(field, rng)
        weight, floor = share, level
        while True:
            ending = leg(field, books, level, weight, ladder.lows[floor], ladder.highs[level], rng)
            if ending != FELL or rng.random() >= manner.survivals[floor]:
                break
            weight, floor = weight / manner.survivals[floor], floor - 1
        if ending >= FAULT:
            return ending
        if ending == ROSE and ladder.highs[level] < inf:
            _enter(field, books, entrances, level + 1, weight * ladder.factors[level + 1])
        books.counts[level, PASSED] += ending in (ROSE, HIT)
        if len(peaks):
            peaks[index, 0], peaks[index, 1] = field.carried[0, PEAK], ending
            peaks[index, 2] = field.carried[0, HEIGHT]
    books.counts[level, STARTED] += effort
    books.counts[0, MAIN] = books.counts[0, STEPS]
    return ENDED


@lean_part
def _first_above(sums: Floats, number: int, value: float) -> int:
    low, high = 0, number - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if sums[middle] > value else (middle + 1, high)
    return low


@lean_part
def _enter(field: Field, books: Books, entrances: Entrances, level: int, weight: float) -> None:
    side, room = level % 2, entrances.weights.shape[1]
    number = entrances.numbers[side]
    books.sums[level, ARRIVED] += weight
    if number < room:  # Only a pilot has more than there is room for.
        copy(field, 0, 1 + side * room + number)
        entrances.weights[side, number] = weight + (entrances.weights[side, number - 1] if number else 0.0)
        entrances.numbers[side] += 1

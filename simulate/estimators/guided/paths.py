"""The kernel that draws guided paths in continuous time, within weight windows.

Time is cut into intervals. In each, a state x of total rate q has a value h(x) and a growth g(x) ≥ 0. It is
left at the rate q + g, for y with a chance in proportion to rate(x, y)·h(y). After a stay τ the weight is
multiplied by the likelihood ratio

    exp(g·τ) · Σ rate(x, ·)·h(·) / ((q + g)·h(y)).

That is unbiased for any h > 0 and g. If h is the true value and g·h is the rate at which it rises with the
time left, weight times value never changes.
"""

from __future__ import annotations

from math import exp, expm1, inf, log
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulate.estimators.guided.program import (
    ANY,
    RETURN,
    Cells,
    Floats,
    Integers,
    Walker,
    displaced,
    holds,
    key_after,
    key_now,
    place_of,
    rate_now,
)
from simulate.estimators.guided.survey import START
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.parts import by_reference, lean_part, rarely
from simulate.kernels.xoshiro import Generator, Stream, load, save, uniform
from simulate.program.interpreter import INTEGER, Records, record
from simulate.steppers.interface import HALTED, STUCK, UP, WRONG, copy_words
from simulate.steppers.row.layout import RowProgram
from simulate.steppers.row.moves import fire, stays_up

#: A replication's scores: what it earns in the first and second halves of the last window and before that
#: window, the same times the time at which it does, and the weight that reaches the window.
FIRST, SECOND, EARLY, TIMED, ALIVE = range(5)
SCORES = 5
#: The window for weight times value, which starts at 1, and where a survivor of roulette is put.
_LOWEST, _SURVIVOR, _HIGHEST = 0.25, 0.75, 2.0
_MOST_COPIES = 1e9
#: In place of the first stay of a cycle with no horizon, so that its time is that of the excursion.
_INSTANT = 1e-300

INTERVAL = record(("end", float), ("score", INTEGER))
VALUE = record(("value", float), ("growth", float))
#: Copies of a path that wait for their turn.
FRAME = record(
    ("copies", INTEGER), ("weight", float), ("time", float), ("interval", INTEGER), ("cell", INTEGER)
)


class Guide(NamedTuple):
    cause: int
    lookup: Cells
    intervals: Records
    #: By interval and cell, in units of the mean score that the guide expects.
    values: Records
    #: Whether paths earn their time in failed states, and whether they end in the initial state.
    through_failed: bool
    is_cycle: bool


@by_reference
class Paths(NamedTuple):
    program: RowProgram
    walker: Walker
    guide: Guide
    causes: Records
    initial: Integers
    frames: Records
    saved: Integers
    halt: NDArray[np.bool_]
    #: Steps after which a replication is cut.
    most_steps: int


@lean_kernel
def draw(own: Paths, scores: Floats, steps: Integers, stream: Stream) -> int:
    """A replication for each row. On a fault it gives the status, and leaves the walker in that state."""
    generator, frames = load(stream), own.frames
    for row in range(len(scores)):
        frame, waiting = frames[0], 1
        frame.copies, frame.weight, frame.time, frame.interval, frame.cell = 1, 1.0, 0.0, 0, START
        copy_words(own.initial, own.saved[0], False)
        while waiting and steps[row] < own.most_steps:
            status, waiting, taken, generator = _follow(
                own, waiting, scores[row], own.most_steps - steps[row], generator
            )
            steps[row] += taken
            if status != UP:
                return status
    save(generator, stream)
    return UP


@lean_part
def _follow(
    own: Paths, waiting: int, scores: Floats, allowed: int, generator: Generator
) -> tuple[int, int, int, Generator]:
    """The last path that waits, to its end. Returns a status, the frames then waiting, and its steps."""
    program, walker, guide, frame = own.program, own.walker, own.guide, own.frames[waiting - 1]
    copy_words(walker.state, own.saved[waiting - 1], True)
    weight, time, interval, cell = frame.weight, frame.time, frame.interval, frame.cell
    frame.copies -= 1
    waiting -= frame.copies == 0
    key, steps = key_now(guide.lookup, walker), 0
    while steps < allowed:
        steps += 1
        total = 0.0
        for index in range(len(program.rules)):
            walker.rates[index] = rate_now(program, walker, index)
            total += walker.rates[index]
        end, growth = guide.intervals[interval].end, guide.values[interval, cell].growth
        if rarely(own.halt[0] or not 0 <= total < inf or (total == 0 and end == inf)):
            return HALTED if own.halt[0] else STUCK if total == 0 else WRONG, waiting, steps, generator
        share = _share(own) if guide.through_failed else 0.0
        if share:  # The mean of the stay has less variance than the stay.
            stay = -expm1(-total * (end - time)) / total if total else end - time
            scores[guide.intervals[interval].score] += weight * share * stay
        chance, generator = uniform(generator)
        stay = -log(1 - chance) / (total + growth)
        if not time + stay < end:
            weight *= exp(growth * (end - time))
            time, interval = end, interval + 1
            if interval == len(guide.intervals):
                break
            if guide.intervals[interval - 1].score == EARLY and guide.intervals[interval].score != EARLY:
                scores[ALIVE] += weight
        else:
            time += _INSTANT if guide.is_cycle and end == inf and not time else stay
            chance, generator = uniform(generator)
            index, tilted = _choose(own, key, cell, guide.values[interval], chance)
            if not tilted:
                break
            rule, key = program.rules[index], key_after(program, guide.lookup, walker, index, key)
            found = place_of(guide.lookup, key).cell
            cell = found if found >= 0 else cell
            weight *= exp(growth * stay) * (tilted / (total + growth)) / guide.values[interval, cell].value
            fire(program, walker, rule, 1)
            is_failed = not (guide.through_failed or stays_up(program, walker, rule))
            if is_failed or (guide.cause == RETURN and not displaced(program, walker)):
                earned = weight * (_share(own) if is_failed else 1.0)
                scores[guide.intervals[interval].score] += earned
                scores[TIMED] += earned * time
                break

        worth = weight * guide.values[interval, cell].value
        if worth < _LOWEST:
            chance, generator = uniform(generator)
            if chance * _SURVIVOR >= worth:
                break
            weight *= _SURVIVOR / worth
        elif worth > _HIGHEST and waiting < len(own.frames):
            frame, copies = own.frames[waiting], int(min(worth, _MOST_COPIES))
            weight /= copies
            frame.copies, frame.weight, frame.time, frame.interval, frame.cell = (
                copies - 1,
                weight,
                time,
                interval,
                cell,
            )
            copy_words(walker.state, own.saved[waiting], False)
            waiting += 1
    return UP, waiting, steps, generator


@lean_part
def _choose(own: Paths, key: Any, cell: int, values: Records, chance: float) -> tuple[int, float]:
    """A rule, and the sum of rate times value over all. A state in no known cell keeps the last value."""
    program, walker, guide = own.program, own.walker, own.guide
    away = displaced(program, walker) if guide.is_cycle and guide.cause != RETURN else 0
    here, tilted = values[cell].value, 0.0
    for index in range(len(program.rules)):
        rate, value, effect = walker.rates[index], here, guide.lookup.effects[index]
        if rate > 0 and effect.terms_start < effect.terms_end:
            found = place_of(guide.lookup, key_after(program, guide.lookup, walker, index, key)).cell
            value = values[found].value if found >= 0 else here
        if away and rate > 0 and _returns(program, walker, program.rules[index], away):
            value = 0.0
        tilted += rate * value
        walker.rates[index] = tilted
    chosen, point = 0, chance * tilted
    for index in range(len(program.rules) - 1):
        chosen += walker.rates[index] <= point
    return chosen, tilted


@lean_part
def _returns(program: RowProgram, walker: Walker, rule: Any, away: int) -> bool:
    """Whether it leads to the initial state, from one with so many variables displaced."""
    if rule.updates_end - rule.updates_start < away:
        return False
    for at in range(rule.updates_start, rule.updates_end):
        value = walker.registers[program.updates[at].variable]
        away += (value + walker.changes[at] != 0) - (value != 0)
    return away == 0


@lean_part
def _share(own: Paths) -> float:
    """The guide's cause's share in the current state."""
    cause = own.guide.cause
    if cause < 0 or not holds(own.program, own.walker, own.causes[cause]):
        return 1.0 if cause == ANY else 0.0
    count = 0
    for at in range(len(own.causes)):
        count += holds(own.program, own.walker, own.causes[at])
    return 1 / count

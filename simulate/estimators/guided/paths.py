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
_MOST_COPIES, _BELOW_1 = 1e9, 1 - 2.0**-52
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
    for index in range(len(program.rules)):
        walker.rates[index] = rate_now(program, walker, index)
    while steps < allowed:
        steps += 1
        total, tilted = _tilt(own, key, cell, guide.values[interval])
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
            if not tilted:
                break
            index = _choose(own, chance * tilted)
            rule, key = program.rules[index], key_after(program, guide.lookup, walker, index, key)
            found = place_of(guide.lookup, key).cell
            cell = found if found >= 0 else cell
            weight *= exp(growth * stay) * (tilted / (total + growth)) / guide.values[interval, cell].value
            fire(program, walker, rule, 1)
            is_failed = not (guide.through_failed or stays_up(program, walker, rule))
            if is_failed or (guide.cause == RETURN and not displaced(program, walker)):
                earned = weight * (_share(own) if is_failed else 1.0)
                scores[guide.intervals[interval].score] += earned
                scores[TIMED] += (weight if guide.cause == RETURN else earned) * time
                break
            for at in range(rule.readers_start, rule.readers_end):
                walker.rates[program.lists[at]] = rate_now(program, walker, program.lists[at])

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
def _tilt(own: Paths, key: Any, cell: int, values: Records) -> tuple[float, float]:
    """The sums of rate, and of rate times value. A state in no known cell keeps the last value."""
    program, walker, lookup = own.program, own.walker, own.guide.lookup
    away, total, tilted = _away(own), 0.0, 0.0
    for at in range(len(lookup.effects)):
        effect, rate, kept = lookup.effects[at], 0.0, 0.0
        for member in range(effect.members_start, effect.members_end):
            rate += walker.rates[lookup.members[member]]
        for member in range(effect.members_start, effect.members_end if away else effect.members_start):
            kept += _rate_kept(own, lookup.members[member], away)
        if rate > 0:
            after = key_after(program, lookup, walker, lookup.members[effect.members_start], key)
            found = place_of(lookup, after).cell
            tilted += (kept if away else rate) * values[found if found >= 0 else cell].value
        total += rate
        walker.sums[at] = tilted
    return total, tilted


@lean_part
def _choose(own: Paths, point: float) -> int:
    """The rule at this point of the sum that `_tilt` last made."""
    walker, lookup, away, at = own.walker, own.guide.lookup, _away(own), 0
    for earlier in range(len(lookup.effects) - 1):
        at += walker.sums[earlier] <= point
    effect, below = lookup.effects[at], walker.sums[at - 1] if at else 0.0
    share, rate = (point - below) / (walker.sums[at] - below), 0.0
    for member in range(effect.members_start, effect.members_end):
        rate += _rate_kept(own, lookup.members[member], away)
        walker.sums[member - effect.members_start] = rate
    point, chosen = min(share, _BELOW_1) * rate, np.int64(effect.members_start)
    for member in range(effect.members_end - effect.members_start - 1):
        chosen += walker.sums[member] <= point
    return int(lookup.members[chosen])


@lean_part
def _away(own: Paths) -> int:
    """The variables that are displaced, if a return would end the path and score nothing. Otherwise 0."""
    return displaced(own.program, own.walker) if own.guide.is_cycle and own.guide.cause != RETURN else 0


@lean_part
def _rate_kept(own: Paths, index: Any, away: int) -> float:
    rate: float = own.walker.rates[index]
    return (
        0.0
        if away and rate > 0 and _returns(own.program, own.walker, own.program.rules[index], away)
        else rate
    )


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

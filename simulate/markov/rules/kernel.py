"""The loop that draws cycles from rules.

A step adds to the registers that its rule changes, tests those for failure and for the return, and looks
up again only the slots that read them. Then it draws a group and a slot in that group.

Most loops here turn once or twice. They are written with `while`, which the compiler does not unroll.
"""

from __future__ import annotations

from math import isnan
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from simulate import xoshiro
from simulate.compilation import lean_kernel, lean_part
from simulate.markov.rows import WORD_BITS
from simulate.markov.rules.clusters import evaluate, find_changes, is_set, put, refresh_clusters
from simulate.markov.rules.groups import GROUPS, RATES
from simulate.markov.rules.layout import Program, Records, Work
from simulate.markov.scores import Moments, times, with_hit
from simulate.xoshiro import Generator

#: A running total is summed afresh before its rounding error can pass about 2^-53 times this. That catches
#: both slow drift and the loss of a small rate beside a large one that has since gone.
_TOLERATED_WEAR = 2.0**12

_ONE = np.uint64(1)


@lean_kernel
def settle(program: Program, work: Work) -> bool:
    """Fill every slot from the registers. False if the model is wrong in that state."""
    return _refresh(program, work, program.rules[-1])


@lean_kernel
def walk(
    program: Program,
    work: Work,
    initial: NDArray[np.int64],
    openings: Records,
    shift: int,
    stream: NDArray[np.uint64],
    budget: tuple[int, int, int],
) -> tuple[bool, tuple[int, int, int], Moments]:
    """Whether all went well, the cycles with their steps and cuts, and the moments of the hits.

    If not, the registers hold a state in which the model or the scheme is wrong.
    """
    samples, longest, most_cut = budget
    done = steps = cut = 0
    present = -1
    moments = (0, 0.0, 0.0, 0)
    generator = xoshiro.load(stream)
    while done < samples and cut < most_cut:
        for at in range(len(initial)):
            work.memory[at] = initial[at]
        bits, generator = xoshiro.bits(generator)
        word = np.int64(bits >> np.uint64(64 - WORD_BITS))
        side = 2 * (word >> shift)
        opening = openings[side + (word >= openings[side].threshold)]
        rule, ratio, exponent = program.rules[opening.slot], opening.ratio, opening.exponent
        away, last = 0, steps + longest
        while True:
            steps += 1
            is_up, away = _fire(program, work, rule, away)
            if not is_up:
                moments = with_hit(moments, ratio, exponent)
                break
            if not away:
                break
            if not _refresh(program, work, rule):
                return False, (done, steps, cut), moments
            present = _find_shares(program, work, present)
            slot, scale, generator = _draw(program, work, generator)
            if not scale:
                return False, (done, steps, cut), moments
            if steps == last:
                cut += 1
                break
            ratio, exponent = _likelihood(program, work, slot, scale, ratio, exponent)
            rule = program.rules[slot]
        done += 1
    return True, (done, steps, cut), moments


@lean_part
def _add(work: Work, register: int, change: int, away: int) -> tuple[int, int]:
    """The register's new value, and the number of registers that are not 0."""
    old = work.registers[register]
    work.registers[register] = new = old + change
    return new, away + (new != 0) - (old != 0)


@lean_part
def _fire(program: Program, work: Work, rule: Any, away: int) -> tuple[bool, int]:
    """Whether the new state is up, and the number of registers that are away from their initial values."""
    if not rule.is_plain:
        find_changes(program, work, rule.updates_start, rule.updates_end)
        for at in range(rule.shifts_start, rule.shifts_end):
            shift = program.shifts[at]
            _, away = _add(work, shift.register, shift.coefficient * work.changes[shift.update], away)
    is_up = True
    at = np.uint64(rule.adds_start)
    while at < rule.adds_end:
        add = program.adds[at]
        at += _ONE
        value, away = _add(work, add.register, add.change, away)
        is_up &= (add.low <= value) & (value <= add.high)
    if not rule.is_plain:
        is_up &= evaluate(program, work, rule.check_start, rule.check_end) != 0
    return is_up, away


@lean_part
def _refresh(program: Program, work: Work, rule: Any) -> bool:
    if not rule.is_plain:
        for at in range(rule.gated_start, rule.gated_end):
            gated = program.gated[at]
            amount = program.cells[np.uint64(gated.offset + work.registers[gated.register])]
            put(
                program,
                work,
                gated.slot,
                amount if gated.low <= work.registers[gated.gate] <= gated.high else 0.0,
            )
        if not refresh_clusters(program, work, rule.clusters_start, rule.clusters_end):
            return False
    at = np.uint64(rule.stale_start)
    for group in range(GROUPS):
        total, count = work.totals[group], work.counts[group]
        while at < rule.stale_ends[group]:  # `put`, with the group's sums kept out of memory.
            stale = program.stale[at]
            at += _ONE
            slot, amount = stale.slot, program.cells[np.uint64(stale.offset + work.registers[stale.register])]
            old, work.amounts[slot] = work.amounts[slot], amount
            total += amount - old
            flip = is_set(amount) - is_set(old)
            count += flip
            work.enabled[stale.word] += stale.bit * np.uint64(flip)
        wear = work.wear[group] + total
        if not wear <= total * _TOLERATED_WEAR:
            total = wear = _summed(work, program.groups[group])
            if isnan(total):
                return False
        work.totals[group], work.counts[group], work.wear[group] = total, count, wear
    return True


@lean_part
def _summed(work: Work, group: Any) -> float:
    total = 0.0
    for slot in range(group.slots_start, group.slots_end):
        total += work.amounts[slot]
    return total


@lean_part
def _find_shares(program: Program, work: Work, known: int) -> int:
    """Put in `work` the shares of the groups that are not empty, and return the bit mask of those.

    The mask seldom changes. Branching on that lets the processor start the next draw before the counts
    are in, and so learn early which way the draw goes.
    """
    present = 0
    for group in range(GROUPS):
        present |= (work.counts[group] != 0) << group
    if present != known:
        for group in range(GROUPS):
            work.shares[group] = program.shares[present * GROUPS + group]
    return present


@lean_part
def _draw(program: Program, work: Work, generator: Generator) -> tuple[Any, float, Generator]:
    """A slot, and its amount over its probability. That is 0 if nothing can be drawn."""
    uniform, generator = xoshiro.uniform(generator)
    start = 0.0
    for at in range(GROUPS):
        group, share = program.groups[at], work.shares[at]
        if uniform < share.end:
            inverse = share.inverse
            uniform = (uniform - start) * inverse  # Uniform again, and as fine as before in absolute terms.
            if group.equal:
                slot, generator = _draw_equally(work, group, uniform, generator)
                return slot, work.amounts[slot] * work.counts[at] * inverse, generator
            slot, generator = _draw_by_amount(work, group, work.totals[at], uniform, generator)
            return slot, work.totals[at] * inverse, generator
        start = share.end
    return np.uint64(0), 0.0, generator


@lean_part
def _draw_equally(work: Work, group: Any, uniform: float, generator: Generator) -> tuple[Any, Generator]:
    while True:
        slot = np.uint64(group.slots_start + np.int64(uniform * group.slots))
        if slot < group.slots_end and is_set(work.amounts[slot]):
            return slot, generator
        uniform, generator = xoshiro.uniform(generator)


@lean_part
def _draw_by_amount(
    work: Work, group: Any, total: float, uniform: float, generator: Generator
) -> tuple[Any, Generator]:
    """A draw that passes the last slot by rounding is made again, so that no slot is favoured."""
    while True:
        left, first = uniform * total, np.uint64(group.slots_start)
        for word in range(group.words_start, group.words_end):
            enabled = work.enabled[word]
            while enabled:
                slot = first + trailing_zeros(enabled)
                left -= work.amounts[slot]
                if left < 0:
                    return slot, generator
                enabled &= enabled - _ONE
            first += np.uint64(64)
        uniform, generator = xoshiro.uniform(generator)


@lean_part
def _likelihood(
    program: Program, work: Work, slot: Any, scale: float, ratio: float, exponent: int
) -> tuple[float, int]:
    """The ratio times P/P′, where P′ is the slot's amount over `scale`."""
    if program.is_weighted:
        ratio, exponent = times(ratio, exponent, work.amounts[program.slots[slot].rate], work.amounts[slot])
        return times(ratio, exponent, scale, work.totals[RATES])
    total = work.totals[0]
    for group in range(1, GROUPS):
        total += work.totals[group]
    return times(ratio, exponent, scale, total)

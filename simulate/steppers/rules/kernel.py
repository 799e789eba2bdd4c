"""The loop that draws cycles from rules.

A step adds to the registers that its rule changes, tests those for failure and for the return, and looks
up again only the slots that read them. Then it draws a group and a slot in that group.

Every rule has `FIRST_ADDS` additions and one lookup in each group, padded if need be, which run as straight
code. That is all there is to a *plain* rule, such as the failure or repair of one unit.
"""

from __future__ import annotations

from math import isnan
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel, lean_part
from simulate.kernels.ratios import Moments, times, with_hit
from simulate.kernels.xoshiro import Generator
from simulate.program.groups import GROUPS, RATES
from simulate.steppers.alias import WORD_BITS
from simulate.steppers.rules.interpreter import evaluate, find_changes, is_set, put, refresh_clusters, replace
from simulate.steppers.rules.layout import FIRST_ADDS, Program, Records, Work

#: A running total is summed afresh before its rounding error can pass about 2^-53 times this. That catches
#: both slow drift and the loss of a small rate beside a large one that has since gone.
_TOLERATED_WEAR = 2.0**12

_ONE = np.uint64(1)


@lean_kernel
def settle(program: Program, work: Work) -> bool:
    """Fill every slot from the registers. False if the model is wrong in that state."""
    return refresh(program, work, np.uint64(len(program.rules) - 1))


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
        slot, ratio, exponent, generator = begin(work, initial, openings, shift, generator)
        away, last, above, below = 0, steps + longest, 1.0, 1.0
        while True:
            steps += 1
            is_up, away = fire(program, work, slot, away)
            if not is_up:
                ratio, exponent = times(ratio, exponent, above, below)
                moments = with_hit(moments, ratio, exponent)
                break
            if not away:
                break
            if not refresh(program, work, slot):
                return False, (done, steps, cut), moments
            # The step's own factor waits until here, so that the refresh need not wait for a division.
            ratio, exponent = times(ratio, exponent, above, below)
            present = find_shares(program, work, present)
            is_drawn, slot, above, generator = draw(program, work, generator)
            if not is_drawn:
                return False, (done, steps, cut), moments
            if steps == last:
                cut += 1
                break
            below = total_rate(program, work)
            if program.is_weighted:
                ratio, exponent = times(
                    ratio, exponent, work.amounts[program.slots[slot].rate], work.amounts[slot]
                )
        done += 1
    return True, (done, steps, cut), moments


@lean_part
def begin(
    work: Work, initial: NDArray[np.int64], openings: Records, shift: int, generator: Generator
) -> tuple[Any, float, int, Generator]:
    """Go back to the initial state, and draw the slot of a cycle's first step with its likelihood ratio."""
    for at in range(len(initial)):
        work.memory[at] = initial[at]
    bits, generator = xoshiro.bits(generator)
    word = np.int64(bits >> np.uint64(64 - WORD_BITS))
    side = 2 * (word >> shift)
    opening = openings[side + (word >= openings[side].threshold)]
    return np.uint64(opening.slot), opening.ratio, opening.exponent, generator


@lean_part
def _add(work: Work, register: int, change: int, away: int) -> tuple[int, int]:
    """The register's new value, and the number of registers that are not 0."""
    old = work.registers[register]
    work.registers[register] = new = old + change
    return new, away + (new != 0) - (old != 0)


@lean_part
def _add_and_test(work: Work, add: Any, away: int) -> tuple[bool, int]:
    value, away = _add(work, add.register, add.change, away)
    return bool(np.uint64(value - add.low) <= add.width), away


@lean_part
def fire(program: Program, work: Work, slot: Any, away: int) -> tuple[bool, int]:
    """Whether the new state is up, and the number of registers that are away from their initial values."""
    rule, is_up = program.rules[slot], True
    if not rule.is_plain:
        find_changes(program, work, rule.updates_start, rule.updates_end)
        for at in range(rule.shifts_start, rule.shifts_end):
            shift = program.shifts[at]
            _, away = _add(work, shift.register, shift.coefficient * work.changes[shift.update], away)
        for at in range(rule.adds_start, rule.adds_end):
            is_within, away = _add_and_test(work, program.adds[at], away)
            is_up &= is_within
    for at in range(FIRST_ADDS):
        is_within, away = _add_and_test(
            work, program.first_adds[slot * np.uint64(FIRST_ADDS) + np.uint64(at)], away
        )
        is_up &= is_within
    if not rule.is_plain:
        is_up &= evaluate(program, work, rule.check_start, rule.check_end) != 0
    return is_up, away


@lean_part
def refresh(program: Program, work: Work, fired: Any) -> bool:
    """Redo the slots that a step has made stale. False if the model is wrong in the new state."""
    rule = program.rules[fired]
    if not rule.is_plain:
        for at in range(rule.lookups_start, rule.lookups_end):
            lookup = program.lookups[at]
            is_open = lookup.low <= work.registers[lookup.gate] <= lookup.high
            put(program, work, lookup.slot, _cell(program, work, lookup) if is_open else 0.0)
        if not refresh_clusters(program, work, rule.clusters_start, rule.clusters_end):
            return False
    for group in range(GROUPS):
        first = program.first_lookups[fired * np.uint64(GROUPS) + np.uint64(group)]
        total = replace(work, group, first.slot, first.word, first.bit, _cell(program, work, first))
        work.wear[group] = wear = work.wear[group] + total
        if not wear <= total * _TOLERATED_WEAR:
            work.totals[group] = work.wear[group] = total = _summed(work, program.groups[group])
            if isnan(total):
                return False
    return True


@lean_part
def _cell(program: Program, work: Work, lookup: Any) -> float:
    return float(program.cells[np.uint64(lookup.offset + work.registers[lookup.register])])


@lean_part
def _summed(work: Work, group: Any) -> float:
    total = 0.0
    for slot in range(group.slots_start, group.slots_end):
        total += work.amounts[slot]
    return total


@lean_part
def find_shares(program: Program, work: Work, known: int) -> int:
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
def draw(program: Program, work: Work, generator: Generator) -> tuple[bool, Any, float, Generator]:
    """Whether anything can be drawn; a slot; and that slot's amount over its probability."""
    word, generator = xoshiro.bits(generator)
    for at in range(GROUPS):
        group, share = program.groups[at], work.shares[at]
        if word >> _ONE < share.end:
            if group.equal:
                slot, generator = _draw_equally(work, group, generator)
                return True, slot, work.amounts[slot] * (work.counts[at] * share.inverse), generator
            slot, generator = draw_by_amount(work, group, work.totals[at], generator)
            return True, slot, work.totals[at] * share.inverse, generator
    return False, np.uint64(0), 0.0, generator


@lean_part
def _draw_equally(work: Work, group: Any, generator: Generator) -> tuple[Any, Generator]:
    while True:
        word, generator = xoshiro.bits(generator)
        slot = group.slots_start + _below(word, np.uint64(group.slots_end - group.slots_start))
        if is_set(work.amounts[slot]):
            return slot, generator


@intrinsic  # type: ignore[untyped-decorator]
def _below(context: Any, word: Any, count: Any) -> Any:
    """A random word as a whole number below `count`: the upper half of their product."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        wide = type(operands[0].type)(128)  # LLVM's integer type of that width.
        product = builder.mul(*(builder.zext(operand, wide) for operand in operands))
        return builder.trunc(builder.lshr(product, wide(64)), operands[0].type)

    return word(word, count), generate


@lean_part
def draw_by_amount(work: Work, group: Any, total: float, generator: Generator) -> tuple[Any, Generator]:
    """A draw that passes the last slot by rounding is made again, so that no slot is favoured."""
    while True:
        uniform, generator = xoshiro.uniform(generator)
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


@lean_part
def total_rate(program: Program, work: Work) -> float:
    total: float = work.totals[0]
    for group in range(1, GROUPS):
        total += work.totals[group]
    return work.totals[RATES] if program.is_weighted else total

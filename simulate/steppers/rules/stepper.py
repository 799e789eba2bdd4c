"""The stepper of the rules engine.

A step looks up again only the slots that the last step has made stale, and draws a group and a slot in that
group. Then it adds to the registers that the slot's rule changes, and tests those for failure and the return.

Every rule has `FIRST_ADDS` additions and one lookup in each group, padded if need be, which run as straight
code. That is all there is to a *plain* rule, such as the failure or repair of one unit.
"""

from __future__ import annotations

from math import inf, isnan
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.parts import by_reference, lean_part, lean_routine, rarely
from simulate.kernels.scaled import ONE, times
from simulate.kernels.subroutines import Subroutine, call_at
from simulate.kernels.xoshiro import Generator
from simulate.program.groups import GROUPS, RATES
from simulate.program.interpreter import Records, evaluate, find_changes
from simulate.steppers.alias import draw_word
from simulate.steppers.interface import DOWN, FAILED, RETURNED, STUCK, UP, WRONG, Slots, Step, copy_words
from simulate.steppers.rules.layout import FIRST_ADDS, RulesProgram, RulesWorkspace
from simulate.steppers.rules.slots import is_set, put, refresh_collisions, replace

#: A running total is summed afresh before its rounding error can pass about 2^-53 times this. That catches
#: both slow drift and the loss of a small rate beside a large one that has since gone.
_TOLERATED_WEAR = 2.0**12

_ONE = np.uint64(1)


#: The slot last drawn, the number of registers that are not 0, and the path's phase.
Cursor: TypeAlias = tuple[Any, int, int]
#: Before the first failure, in a failed state, and up again.
_BIASED, _DOWN, _RECOVERED = range(3)


@by_reference
class RulesStepper(NamedTuple):
    program: RulesProgram
    work: RulesWorkspace
    #: `work.memory` in the initial state, and that state's alias table with its shift.
    initial: NDArray[np.int64]
    openings: Records
    shift: int
    #: A stay is this over the total of the rates' amounts.
    time_unit: float
    through_failed: bool
    slots: Slots
    #: The address of `interpret`, if the model has rules that need it.
    interpret_at: int = 0

    def reset(self) -> Cursor:
        copy_words(self.work.memory, self.initial, True)
        return np.uint64(0), 0, _BIASED

    def step(self, cursor: Cursor, generator: Generator) -> Step:
        program, work = self.program, self.work
        slot: Any
        slot, away, phase = cursor
        if not away:
            word, generator = draw_word(generator)
            side = np.uint64(2 * (word >> self.shift))
            opening = self.openings[side + np.uint64(word >= self.openings[side].threshold)]
            slot, ratio, stay = np.uint64(opening.slot), (opening.ratio, opening.exponent), 0.0
        else:
            if rarely(not _refresh(self, slot)):
                return cursor, ONE, 0.0, WRONG, generator
            total = _total_rate(program, work)
            ratio, stay = ONE, self.time_unit / total
            if phase == _BIASED:
                is_drawn, slot, above, generator = _draw(program, work, generator)
                if rarely(not is_drawn):
                    return cursor, ONE, inf, WRONG if total else STUCK, generator
                ratio = above / total, 0
                if rarely(not program.has_tame_ratios):
                    ratio = times(ONE, above, total)
                    if program.is_weighted:
                        ratio = times(ratio, work.amounts[program.slots[slot].rate], work.amounts[slot])
            elif total:
                slot, generator = _draw_plainly(program, work, total, generator)
            else:
                return cursor, ONE, inf, STUCK, generator
        is_up, away = _fire(program, work, slot, away)
        if phase == _DOWN:  # A rule tests only the conditions that it touches, which is not enough here.
            is_up = _is_up(program, work)
        if not is_up:
            return (slot, away, _DOWN), ratio, stay, DOWN if self.through_failed else FAILED, generator
        phase = _BIASED if phase == _BIASED else _RECOVERED
        return (slot, away, phase), ratio, stay, UP if away else RETURNED, generator

    def clone(self, cursor: Cursor, slot: int, restores: bool) -> Cursor:
        saved = self.slots[slot]
        copy_words(self.work.memory, saved, restores)
        if not restores:
            saved[-3], saved[-2], saved[-1] = cursor
        return np.uint64(saved[-3]), saved[-2], saved[-1]


@lean_kernel
def settle(stepper: RulesStepper) -> bool:
    """Fill every slot from the registers. False if the model is wrong in that state."""
    return _refresh(stepper, np.uint64(len(stepper.program.rules) - 1))


@Subroutine
def interpret(stepper: RulesStepper, fired: Any) -> int:
    """Redo the collision sets that a step has made stale. 0 if the model is wrong in the new state."""
    program, rule = stepper.program, stepper.program.rules[fired]
    return int(refresh_collisions(program, stepper.work, rule.collisions_start, rule.collisions_end))


@lean_part
def _add(work: RulesWorkspace, register: int, change: int, away: int) -> tuple[int, int]:
    """The register's new value, and the number of registers that are not 0."""
    old = work.registers[register]
    work.registers[register] = new = old + change
    return new, away + (new != 0) - (old != 0)


@lean_part
def _add_and_test(work: RulesWorkspace, add: Any, away: int) -> tuple[bool, int]:
    value, away = _add(work, add.register, add.change, away)
    return bool(np.uint64(value - add.low) <= add.width), away


@lean_part
def _fire(program: RulesProgram, work: RulesWorkspace, slot: Any, away: int) -> tuple[bool, int]:
    """Whether the new state is up, and the number of registers that are away from their initial values."""
    rule = program.rules[slot]
    if rarely(not rule.is_plain):
        return _fire_in_full(program, work, rule, away)
    return _add_first(work, rule, away)


@lean_part
def _add_first(work: RulesWorkspace, rule: Any, away: int) -> tuple[bool, int]:
    is_up = True
    for at in range(FIRST_ADDS):
        is_within, away = _add_and_test(work, rule.first_adds[at], away)
        is_up &= is_within
    return is_up, away


@lean_part
def _fire_in_full(program: RulesProgram, work: RulesWorkspace, rule: Any, away: int) -> tuple[bool, int]:
    find_changes(program, work, rule.updates_start, rule.updates_end)
    for at in range(rule.shifts_start, rule.shifts_end):
        shift = program.shifts[at]
        _, away = _add(work, shift.register, shift.coefficient * work.changes[shift.update], away)
    is_up, away = _add_first(work, rule, away)
    for at in range(rule.adds_start, rule.adds_end):
        is_within, away = _add_and_test(work, program.adds[at], away)
        is_up &= is_within
    return is_up and evaluate(program, work, rule.check_start, rule.check_end) != 0, away


@lean_routine
def _is_up(program: RulesProgram, work: RulesWorkspace) -> bool:
    return _fire_in_full(program, work, program.rules[-1], 0)[0]


@lean_part
def _refresh(stepper: RulesStepper, fired: Any) -> bool:
    """Redo the slots that a step has made stale. False if the model is wrong in the new state."""
    program, work = stepper.program, stepper.work
    rule = program.rules[fired]
    if rarely(not rule.is_plain):
        for at in range(rule.lookups_start, rule.lookups_end):
            lookup = program.lookups[at]
            is_open = lookup.low <= work.registers[lookup.gate] <= lookup.high
            put(program, work, lookup.slot, _cell(program, work, lookup) if is_open else 0.0)
        if rule.collisions_start < rule.collisions_end and not call_at(
            stepper.interpret_at, (stepper, fired)
        ):
            return False
    for at in range(GROUPS):
        group, first = work.groups[at], rule.first_lookups[at]
        total = replace(work, group, first.slot, first.word, first.bit, _cell(program, work, first))
        group.wear = wear = group.wear + total
        if rarely(not wear <= total * _TOLERATED_WEAR):
            group.total = group.wear = total = _summed(work, group)
            if isnan(total):
                return False
    return True


@lean_part
def _cell(program: RulesProgram, work: RulesWorkspace, lookup: Any) -> float:
    return float(program.cells[np.uint64(lookup.offset + work.registers[lookup.register])])


@lean_part
def _summed(work: RulesWorkspace, group: Any) -> float:
    total = 0.0
    for slot in range(group.slots_start, group.slots_end):
        total += work.amounts[slot]
    return total


@lean_part
def _draw(
    program: RulesProgram, work: RulesWorkspace, generator: Generator
) -> tuple[bool, Any, float, Generator]:
    """Whether anything can be drawn; a slot; and that slot's amount over its probability."""
    present = 0
    for at in range(GROUPS):
        present |= (work.groups[at].count != 0) << at
    # The mask seldom changes. Branching on that lets the processor start the draw before the counts are in,
    # and so learn early which way it goes.
    if rarely(present != work.groups[0].share.present):
        for at in range(GROUPS):
            share, known = work.groups[at].share, program.shares[present * GROUPS + at]
            share.end, share.inverse, share.present = known.end, known.inverse, present
    word, generator = xoshiro.bits(generator)
    for at in range(GROUPS):
        group, share = work.groups[at], work.groups[at].share
        if word >> _ONE < share.end:
            if group.equal:
                slot, generator = _draw_equally(work, group, generator)
                return True, slot, work.amounts[slot] * (group.count * share.inverse), generator
            slot, generator = _draw_by_amount(work, group, generator)
            return True, slot, group.total * share.inverse, generator
    return False, np.uint64(0), 0.0, generator


@lean_part
def _draw_plainly(
    program: RulesProgram, work: RulesWorkspace, total: float, generator: Generator
) -> tuple[Any, Generator]:
    """A slot in proportion to its rate."""
    chosen = RATES
    if not program.is_weighted:
        uniform, generator = xoshiro.uniform(generator)
        left = uniform * total
        for group in range(GROUPS):
            if left >= 0 and work.groups[group].count:
                chosen = group
                left -= work.groups[group].total
    return _draw_by_amount(work, work.groups[chosen], generator)


@lean_part
def _draw_equally(work: RulesWorkspace, group: Any, generator: Generator) -> tuple[Any, Generator]:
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
def _draw_by_amount(work: RulesWorkspace, group: Any, generator: Generator) -> tuple[Any, Generator]:
    """A draw that passes the last slot by rounding is made again, so that no slot is favoured."""
    while True:
        uniform, generator = xoshiro.uniform(generator)
        left, first = uniform * group.total, np.uint64(group.slots_start)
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
def _total_rate(program: RulesProgram, work: RulesWorkspace) -> float:
    total: float = work.groups[0].total
    for group in range(1, GROUPS):
        total += work.groups[group].total
    return work.groups[RATES].total if program.is_weighted else total

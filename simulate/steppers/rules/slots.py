"""Filling slots, and doing so for the rules that are interpreted: they read many variables, or may collide.

This is `MarkovModel.transitions` on floats. Zero rates and self-loops are dropped, moves with one target
are merged into the first of them, and only then is the transition put in its group.
"""

from __future__ import annotations

from math import isnan, nan
from typing import Any

import numpy as np

from simulate.kernels.parts import lean_part
from simulate.program.groups import CONFLICT, GROUPS, WEIGHTS
from simulate.program.interpreter import evaluate, find_changes, same_changes
from simulate.steppers.rules.layout import RulesProgram, RulesWorkspace

_SCRAMBLER = 0x2545F4914F6CDD1D


@lean_part
def is_set(amount: float) -> int:
    """1 unless the amount is +0.0. Its bits are quicker to test than its value."""
    return int(np.float64(amount).view(np.int64) != 0)


@lean_part
def replace(work: RulesWorkspace, group: Any, slot: int, word: int, bit: Any, amount: float) -> float:
    """Set a slot, keep its group's count, bits and total in step, and return that total."""
    old, work.amounts[slot] = work.amounts[slot], amount
    flip = is_set(amount) - is_set(old)
    group.count += flip
    work.enabled[word] += bit * np.uint64(flip)
    group.total = total = group.total + (amount - old)
    return float(total)


@lean_part
def put(program: RulesProgram, work: RulesWorkspace, at: int, amount: float) -> None:
    if work.amounts[at] != amount:
        slot = program.slots[at]
        replace(work, work.groups[slot.group], at, slot.word, slot.bit, amount)


@lean_part
def refresh_collisions(program: RulesProgram, work: RulesWorkspace, start: int, end: int) -> bool:
    """Fill the slots of a span of collision sets. False if the model is wrong in this state."""
    for at in range(start, end):
        first, last = program.collisions[at].members_start, program.collisions[at].members_end
        for member in range(first, last):
            if not _find_move(program, work, member):
                return False
            if member > first and work.moves[member].rate:
                _merge(program, work, first, member)
        for member in range(first, last):
            move = work.moves[member]
            own = program.group_of_kind[move.kind]
            if own == CONFLICT:
                return False
            for group in range(GROUPS):
                amount = move.rate if group == own else 0.0
                if program.is_weighted and group == WEIGHTS:
                    amount = move.weight
                put(program, work, program.member_slots[member * GROUPS + group], amount)
    return True


@lean_part
def _amount(program: RulesProgram, work: RulesWorkspace, at: int) -> tuple[float, int]:
    """A formula's value, which is NaN if it is an error or negative, and its kind."""
    formula = program.formulas[at]
    cell = formula.offset + work.registers[formula.register]
    amount = program.cells[cell] * evaluate(program, work, formula.factor_start, formula.factor_end)
    return abs(amount) if amount >= 0 else nan, program.kinds[cell]


@lean_part
def _find_move(program: RulesProgram, work: RulesWorkspace, at: int) -> bool:
    member, move = program.members[at], work.moves[at]
    move.rate, move.weight, move.kind = 0.0, 0.0, 0
    if not evaluate(program, work, member.guard_start, member.guard_end):
        return True
    rate, kind = _amount(program, work, member.rate)
    if rate == 0:
        return True
    if isnan(rate) or not find_changes(program, work, member.updates_start, member.updates_end):
        return False
    signature, is_jump = 0, False
    for update in range(member.updates_start, member.updates_end):
        key = (program.updates[update].variable + 1) * _SCRAMBLER
        signature += work.changes[update] * (key ^ key >> 29)
        is_jump |= work.changes[update] != 0
    if is_jump:
        weight = rate if member.weight == member.rate else _amount(program, work, member.weight)[0]
        move.rate, move.weight, move.kind, move.signature = rate, weight, kind, signature
    return not isnan(move.weight)


@lean_part
def _merge(program: RulesProgram, work: RulesWorkspace, first: int, at: int) -> None:
    move, member = work.moves[at], program.members[at]
    for earlier in range(first, at):
        kept, other = work.moves[earlier], program.members[earlier]
        if not kept.rate or kept.signature != move.signature:
            continue
        if same_changes(program, work, member, other):
            kept.rate += move.rate
            kept.weight += move.weight
            kept.kind |= move.kind
            move.rate, move.weight, move.kind = 0.0, 0.0, 0
            return

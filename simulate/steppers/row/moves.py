"""The current state and its transitions: `MarkovModel.transitions` on scaled floats, with orders."""

from __future__ import annotations

from math import nan
from typing import Any

import numpy as np

from asymptotics.schemes.recipes import FAILURE, REPAIR
from simulate.kernels.parts import lean_part, lean_routine
from simulate.kernels.scaled import ZERO, Scaled, plus
from simulate.program.groups import TAGGED_FAILURE, TAGGED_REPAIR
from simulate.program.interpreter import Records, evaluate, evaluate_float, find_changes, same_changes
from simulate.steppers.interface import STUCK, WRONG
from simulate.steppers.row.layout import DONE, UNKNOWN, RowProgram, RowWorkspace


@lean_part
def shift(program: RowProgram, work: RowWorkspace, at: Any, change: int) -> None:
    """Add to a variable."""
    variable = program.variables[at]
    work.key[variable.word] += change << variable.shift
    for use in range(variable.uses_start, variable.uses_end):
        work.registers[program.uses[use].register] += program.uses[use].coefficient * change


@lean_part
def fire(program: RowProgram, work: Any, rule: Any, sign: int) -> None:
    """Make the changes last found for a rule, or with a sign of −1 undo them."""
    for at in range(rule.updates_start, rule.updates_end):
        shift(program, work, program.updates[at].variable, sign * work.changes[at])


@lean_part
def stays_up(program: RowProgram, work: Any, rule: Any) -> bool:
    """After the rule has fired in an up state."""
    return evaluate(program, work, rule.check_start, rule.check_end) != 0


@lean_part
def _cell(work: RowWorkspace, rule: Any) -> Any:
    return np.uint64(rule.offset + work.registers[rule.register])


@lean_part
def rate_of(program: RowProgram, work: RowWorkspace, rule: Any) -> Scaled:
    """A rule's rate, which is NaN if the model is wrong. This also finds the changes that it makes."""
    cell = program.cells[_cell(work, rule)]
    if not rule.low <= work.registers[rule.gate] <= rule.high:
        return ZERO
    if rule.is_tabulated:
        return cell.rate, cell.rate_power
    if not evaluate(program, work, rule.guard_start, rule.guard_end):
        return ZERO
    rate = cell.rate * evaluate_float(program, work, rule.factor_start, rule.factor_end)
    if rate < 0:
        return nan, 0
    if rate > 0 and not (rule.is_fixed or find_changes(program, work, rule.updates_start, rule.updates_end)):
        return nan, 0
    return rate, cell.rate_power


@lean_routine
def list_moves(
    program: RowProgram, work: RowWorkspace, moves: Records, is_initial: bool
) -> tuple[int, int, Scaled]:
    """How it ended, the number of transitions, and their total rate."""
    count, total = 0, ZERO
    work.counters[0].spent += len(program.rules)
    for index in range(len(program.rules)):
        rule = program.rules[index]
        rate, power = rate_of(program, work, rule)
        if rate == 0:
            continue
        if not rate > 0:
            return WRONG, 0, ZERO
        if not (rule.is_fixed or is_jump(work, rule)):
            continue
        total = plus(total, (rate, power))
        move, cell = moves[count], program.cells[_cell(work, rule)]
        move.rule, move.link, move.tags = index, UNKNOWN, rule.tag
        move.rate, move.rate_power, move.order = rate, power, cell.order
        move.lead = cell.lead if rule.is_tabulated else cell.lead * (rate / cell.rate)
        if rule.collision_set >= 0:
            move = moves[_merge(program, work, moves, count)]
            if move.tags == TAGGED_FAILURE | TAGGED_REPAIR:
                return WRONG, 0, ZERO
        is_failure = move.tags == TAGGED_FAILURE if move.tags else move.order > 0 or is_initial
        move.group = FAILURE if is_failure else REPAIR
        count += move.rule == index
    return DONE if count else STUCK, count, total


@lean_part
def is_jump(work: RowWorkspace, rule: Any) -> bool:
    changed = 0
    for at in range(rule.updates_start, rule.updates_end):
        changed |= work.changes[at]
    return changed != 0


@lean_part
def _merge(program: RowProgram, work: RowWorkspace, moves: Records, last: int) -> int:
    """Add the last move to an earlier one with the same target, if there is one. Returns where it now is."""
    move = moves[last]
    rule = program.rules[move.rule]
    for at in range(last):
        kept = moves[at]
        other = program.rules[kept.rule]
        if other.collision_set != rule.collision_set:
            continue
        if same_changes(program, work, rule, other):
            kept.rate, kept.rate_power = plus((kept.rate, kept.rate_power), (move.rate, move.rate_power))
            if move.order <= kept.order:
                kept.lead = move.lead + (kept.lead if move.order == kept.order else 0.0)
                kept.order = move.order
            kept.tags |= move.tags
            return at
    return last

"""The approximations μ̂ that need no search: `ValueFunctions.one_type_paths` and `structure.series`."""

from __future__ import annotations

from math import isnan
from typing import Any

from simulate.kernels.parts import lean_part, lean_routine
from simulate.kernels.scaled import ONE, ZERO, Scaled, as_float, plus, product, quotient
from simulate.steppers.interface import WRONG
from simulate.steppers.row.cache import go_to
from simulate.steppers.row.layout import DONE, RowProgram, RowWorkspace
from simulate.steppers.row.moves import rate_of, shift, stays_up
from simulate.steppers.row.search import check_work, search

#: A difference below this fraction of its terms has lost too many digits.
_CANCELLED = 2.0**-10


@lean_routine
def one_type_paths(program: RowProgram, work: RowWorkspace, at: int) -> int:
    """Make a node of a system known. Rule 2i fails a unit of type i."""
    go_to(program, work, at)
    total = value = ZERO
    for index in range(len(program.rules)):
        work.rates[index].value, work.rates[index].value_power = rate = rate_of(
            program, work, program.rules[index]
        )
        total = plus(total, rate)
    if isnan(total[0]):
        return WRONG
    for kind in range(len(program.variables)):
        path = _only(program, work, kind, _unchanged(program, work, program.rules[2 * kind], total))
        if isnan(path[0]):
            return WRONG
        value = plus(value, path)
    node = work.nodes[at]
    node.is_known, node.value, node.value_power = value[0] != 0, value[0], value[1]
    status = check_work(work)
    return status if node.is_known or status != DONE else search(program, work, at)


@lean_part
def _unchanged(program: RowProgram, work: RowWorkspace, rule: Any, total: Scaled) -> Scaled:
    """The sum of the rates that a rule cannot change."""
    rest = total
    for at in range(rule.readers_start, rule.readers_end):
        rate = work.rates[program.lists[at]]
        rest = plus(rest, (-rate.value, rate.value_power))
    if as_float(*quotient(rest, total)) > _CANCELLED:
        return rest
    rest, at = ZERO, int(rule.readers_start)
    for index in range(len(program.rules)):
        if at < rule.readers_end and program.lists[at] == index:
            at += 1
        else:
            rest = plus(rest, (work.rates[index].value, work.rates[index].value_power))
    return rest


@lean_part
def _only(program: RowProgram, work: RowWorkspace, kind: int, unchanged: Scaled) -> Scaled:
    """The path on which only this type fails. If it is NaN, the current state is where the model is wrong."""
    rule, path, steps = program.rules[2 * kind], ONE, 0
    while True:
        total, own = unchanged, ZERO
        for at in range(rule.readers_start, rule.readers_end):
            rate = rate_of(program, work, program.rules[program.lists[at]])
            total = plus(total, rate)
            if program.lists[at] == 2 * kind:
                own = rate
        if isnan(total[0]):
            return total
        if not own[0]:
            path = ZERO
            break
        path = product(path, quotient(own, total))
        shift(program, work, kind, -1)
        steps += 1
        if not stays_up(program, work, rule):
            break
    shift(program, work, kind, steps)
    work.counters[0].spent += (steps + 1) * (2 + rule.readers_end - rule.readers_start)
    return path


@lean_part
def weigh_in_series(program: RowProgram, work: RowWorkspace, count: int) -> None:
    """Put in each move's weight the μ̂ of its target. A failure changes one module."""
    damaged, here = 0, ZERO
    for at in range(len(program.modules)):
        module = program.modules[at]
        if work.registers[module.register]:
            work.marks[damaged] = at
            damaged += 1
            here = plus(here, _term(program, module, work.registers[module.register]))
    for at in range(count):
        move = work.row[at]
        rule, value = program.rules[move.rule], ZERO
        if move.order:
            own = program.lists[rule.parts_start]
            module = program.modules[own]
            before = work.registers[module.register]
            term = _term(program, module, before + _change(program, work, rule, own))
            value = ONE if term[0] < 0 else ZERO if before else plus(here, term)
        move.weight, move.weight_power = value if value[0] else _summed_after(program, work, rule, damaged)


@lean_part
def _term(program: RowProgram, module: Any, number: int) -> Scaled:
    term = program.amounts[module.first + number]
    return term.value, term.value_power


@lean_part
def _change(program: RowProgram, work: RowWorkspace, rule: Any, module: Any) -> int:
    """What a rule adds to the number of a module's state."""
    change = 0
    for update in range(rule.updates_start, rule.updates_end):
        member = program.members[program.updates[update].variable]
        change += member.stride * work.changes[update] * (member.module == module)
    return change


@lean_part
def _summed_after(program: RowProgram, work: RowWorkspace, rule: Any, damaged: int) -> Scaled:
    """Afresh, since taking a large term out of the sum would lose the small ones."""
    value = ZERO
    for at in range(damaged):
        module = program.modules[work.marks[at]]
        number = work.registers[module.register] + _change(program, work, rule, work.marks[at])
        value = plus(value, _term(program, module, number))
    work.counters[0].spent += damaged
    return value

"""The approximations μ̂ that need no search: `Outlook.one_type_paths` and `structure.series`."""

from __future__ import annotations

from math import isnan
from typing import Any

from simulate.compilation import lean_part, lean_routine
from simulate.markov.rules.rowwise.cache import go_to
from simulate.markov.rules.rowwise.layout import WRONG, Program, Work
from simulate.markov.rules.rowwise.moves import rate_of, shift, stays_up
from simulate.markov.rules.rowwise.scaled import ONE, ZERO, Scaled, as_float, plus, product, quotient
from simulate.markov.rules.rowwise.search import check_work

#: A difference below this fraction of its terms has lost too many digits.
_CANCELLED = 2.0**-10


@lean_routine
def one_type_paths(program: Program, work: Work, at: int) -> int:
    """Make a node of a system known, unless its value is 0. Rule 2i fails a unit of type i."""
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
    return check_work(work)


@lean_part
def _unchanged(program: Program, work: Work, rule: Any, total: Scaled) -> Scaled:
    """The sum of the rates that a rule cannot change."""
    rest = total
    for at in range(rule.readers_start, rule.readers_end):
        rate = work.rates[program.lists[at]]
        rest = plus(rest, (-rate.value, rate.value_power))
    if as_float(quotient(rest, total)) > _CANCELLED:
        return rest
    rest, at = ZERO, int(rule.readers_start)
    for index in range(len(program.rules)):
        if at < rule.readers_end and program.lists[at] == index:
            at += 1
        else:
            rest = plus(rest, (work.rates[index].value, work.rates[index].value_power))
    return rest


@lean_part
def _only(program: Program, work: Work, kind: int, unchanged: Scaled) -> Scaled:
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
def weigh_in_series(program: Program, work: Work, count: int) -> None:
    """Put in each move's weight the μ̂ of its target."""
    damaged, here = 0, ZERO
    for variable in range(len(program.variables)):
        if work.registers[variable]:
            work.marks[damaged] = variable
            damaged += 1
            here = plus(here, _term(program, variable, work.registers[variable]))
    for at in range(count):
        move = work.row[at]
        rule = program.rules[move.rule]
        variable, change = program.updates[rule.updates_start].variable, work.changes[rule.updates_start]
        before, ladder = work.registers[variable], program.ladders[variable]
        if ladder.items_start + abs(before + change) >= ladder.items_end:
            value = ONE
        elif move.order and not before:
            value = plus(here, _term(program, variable, change))
        else:
            value = _after(program, work, rule, damaged)
        move.weight, move.weight_power = value


@lean_part
def _term(program: Program, variable: Any, register: int) -> Scaled:
    term = program.amounts[program.ladders[variable].items_start + abs(register)]
    return term.value, term.value_power


@lean_part
def _after(program: Program, work: Work, rule: Any, damaged: int) -> Scaled:
    """Summed afresh, since taking out a large term would lose the small ones."""
    value = ZERO
    for at in range(damaged):
        variable = work.marks[at]
        register = work.registers[variable]
        for update in range(rule.updates_start, rule.updates_end):
            if program.updates[update].variable == variable:
                register += work.changes[update]
        value = plus(value, _term(program, variable, register))
    work.counters[0].spent += damaged
    return value

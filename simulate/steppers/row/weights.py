"""A state's row under the scheme: `BuiltIn.weights` on scaled floats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from asymptotics.schemes.recipes import FAILURE, FAVOURED, REPAIR
from simulate.kernels.parts import lean_part
from simulate.kernels.scaled import ONE, ZERO, Scaled, as_float, plus, product, quotient
from simulate.program.interpreter import evaluate
from simulate.steppers.row import layout
from simulate.steppers.row.cache import current_node, forget_rows, go_to
from simulate.steppers.row.layout import DONE, FAILED, FAR, GROUPS, INITIAL, UNKNOWN, RowProgram, RowWorkspace
from simulate.steppers.row.moves import fire, list_moves, stays_up
from simulate.steppers.row.search import bound_after, bound_here, check_work, search
from simulate.steppers.row.value_functions import one_type_paths, weigh_in_series

# Each of the next five gives a weight to the moves in `work.row`. A run compiles only that of its scheme.


@lean_part
def plain_weights(program: RowProgram, work: RowWorkspace, node: int, count: int, total: Scaled) -> int:
    for at in range(count):
        work.row[at].weight, work.row[at].weight_power = work.row[at].rate, work.row[at].rate_power
    return DONE


@lean_part
def series_weights(program: RowProgram, work: RowWorkspace, node: int, count: int, total: Scaled) -> int:
    weigh_in_series(program, work, count)
    gamma = ZERO
    if node == INITIAL:
        for at in range(count):
            move = work.row[at]
            gamma = plus(gamma, product((move.rate, move.rate_power), (move.weight, move.weight_power)))
        gamma = quotient(gamma, total)
    _weigh_by_value(program, work, node, count, gamma)
    return DONE


@lean_part
def searched_weights(program: RowProgram, work: RowWorkspace, node: int, count: int, total: Scaled) -> int:
    return _guide_by(search, program, work, node, count)


@lean_part
def one_type_weights(program: RowProgram, work: RowWorkspace, node: int, count: int, total: Scaled) -> int:
    return _guide_by(one_type_paths, program, work, node, count)


@lean_part
def biased_weights(program: RowProgram, work: RowWorkspace, node: int, count: int, total: Scaled) -> int:
    method, here = program.method[0], 0
    if method.is_tight:
        here = _read_distances(program, work, count)
    elif method.favoured == layout.NEARER or method.by_distance:
        status = _look_ahead(search, program, work, node, count)
        if status != DONE:
            return status
        here = work.nodes[node].bound
    if method.favoured:
        go_to(program, work, node)  # A search leaves another state as the current one.
        _favour(program, work, count, here)
    _bias(program, work, count)
    return DONE


@lean_part
def make_row(weigh: Callable[..., int], program: RowProgram, work: RowWorkspace, node: int) -> int:
    counters = work.counters[0]
    counters.row_limit = counters.spent + program.method[0].row_work
    go_to(program, work, node)
    status, count, total = list_moves(program, work, work.row, node == INITIAL)
    if status == DONE:
        status = weigh(program, work, node, count, total)
    if status != DONE:
        return status
    _store(work, node, count, total)
    return check_work(work)


@lean_part
def _read_distances(program: RowProgram, work: RowWorkspace, count: int) -> int:
    """The distance after each failure, where the bound gives that. Returns the state's own."""
    here = bound_here(program, work)
    for at in range(count):
        if work.row[at].group == FAILURE:
            rule = program.rules[work.row[at].rule]
            fire(program, work, rule, 1)
            work.row[at].distance = bound_after(program, work, rule, here)
            fire(program, work, rule, -1)
    return here


@lean_part
def _guide_by(
    find: Callable[..., int], program: RowProgram, work: RowWorkspace, node: int, count: int
) -> int:
    status = _look_ahead(find, program, work, node, count)
    if status == DONE:
        _weigh_by_value(program, work, node, count, (work.nodes[node].value, work.nodes[node].value_power))
    return status


@lean_part
def _look_ahead(
    find: Callable[..., int], program: RowProgram, work: RowWorkspace, node: int, count: int
) -> int:
    """Give each move that needs them its target's distance and, as its weight, the μ̂ that `find` gives it."""
    method = program.method[0]
    for at in range(count):
        move = work.row[at]
        if move.group == FAILURE or method.value:
            rule = program.rules[move.rule]
            fire(program, work, rule, 1)
            move.link = current_node(work, 0) if stays_up(program, work, rule) else FAILED
            fire(program, work, rule, -1)
            if move.link == UNKNOWN:
                return layout.FULL
    needs_own = method.favoured == layout.NEARER or (node == INITIAL and method.floor != 0)
    for at in range(count + needs_own):
        target = work.row[at].link if at < count else node
        if at < count and target in (UNKNOWN, INITIAL):
            work.row[at].weight, work.row[at].weight_power = ZERO
            continue
        known = work.nodes[target]
        status = DONE if known.is_known else find(program, work, target)
        if status != DONE:
            return status
        if at < count:
            move = work.row[at]
            move.distance, move.weight, move.weight_power = known.bound, known.value, known.value_power
    return DONE


@lean_part
def _weigh_by_value(program: RowProgram, work: RowWorkspace, node: int, count: int, gamma: Scaled) -> None:
    """From μ̂ to weights. The initial state's row is made before any other, and sets the lift from γ̂."""
    method, counters = program.method[0], work.counters[0]
    if node == INITIAL and method.floor:
        counters.lift, counters.lift_power = product((method.floor, method.floor_power), gamma)
    can_fail = False
    for at in range(count):
        move = work.row[at]
        value = plus((move.weight, move.weight_power), (counters.lift, counters.lift_power))
        move.weight, move.weight_power = product((move.rate, move.rate_power), value)
        can_fail |= move.weight != 0
    if not can_fail:
        plain_weights(program, work, node, count, ONE)


@lean_part
def _favour(program: RowProgram, work: RowWorkspace, count: int, here: int) -> None:
    """Move the favoured failures to their group: those whose rank is below a level."""
    criterion, level = program.method[0].favoured, 0
    if criterion == layout.MODULE:
        _mark_working(program, work)
    elif criterion == layout.NEARER:
        level = here
    elif criterion == layout.CLOSEST:
        level = FAR
        for at in range(count):
            if work.row[at].group == FAILURE:
                level = min(level, _rank(program, work, work.row[at]) + 1)
    for at in range(count):
        move = work.row[at]
        if move.group == FAILURE and _rank(program, work, move) < level:
            move.group = FAVOURED


@lean_part
def _rank(program: RowProgram, work: RowWorkspace, move: Any) -> int:
    criterion = program.method[0].favoured
    if criterion == layout.NEARER:
        return int(move.distance)
    own = program.updates[program.rules[move.rule].updates_start].variable  # In a system, its type.
    if criterion == layout.MODULE:
        return int(-work.marks[own])
    return int(work.registers[own] + (program.costs[own] if criterion == layout.CLOSEST else 0))


@lean_part
def _mark_working(program: RowProgram, work: RowWorkspace) -> None:
    for variable in range(len(program.variables)):
        work.marks[variable] = 0
    for at in range(len(program.modules)):
        module = program.modules[at]
        if evaluate(program, work, module.code_start, module.code_end):
            for member in range(module.members_start, module.members_end):
                work.marks[program.lists[member]] = 1


@lean_part
def _bias(program: RowProgram, work: RowWorkspace, count: int) -> None:
    """Each group's share, divided among its moves by their sizes."""
    method, present = program.method[0], 0
    beyond = _beyond(work, count) + method.unit if method.by_distance else 0
    repairs = failures = favoured = failure_rates = ZERO
    for at in range(count):
        move = work.row[at]
        present |= 1 << move.group
        size = move.rate, move.rate_power
        if move.group == REPAIR:
            repairs = plus(repairs, size)
        else:
            failure_rates, size = plus(failure_rates, size), ONE if method.is_balanced else size
            if beyond:
                size = size[0] / (1 + min(move.distance, beyond) // method.unit), size[1]
            if move.group == FAILURE:
                failures = plus(failures, size)
            else:
                favoured = plus(favoured, size)
        move.weight, move.weight_power = size
    if not (method.shares and present & (present - 1)):
        return
    is_exchanged = method.shares == layout.EXCHANGED and present >> REPAIR & 1 != 0
    to_repairs, to_failures = (failure_rates, repairs) if is_exchanged else (ONE, ONE)
    repairs = product(to_repairs, _share(program, present, REPAIR, repairs))
    failures = product(to_failures, _share(program, present, FAILURE, failures))
    favoured = product(to_failures, _share(program, present, FAVOURED, favoured))
    for at in range(count):
        move = work.row[at]
        scale = repairs if move.group == REPAIR else failures if move.group == FAILURE else favoured
        move.weight, move.weight_power = product((move.weight, move.weight_power), scale)


@lean_part
def _beyond(work: RowWorkspace, count: int) -> int:
    """The greatest finite distance after a failure."""
    most = 0
    for at in range(count):
        if work.row[at].group != REPAIR and work.row[at].distance < FAR:
            most = max(most, work.row[at].distance)
    return most


@lean_part
def _share(program: RowProgram, present: int, group: int, sizes: Scaled) -> Scaled:
    share = program.amounts[present * GROUPS + group]
    return quotient((share.value, share.value_power), sizes) if sizes[0] else ZERO


@lean_part
def _store(work: RowWorkspace, at: int, count: int, total: Scaled) -> None:
    counters, node, whole = work.counters[0], work.nodes[at], ZERO
    if counters.entries + count > len(work.entries):
        forget_rows(work)
    for index in range(count):
        whole = plus(whole, (work.row[index].weight, work.row[index].weight_power))
    unit, scale, end, used = quotient(ONE, whole), quotient(whole, total), 0.0, counters.entries
    for index in range(count):
        move = work.row[index]
        if move.weight:
            entry, weight = work.entries[used], (move.weight, move.weight_power)
            end += as_float(weight[0] * unit[0], weight[1] + unit[1])
            entry.end, entry.link, entry.rule = end, move.link, move.rule
            entry.ratio, entry.ratio_power = quotient(
                (move.rate * scale[0], move.rate_power + scale[1]), weight
            )
            used += 1
    for index in range(counters.entries, used):  # Otherwise the last would get what rounding leaves over.
        work.entries[index].end /= end
    node.row_start, node.row_end, node.epoch = counters.entries, used, counters.epoch
    node.stay = 0.0 if at == INITIAL else as_float(1 / total[0], -total[1])
    counters.entries = used
    counters.spent += 2 * count

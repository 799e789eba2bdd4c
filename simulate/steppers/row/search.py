"""Shortest paths to failure, and the sum over them: `asymptotics.linear.search` without recursion.

A length is the order of a rate or, for the schemes that go by distance, 1 for a failure. A node's value is
worked out once, from all of its tight edges in the order of the rules. Which edges are tight is a fact about
the model, so the value does not depend on what was searched before.
"""

from __future__ import annotations

from math import inf, log
from typing import Any

from asymptotics.schemes.recipes import FAILURE
from simulate.kernels.parts import lean_part, lean_routine
from simulate.kernels.scaled import ZERO, plus, product, quotient
from simulate.steppers.interface import HALTED, TOO_FAR, WRONG
from simulate.steppers.row import layout
from simulate.steppers.row.cache import current_node, go_to
from simulate.steppers.row.layout import DONE, FAILED, FAR, INITIAL, UNKNOWN, RowProgram, RowWorkspace
from simulate.steppers.row.moves import fire, list_moves, stays_up

#: As in `ValueFunctions.likeliest_path`, which breaks ties in the same way.
_STEP = 1e-9
_UNEXPANDED = -1


@lean_part
def _part(program: RowProgram, work: RowWorkspace, part: Any) -> int:
    stack, depth = work.stack, 0
    for at in range(part.items_start, part.items_end):
        estimate = program.estimates[at]
        cost = estimate.number
        if estimate.operation == layout.BY_DAMAGE:
            cost = program.costs[estimate.number + abs(work.registers[estimate.register])]
        elif estimate.operation == layout.THRESHOLD:
            cost = _threshold(program, work, estimate)
        elif estimate.operation != layout.CONSTANT:
            first, cost = depth - estimate.register, 0
            for place in range(first, first + estimate.number):
                for other in range(place + 1, depth):
                    stack[place], stack[other] = (
                        min(stack[place], stack[other]),
                        max(stack[place], stack[other]),
                    )
                cost = min(cost + stack[place], FAR) if estimate.operation == layout.SUM else stack[place]
            depth = first
        stack[depth] = cost
        depth += 1
    work.counters[0].spent += part.items_end - part.items_start
    return int(stack[0])


@lean_part
def _threshold(program: RowProgram, work: RowWorkspace, estimate: Any) -> int:
    missing, cost = estimate.number - work.registers[estimate.register], 0
    for at in range(estimate.items_start, estimate.items_end):
        if missing <= 0:
            break
        offer = program.offers[at]
        gain = min(missing, offer.room - offer.weight * work.registers[offer.variable])
        missing, cost = missing - gain, cost + offer.price * gain
    return cost if missing <= 0 else FAR


@lean_part
def bound_here(program: RowProgram, work: RowWorkspace) -> int:
    """A lower bound on the current state's distance."""
    least = FAR
    for part in range(len(program.parts)):
        least = min(least, _part(program, work, program.parts[part]))
    return least


@lean_part
def bound_after(program: RowProgram, work: RowWorkspace, rule: Any, before: int) -> int:
    """The same once a rule has fired, given the bound before. After a repair it may be weaker."""
    for at in range(rule.parts_start, rule.parts_end):
        before = min(before, _part(program, work, program.parts[program.lists[at]]))
    return before


@lean_part
def _goes_by_order(program: RowProgram) -> bool:
    return bool(layout.LEAST_ORDER <= program.method[0].value <= layout.LIKELIEST)


@lean_part
def check_work(work: RowWorkspace) -> int:
    counters = work.counters[0]
    if counters.spent > counters.allowance or work.halt[0]:
        return HALTED
    return TOO_FAR if counters.spent > counters.row_limit else DONE


@lean_routine
def search(program: RowProgram, work: RowWorkspace, root: int) -> int:
    """Make a node known. This changes the current state.

    ONE_TYPE asks only about states in which its μ̂ is 0. It is wrong there if failure can be reached.
    """
    needs_all = _goes_by_order(program)
    depth, frame = 0, work.frames[0]
    frame.node, frame.budget, frame.cursor, frame.start = root, FAR, _UNEXPANDED, 0
    while depth >= 0:
        frame = work.frames[depth]
        node = work.nodes[frame.node]
        if frame.cursor == _UNEXPANDED:
            if node.bound >= FAR:
                node.is_known, node.value, node.value_power = True, 0.0, 0
            if node.is_known or node.bound > frame.budget:
                depth -= 1
                continue
            status = _expand(program, work, frame)
            if status != DONE:
                return status
        while frame.cursor < frame.end:
            edge = work.edges[frame.cursor]
            target = work.nodes[edge.node]
            if not target.is_known and edge.length + target.bound <= node.bound:
                break
            frame.best = min(frame.best, edge.length + target.bound)
            frame.cursor = frame.cursor + 1 if needs_all or frame.best > node.bound else frame.end
        if frame.cursor < frame.end:
            depth += 1
            if depth == len(work.frames):
                return TOO_FAR
            edge, deeper = work.edges[frame.cursor], work.frames[depth]
            deeper.node, deeper.budget = edge.node, node.bound - edge.length
            deeper.cursor, deeper.start = _UNEXPANDED, frame.end
        else:
            if frame.best <= node.bound:
                if program.method[0].value == layout.ONE_TYPE:
                    go_to(program, work, root)
                    return WRONG
                _settle(program, work, frame)
            node.bound, frame.cursor = min(frame.best, FAR), _UNEXPANDED
    return DONE


@lean_part
def _expand(program: RowProgram, work: RowWorkspace, frame: Any) -> int:
    """Keep the edges that may attain the node's bound, and in `frame.best` a bound for the others."""
    method, bound = program.method[0], work.nodes[frame.node].bound
    go_to(program, work, frame.node)
    here = bound_here(program, work)
    frame.cursor = frame.end = frame.start
    frame.best = here if here > bound else FAR
    if here > bound:
        return DONE
    status, count, total = list_moves(program, work, work.moves, frame.node == INITIAL)
    if status != DONE:
        return WRONG
    if frame.start + count > len(work.edges):
        return TOO_FAR
    lead = _lead(work, count) if method.value == layout.LIKELIEST else 0.0
    for at in range(count):
        move = work.moves[at]
        length = move.order if _goes_by_order(program) else method.unit * (move.group == FAILURE)
        target, least = INITIAL, 0
        if length <= bound:
            rule = program.rules[move.rule]
            fire(program, work, rule, 1)
            least = bound_after(program, work, rule, here)
            if length + least <= bound:
                target = current_node(work, least) if least or stays_up(program, work, rule) else FAILED
            fire(program, work, rule, -1)
        if target == UNKNOWN:
            return layout.FULL
        if length + least > bound:
            frame.best = min(frame.best, length + least)
        elif target != INITIAL:
            edge = work.edges[frame.end]
            edge.node, edge.length = target, length
            edge.chance, edge.chance_power = quotient((move.rate, move.rate_power), total)
            edge.surprise = _STEP - log(move.lead / lead) if lead else 0.0
            frame.end += 1
    return check_work(work)


@lean_part
def _lead(work: RowWorkspace, count: int) -> float:
    """The leading coefficient of the total rate."""
    least, lead = FAR, 0.0
    for at in range(count):
        move = work.moves[at]
        if move.order <= least:
            least, lead = move.order, move.lead + (lead if move.order == least else 0.0)
    return lead


@lean_part
def _settle(program: RowProgram, work: RowWorkspace, frame: Any) -> None:
    """The bound is attained. The value is the sum over the tight edges, or that of the likeliest one."""
    node, kind = work.nodes[frame.node], program.method[0].value
    node.is_known = True
    if not _goes_by_order(program):
        return
    value, node.surprise = ZERO, inf
    if kind == layout.LIKELIEST:
        for at in range(frame.start, frame.end):
            edge, target = work.edges[at], work.nodes[work.edges[at].node]
            if edge.length + target.bound == node.bound:
                node.surprise = min(node.surprise, edge.surprise + target.surprise)
    for at in range(frame.start, frame.end):
        edge, target = work.edges[at], work.nodes[work.edges[at].node]
        if edge.length + target.bound != node.bound:
            continue
        through = product((edge.chance, edge.chance_power), (target.value, target.value_power))
        if kind != layout.LIKELIEST:
            value = plus(value, through)
        elif edge.surprise + target.surprise <= node.surprise + _STEP / 2:
            value = through
            break
    node.value, node.value_power = value

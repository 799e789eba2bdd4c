"""The stepper of the row engine. It draws from cached rows, and makes one when it meets a state without."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np

from simulate.kernels import xoshiro
from simulate.kernels.parts import by_reference, lean_part, rarely
from simulate.kernels.scaled import ONE, as_float
from simulate.kernels.subroutines import Subroutine, call_at
from simulate.kernels.xoshiro import Generator
from simulate.program.interpreter import evaluate
from simulate.steppers import interface
from simulate.steppers.interface import (
    DOWN,
    LONGEST_TIME,
    OUT_OF_RANGE,
    RETURNED,
    SHORTEST_TIME,
    TOO_FAR,
    UP,
    Slots,
    Step,
    copy_words,
)
from simulate.steppers.row.cache import current_node, go_to, is_at, start_afresh
from simulate.steppers.row.layout import DONE, FAILED, FULL, INITIAL, UNKNOWN, RowProgram, RowWorkspace
from simulate.steppers.row.moves import fire, list_moves, rate_of, stays_up
from simulate.steppers.row.weights import (
    biased_weights,
    make_row,
    one_type_weights,
    plain_weights,
    searched_weights,
    series_weights,
)

_DRAW_AGAIN = -1
_SHORT_ROW = 4


@by_reference
class RowStepper(NamedTuple):
    """Its cursor is a node. From the first failure on that is FAILED, and the state is the current one."""

    program: RowProgram
    work: RowWorkspace
    slots: Slots
    is_timed: bool
    #: The addresses of subroutines. The last is 0 unless paths go through failed states.
    add_row_at: int = 0
    follow_at: int = 0
    step_plainly_at: int = 0

    def reset(self) -> int:
        return INITIAL

    def step(self, node: int, generator: Generator) -> Step:
        work = self.work
        while rarely(node == FAILED):
            uniform, generator = xoshiro.uniform(generator)
            status = call_at(self.step_plainly_at, (self, uniform))
            if status != _DRAW_AGAIN:
                return FAILED, ONE, work.counters[0].stay, status, generator
        if rarely(work.nodes[np.uint64(node)].epoch != work.counters[0].epoch):
            node = call_at(self.add_row_at, (self, node))
            if node < 0:
                return node, ONE, inf, -node, generator
        stay = work.nodes[np.uint64(node)].stay
        drawn, generator = _draw(work, node, generator)
        entry = work.entries[drawn]
        target, ratio = np.int64(entry.link), (entry.ratio, entry.ratio_power)
        if target <= INITIAL:
            if rarely(target == UNKNOWN) or (target == FAILED and self.step_plainly_at):
                target = call_at(self.follow_at, (self, node, drawn))
            if target == INITIAL:
                return target, ratio, stay, RETURNED, generator
            if target == FAILED:
                return target, ratio, stay, DOWN if self.step_plainly_at else interface.FAILED, generator
        return target, ratio, stay, UP, generator

    def clone(self, node: int, slot: int, restores: bool) -> int:
        """It saves the state as well as its node, since the cache may be emptied in between."""
        work, saved = self.work, self.slots[slot]
        if restores and saved[-1] != FAILED and saved[-2] == work.counters[0].epoch:
            return int(saved[-1])
        if not restores:
            saved[-2], saved[-1] = work.counters[0].epoch, node
            if node != FAILED:
                go_to(self.program, work, node)
        copy_words(work.registers, saved, restores)
        copy_words(work.key, saved[len(work.registers) :], restores)
        node = FAILED if saved[-1] == FAILED else current_node(work, 0) if restores else node
        return start_afresh(work) if node == UNKNOWN else node


@Subroutine
def add_plain_row(stepper: RowStepper, node: int) -> int:
    return _add_row(plain_weights, stepper, node)


@Subroutine
def add_series_row(stepper: RowStepper, node: int) -> int:
    return _add_row(series_weights, stepper, node)


@Subroutine
def add_searched_row(stepper: RowStepper, node: int) -> int:
    return _add_row(searched_weights, stepper, node)


@Subroutine
def add_one_type_row(stepper: RowStepper, node: int) -> int:
    return _add_row(one_type_weights, stepper, node)


@Subroutine
def add_biased_row(stepper: RowStepper, node: int) -> int:
    return _add_row(biased_weights, stepper, node)


@lean_part
def _add_row(weigh: Callable[..., int], stepper: RowStepper, node: int) -> int:
    """The state's node, which is another if the cache had to be emptied. Or minus the status, on a fault."""
    program, work = stepper.program, stepper.work
    for _ in range(2):
        status = make_row(weigh, program, work, node)
        if status == DONE and stepper.is_timed and node != INITIAL and not _is_time(work.nodes[node].stay):
            go_to(program, work, node)
            return -OUT_OF_RANGE
        if status != FULL:
            return node if status == DONE else -status
        go_to(program, work, node)
        node = start_afresh(work)
    return -TOO_FAR


@lean_part
def _is_time(stay: float) -> bool:
    return SHORTEST_TIME < stay < LONGEST_TIME


@lean_part
def _draw(work: RowWorkspace, at: int, generator: Generator) -> tuple[Any, Generator]:
    node = work.nodes[np.uint64(at)]
    first, count = np.int64(node.row_start), np.int64(node.row_end) - np.int64(node.row_start)
    uniform, generator = xoshiro.uniform(generator)
    if rarely(count <= _SHORT_ROW):  # As in a queue. These reads do not wait for each other.
        drawn = first
        for place in range(_SHORT_ROW - 1):
            drawn += work.entries[np.uint64(first + (place if place < count else count - 1))].end <= uniform
        return np.uint64(drawn), generator
    while count > 1:
        half = count >> 1
        first += half * (work.entries[np.uint64(first + half - 1)].end <= uniform)
        count -= half
    return np.uint64(first), generator


@Subroutine
def follow(stepper: RowStepper, node: int, drawn: Any) -> int:
    """Make an entry's target the current state, and return its node, which the entry then remembers."""
    program, work = stepper.program, stepper.work
    entry = work.entries[drawn]
    rule = program.rules[entry.rule]
    go_to(program, work, node)
    rate_of(program, work, rule)  # It finds the rule's changes.
    fire(program, work, rule, 1)
    entry.link = target = current_node(work, 0) if stays_up(program, work, rule) else FAILED
    return start_afresh(work) if target == UNKNOWN else target


@Subroutine
def step_plainly(stepper: RowStepper, uniform: float) -> int:
    """An unbiased step from the current state. It returns the status, and leaves the stay in the counters."""
    program, work = stepper.program, stepper.work
    status, count, total = list_moves(program, work, work.moves, False)
    work.counters[0].stay = as_float(1 / total[0], -total[1])
    if status != DONE:
        return status
    if stepper.is_timed and not _is_time(work.counters[0].stay):
        return OUT_OF_RANGE
    left = uniform * total[0]
    for at in range(count):
        left -= as_float(work.moves[at].rate, work.moves[at].rate_power - total[1])
        if left < 0:
            fire(program, work, program.rules[work.moves[at].rule], 1)
            is_up = evaluate(program, work, program.method[0].up_start, program.method[0].up_end)
            return RETURNED if is_at(work, INITIAL) else UP if is_up else DOWN
    return _DRAW_AGAIN  # Rounding has passed the last move, which must not be favoured.

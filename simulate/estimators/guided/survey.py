"""The kernel that finds cells and the mean rates between them.

Each cell keeps a few real states. A *sweep* reads every transition out of each, and lets its target replace
one of the states of the target's cell, with a chance in proportion to the flow along it. So the states come
to be spread within each cell as the model spreads them, however rare the cell is. This is iterative
aggregation and disaggregation, on a sample.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulate.estimators.guided.program import (
    FREE,
    RETURN,
    Cells,
    Floats,
    Integers,
    Walker,
    displaced,
    holds,
    key_after,
    key_now,
    place_of,
    rate_now,
)
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.parts import by_reference, lean_part, lean_routine
from simulate.kernels.xoshiro import Stream, load, save, uniform
from simulate.program.interpreter import INTEGER, Records, record
from simulate.steppers.interface import copy_words
from simulate.steppers.row.layout import RowProgram
from simulate.steppers.row.moves import fire, stays_up

#: The cell of the initial state, and one that stands for failure by another cause.
START, LOST = 0, 1

#: The transitions out of an *open* cell have been read. `time` is the sum of the stays in the `visits`.
#: `flow` is the mean number of steps made in an open cell, and of entries into any other.
CELL = record(
    ("is_open", np.bool_), ("is_target", np.bool_), ("is_end", np.bool_), ("links", INTEGER),
    ("visits", float), ("time", float), ("flow", float),
)  # fmt: skip


@by_reference
class Survey(NamedTuple):
    program: RowProgram
    walker: Walker
    lookup: Cells
    causes: Records
    cause: int
    through_failed: bool
    #: The rules that can affect the features.
    rules: Integers
    #: By rule, how long what it does tends to last. A new cell's states are first drawn by rate times this.
    persistence: Floats
    #: The rate at which time is discounted.
    discount: float
    initial: Integers
    stream: Stream

    #: The cells in use.
    used: Integers
    cells: Records
    #: By cell and slot: a state, and until the cell is open, the sum of the bids for the slot.
    states: Integers
    offered: Floats
    #: By cell and link: where it leads, and the sum of its chances over the visits.
    targets: NDArray[np.int32]
    chances: Floats


@lean_kernel
def survey(own: Survey, least_flow: float, most_opened: int, sweeps: int) -> None:
    """Open the cells that have enough flow, and then sweep."""
    if own.used[0] <= LOST:
        own.used[0] = LOST + 1
        if own.cause != RETURN:  # Where the start is also the target, the key leads to the latter.
            key = key_now(own.lookup, own.walker)
            place = place_of(own.lookup, key)
            place.key, place.cell = key, START
    before = -1
    while most_opened and before != most_opened:
        before, at = most_opened, 0
        while most_opened and at < own.used[0]:
            cell = own.cells[at]
            if not (cell.is_open or cell.is_end) and cell.flow >= least_flow:
                _open(own, at)
                most_opened -= 1
            at += 1
    for _ in range(sweeps):
        for at in range(own.used[0]):
            for slot in range(own.states.shape[1] * own.cells[at].is_open):
                _visit(own, at, slot, own.cells[at].flow)


@lean_part
def _open(own: Survey, at: int) -> None:
    """Its flow is passed on as if the chain were reversible, or else as if it never came back."""
    cell = own.cells[at]
    for slot in range(own.states.shape[1]):
        _visit(own, at, slot, 0.0)
    back = leaving = own.discount * cell.time
    for link in range(cell.links):
        leaving += own.chances[at, link]
        back += own.chances[at, link] * own.cells[own.targets[at, link]].is_open
    steps = cell.flow / (back if back > own.discount * cell.time else leaving)
    for link in range(cell.links):
        target = own.cells[own.targets[at, link]]
        target.flow += steps * own.chances[at, link] * (not target.is_open)
    cell.is_open, cell.flow = True, 0.0


@lean_routine
def _visit(own: Survey, at: int, slot: int, flow: float) -> None:
    program, walker, cell = own.program, own.walker, own.cells[at]
    draw, generator = uniform(load(own.stream))
    copy_words(walker.state, own.initial if at == START and draw * flow < 1 else own.states[at, slot], True)
    key, total = key_now(own.lookup, walker), own.discount
    for index in own.rules:
        rate = rate_now(program, walker, index)
        walker.rates[index] = rate if rate > 0 else 0.0  # A fault is reported if a path meets it.
        total += walker.rates[index]
    cell.visits += 1
    cell.time += 1 / total
    for index in own.rules:
        chance = walker.rates[index] / total
        if chance == 0:
            continue
        after = key_after(program, own.lookup, walker, index, key)
        place = place_of(own.lookup, after)
        target = place.cell if place.cell != FREE else _new_cell(own, index, place, after)
        if target == FREE:
            continue
        _link(own, at, target, chance)
        draw, generator = uniform(generator)
        is_open = own.cells[target].is_open
        bid = chance * own.persistence[index]
        own.offered[target, slot] += bid
        if (
            draw * own.cells[target].flow < flow * chance
            if is_open
            else draw * own.offered[target, slot] < bid
        ):
            draw, generator = uniform(generator)
            replaced = int(draw * own.states.shape[1]) if is_open else slot
            fire(program, walker, program.rules[index], 1)
            if own.through_failed or stays_up(program, walker, program.rules[index]):
                copy_words(walker.state, own.states[target, replaced], False)
            fire(program, walker, program.rules[index], -1)
    save(generator, own.stream)


@lean_part
def _link(own: Survey, at: int, target: int, chance: float) -> None:
    link, cell = 0, own.cells[at]
    while link < cell.links and own.targets[at, link] != target:
        link += 1
    if target != at and link < own.targets.shape[1]:
        own.targets[at, link], cell.links = target, max(cell.links, link + 1)
        own.chances[at, link] += chance


@lean_routine
def _new_cell(own: Survey, index: int, place: Any, key: Any) -> int:
    """For the target of a rule. FREE if there is no room."""
    program, walker, at = own.program, own.walker, own.used[0]
    fire(program, walker, program.rules[index], 1)
    if own.cause >= 0:
        is_target = holds(program, walker, own.causes[own.cause])
    else:
        is_target = own.cause == RETURN and not displaced(program, walker)
    if not (is_target or own.through_failed or stays_up(program, walker, program.rules[index])):
        at = LOST
    elif at == len(own.cells):
        at = FREE
    else:
        own.used[0] += 1
        place.key, place.cell = key, at
        own.cells[at].is_target, own.cells[at].is_end = is_target, is_target and not own.through_failed
        for slot in range(own.states.shape[1]):
            copy_words(walker.state, own.states[at, slot], False)
    fire(program, walker, program.rules[index], -1)
    return int(at)

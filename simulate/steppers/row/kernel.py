"""The loop that draws cycles from cached rows, and makes a row when it meets a state without one."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel, lean_part, lean_routine
from simulate.kernels.ratios import Moments, rescaled, with_hit
from simulate.kernels.xoshiro import Generator
from simulate.steppers.row.cache import current_node, go_to, start_afresh
from simulate.steppers.row.layout import DONE, FAILED, FULL, INITIAL, TOO_FAR, UNKNOWN, Program, Work
from simulate.steppers.row.moves import fire, rate_of, stays_up
from simulate.steppers.row.weights import make_row


@lean_kernel
def walk(
    program: Program, work: Work, stream: NDArray[np.uint64], budget: tuple[int, int, int]
) -> tuple[int, tuple[int, int, int], Moments]:
    """How it ended, the cycles with their steps and cuts, and the moments of the hits."""
    samples, longest, most_cut = budget
    done = steps = cut = 0
    moments = (0, 0.0, 0.0, 0)
    generator = xoshiro.load(stream)
    while done < samples and cut < most_cut:
        node, ratio, exponent, last = INITIAL, 1.0, 0, steps + longest
        while True:
            if not has_row(work, node):
                status, node = add_row(program, work, node)
                if status != DONE:
                    return status, (done, steps, cut), moments
            drawn, generator = draw(work, node, generator)
            entry = work.entries[drawn]
            ratio, exponent = rescaled(ratio * entry.ratio, exponent + entry.ratio_power)
            node = entry.link if entry.link != UNKNOWN else follow(program, work, node, entry)
            steps += 1
            if node <= INITIAL or steps == last:
                break
        if node == FAILED:
            moments = with_hit(moments, ratio, exponent)
        cut += node > INITIAL
        done += 1
    return DONE, (done, steps, cut), moments


@lean_part
def has_row(work: Work, node: int) -> bool:
    return bool(work.nodes[np.uint64(node)].epoch == work.counters[0].epoch)


@lean_kernel  # Most of the code is here, and so it is compiled once for every loop that calls it.
def add_row(program: Program, work: Work, node: int) -> tuple[int, int]:
    """How it ended, and the state's node, which is another if the cache had to be emptied."""
    for _ in range(2):
        status = make_row(program, work, node)
        if status != FULL:
            return status, node
        go_to(program, work, node)
        node = start_afresh(work)
    return TOO_FAR, node


@lean_part
def draw(work: Work, at: int, generator: Generator) -> tuple[Any, Generator]:
    node = work.nodes[np.uint64(at)]
    first, count = np.int64(node.row_start), np.int64(node.row_end) - np.int64(node.row_start)
    uniform, generator = xoshiro.uniform(generator)
    point = uniform * work.entries[np.uint64(first + count - 1)].end
    while count > 1:
        half = count >> 1
        first += half * (work.entries[np.uint64(first + half - 1)].end <= point)
        count -= half
    return np.uint64(first), generator


@lean_part
def take(program: Program, work: Work, node: int, entry: Any) -> bool:
    """Make an entry's target the current state, and say whether it is up."""
    rule = program.rules[entry.rule]
    go_to(program, work, node)
    rate_of(program, work, rule)  # It finds the rule's changes.
    fire(program, work, rule, 1)
    return stays_up(program, work, rule)


@lean_routine
def follow(program: Program, work: Work, node: int, entry: Any) -> int:
    """The node of an entry's target, which the entry then remembers."""
    entry.link = target = current_node(work, 0) if take(program, work, node, entry) else FAILED
    return start_afresh(work) if target == UNKNOWN else target

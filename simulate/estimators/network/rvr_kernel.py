"""The kernel of `rvr` and `rvr-path`. `asymptotics.network.recursions` states what a replication scores.

Probabilities are logarithms, so none underflows.
"""

from __future__ import annotations

from math import exp, inf

import numpy as np
from numpy.typing import NDArray

from asymptotics.network.cutting import NO_CUT, Row
from asymptotics.network.shrinking import (
    PARALLEL,
    PENDANT,
    SERIES,
    THROUGH_TERMINAL,
    Remainder,
    branch_on_cut,
    branch_on_path,
    choose,
    shrink,
)
from simulate.estimators.network.kernel_parts import log_add
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.parts import lean_part
from simulate.kernels.xoshiro import load, uniform

Floats = NDArray[np.float64]


@lean_kernel
def recur(
    stream: NDArray[np.uint64],
    scores: Floats,
    with_path: bool,
    start: tuple[Row, Row, Row, Floats, Floats],
    rest: Remainder,
    room: tuple[Floats, Floats, Floats],
) -> int:
    """Fill `scores` with logarithms, and return the number of links in all the graphs searched."""
    generator, steps = load(stream), 0
    down, up, branches = room
    for sample in range(len(scores)):
        _restart(start, rest, down, up)
        links, score, scale = len(down), -inf, 0.0
        while True:
            links, moves = shrink(rest, links)
            score, scale = _reduce(rest.moves, moves, down, up, score, scale)
            size, length = choose(rest, links, with_path)
            steps += links
            if size == NO_CUT:
                break
            all_down, count = _weigh(rest, size, length, down, up, branches)
            score = log_add(score, scale + all_down)
            if not count:
                break
            u, generator = uniform(generator)
            drawn, total = _draw(branches, count, u)
            scale += total
            place = drawn + with_path
            if place < size:
                branch_on_cut(rest, links, place)
            else:
                branch_on_path(rest, links, place - size + 1)
        scores[sample] = score
    return steps


@lean_part
def _restart(start: tuple[Row, Row, Row, Floats, Floats], rest: Remainder, down: Floats, up: Floats) -> None:
    ends, is_terminal, weights, first_down, first_up = start
    for link in range(len(down)):
        rest.search.ends[2 * link], rest.search.ends[2 * link + 1] = ends[2 * link], ends[2 * link + 1]
        rest.weights[link], rest.slots[link] = weights[link], link
        down[link], up[link] = first_down[link], first_up[link]
    for node in range(len(is_terminal)):
        rest.search.is_terminal[node] = is_terminal[node]


@lean_part
def _reduce(
    moves: Row, count: int, down: Floats, up: Floats, score: float, scale: float
) -> tuple[float, float]:
    """The arithmetic of `asymptotics.network.reductions`."""
    for move in range(count):
        kind, x, y = moves[3 * move], moves[3 * move + 1], moves[3 * move + 2]
        if kind == PARALLEL:
            down[x], up[x] = down[x] + down[y], log_add(up[x], down[x] + up[y])
        elif kind == SERIES:
            down[x], up[x] = log_add(down[x], up[x] + down[y]), up[x] + up[y]
        elif kind == PENDANT:
            score, scale = log_add(score, scale + down[x]), scale + up[x]
        elif kind == THROUGH_TERMINAL:
            attached = log_add(up[x], down[x] + up[y])
            score, scale = log_add(score, scale + down[x] + down[y]), scale + attached
            down[x], up[x] = log_add(down[x] + up[y], up[x] + down[y]) - attached, up[x] + up[y] - attached
    return score, scale


@lean_part
def _weigh(
    rest: Remainder, size: int, length: int, down: Floats, up: Floats, branches: Floats
) -> tuple[float, int]:
    """The chance that the cut is down, and the number of `branches`: the cut's, then the path's."""
    all_down, all_up, count = 0.0, 0.0, 0
    for place in range(size):
        slot = rest.slots[rest.search.cut[place]]
        if place or not length:
            branches[count] = all_down + up[slot]
            count += 1
        all_down += down[slot]
    for place in range(length):
        slot = rest.slots[rest.path[place]]
        if place:
            branches[count] = all_up + down[slot]
            count += 1
        all_up += up[slot]
    return all_down, count


@lean_part
def _draw(branches: Floats, count: int, u: float) -> tuple[int, float]:
    """A branch in proportion to its chance, and the sum of their chances."""
    top, total = -inf, 0.0
    for branch in range(count):
        top = max(top, branches[branch])
    for branch in range(count):
        total += exp(branches[branch] - top)
        branches[branch] = total
    drawn = 0
    while drawn < count - 1 and branches[drawn] <= u * total:
        drawn += 1
    return drawn, top + np.log(total)

"""The kernels that steer by the likeliest cut: those of `zva` and `rvr-split`.

They decide a link by setting its weight to UP or DOWN. Probabilities are logarithms.
"""

from __future__ import annotations

from math import exp, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.network.cutting import DOWN, NO_CUT, UP, CutWorkspace, Row, lightest_cut
from simulate.estimators.network.kernel_parts import log_add
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.parts import lean_part
from simulate.kernels.xoshiro import Generator, load, uniform

Floats = NDArray[np.float64]


class Links(NamedTuple):
    weights: Row
    down: Floats
    up: Floats


class Stack(NamedTuple):
    """The families of `rvr-split` that are being explored, one inside another."""

    #: The links of their cuts, end to end.
    links: Row
    #: For each family: where its cut ends, its next branch, and that branch's weight so far.
    ends: Row
    places: Row
    weights: Floats


@lean_kernel
def likeliest_cut(search: CutWorkspace, weights: Row, down: Floats) -> tuple[int, float]:
    """The size of the cut left in `search.cut`, and the chance that it is down."""
    size = lightest_cut(search, weights, len(weights))
    chance = -inf if size == NO_CUT else 0.0
    for place in range(size):
        chance += down[search.cut[place]]
    return size, chance


@lean_kernel
def steer(
    stream: NDArray[np.uint64], scores: Floats, links: Links, search: CutWorkspace, weights: Row
) -> int:
    """Fill `scores` with logarithms of `zva` replications, and return the number of links drawn."""
    generator, drawn = load(stream), 0
    for sample in range(len(scores)):
        for link in range(len(weights)):
            weights[link] = links.weights[link]
        score, link, size = 0.0, 0, 1
        while size:
            weights[link] = UP
            _, if_up = likeliest_cut(search, weights, links.down)
            weights[link] = DOWN
            size, if_down = likeliest_cut(search, weights, links.down)
            total = log_add(links.down[link] + if_down, links.up[link] + if_up)
            u, generator = uniform(generator)
            if u < exp(links.up[link] + if_up - total):
                weights[link], size = UP, 1
                score += total - if_up
            else:
                score += total - if_down
            link += 1
        scores[sample] = score
        drawn += link
    return drawn


@lean_kernel
def descend(
    stream: NDArray[np.uint64],
    sizes: Floats,
    starts: Row,
    states: NDArray[np.int8],
    patience: int,
    links: Links,
    search: CutWorkspace,
    weights: Row,
    stack: Stack,
) -> int:
    """Fill `sizes` with estimates of γ over the chance of the likeliest cut, from each starting state.

    A state has −1 for a failed link and 1 for a working one. Returns the number of cuts found.
    """
    generator, cuts = load(stream), 0
    for sample in range(len(sizes)):
        state = states[starts[sample]]
        for link in range(len(weights)):
            weights[link] = links.weights[link] if state[link] == 0 else UP if state[link] > 0 else DOWN
        sizes[sample], found, generator = _family(generator, patience, links, search, weights, stack)
        cuts += found
    return cuts


@lean_part
def _family(
    generator: Generator, patience: int, links: Links, search: CutWorkspace, weights: Row, stack: Stack
) -> tuple[float, int, Generator]:
    """Depth first through the branches that survive roulette.

    After every `patience` cuts the stake doubles. That keeps the mean, and ends the largest family.
    The total is not a number if the stack is full.
    """
    total, stake, found, depth = 0.0, 1.0, 0, 0
    weight = 0.0
    stack.ends[0] = 0
    while True:
        size, chance = likeliest_cut(search, weights, links.down)
        found += 1
        if found % patience == 0:
            stake *= 2
        worth = exp(weight + chance) if depth else 1.0
        u, generator = uniform(generator)
        if u * stake < worth:
            if stack.ends[depth] + size > len(stack.links):
                return np.nan, found, generator
            worth = max(worth, stake)
            total += worth
            start = stack.ends[depth]
            depth += 1
            for place in range(size):
                stack.links[start + place] = search.cut[place]
            stack.ends[depth], stack.places[depth] = start + size, start
            stack.weights[depth] = np.log(worth) - chance
        while depth and stack.places[depth] == stack.ends[depth]:
            for place in range(stack.ends[depth - 1], stack.ends[depth]):
                weights[stack.links[place]] = links.weights[stack.links[place]]
            depth -= 1
        if not depth:
            return total, found, generator
        place = stack.places[depth]
        if place > stack.ends[depth - 1]:
            weights[stack.links[place - 1]] = DOWN
            stack.weights[depth] += links.down[stack.links[place - 1]]
        weights[stack.links[place]] = UP
        weight = stack.weights[depth] + links.up[stack.links[place]]
        stack.places[depth] += 1

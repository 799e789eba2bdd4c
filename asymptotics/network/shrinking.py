"""The moves of recursive variance reduction on flat arrays: reduce, choose a cut and a path, branch.

Like `cutting`, this runs on lists in the analyzer and compiled in the kernels. It sees only whole-number
weights, never a probability: it lists the reductions that it made, and its caller does their arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from asymptotics.network.cutting import (
    DOWN,
    UP,
    CutWorkspace,
    Row,
    contract,
    index_arcs,
    lightest_cut,
    new_search,
)

#: A weight is about −log(failure probability) times this.
WEIGHT_UNIT = 1024
_LOG_2 = 710

#: Kinds of reduction. The first three leave a new link in the first slot; the last two part the terminals
#: if all their links fail.
PARALLEL, SERIES, THROUGH_TERMINAL, PENDANT = 0, 1, 2, 3


class Remainder(NamedTuple):
    """What is left of a network: the first so many links of these rows."""

    search: CutWorkspace
    weights: Row
    #: Where the caller keeps each link's chances.
    slots: Row
    #: Links that the current pass of reductions has changed.
    changed: Row
    #: The reductions just made, each as its kind and two slots.
    moves: Row
    #: The links of the last path found.
    path: Row


def new_remainder(
    ends: Sequence[int],
    is_terminal: Sequence[int],
    weights: Sequence[int],
    row: Callable[[Sequence[int]], Row] = list,
) -> Remainder:
    links = len(weights)
    search = new_search(ends, is_terminal, row)
    return Remainder(search, row(weights), row(range(links)), *(row([0] * k * links) for k in (1, 3, 1)))


def shrink(rest: Remainder, links: int) -> tuple[int, int]:
    """Reduce until no rule applies, and return the numbers of links left and of `moves` made."""
    search, moves = rest.search, 0
    terminals = 0
    for flag in search.is_terminal:
        terminals += flag
    while True:
        links = compact(rest, links)
        index_arcs(search, links)
        before = moves
        moves = merge_parallel(rest, moves)
        dropped = False
        for node in range(len(search.is_terminal)):
            start, degree = search.first[node], search.first[node + 1] - search.first[node]
            if terminals > 1 and 1 <= degree <= 2:
                one, two = search.arcs[start], search.arcs[start + degree - 1]
                if not (rest.changed[one >> 1] or rest.changed[two >> 1]):
                    moves, merged = remove_node(rest, node, one, two, moves)
                    terminals -= merged
                    dropped = dropped or degree == 1
        if moves == before and not dropped:
            return links, moves


def compact(rest: Remainder, links: int) -> int:
    """Drop the failed links and the self-loops."""
    ends, kept = rest.search.ends, 0
    for link in range(links):
        if rest.weights[link] != DOWN and ends[2 * link] != ends[2 * link + 1]:
            ends[2 * kept], ends[2 * kept + 1] = ends[2 * link], ends[2 * link + 1]
            rest.weights[kept], rest.slots[kept], rest.changed[kept] = rest.weights[link], rest.slots[link], 0
            kept += 1
    return kept


def merge_parallel(rest: Remainder, moves: int) -> int:
    search = rest.search
    for node in range(len(search.met)):
        search.met[node] = -1
    for node in range(len(search.met)):
        for place in range(search.first[node], search.first[node + 1]):
            link, other = search.arcs[place] >> 1, search.ends[search.arcs[place] ^ 1]
            if other > node and search.met[other] == node:
                twin = search.via[other]
                moves = absorb(rest, PARALLEL, twin, link, rest.weights[twin] + rest.weights[link], moves)
            elif other > node:
                search.met[other], search.via[other] = node, link
    return moves


def remove_node(rest: Remainder, node: int, one: int, two: int, moves: int) -> tuple[int, int]:
    """For a node whose arcs are `one` and `two`, perhaps the same. Also returns the terminals lost."""
    ends, is_terminal = rest.search.ends, rest.search.is_terminal
    near, far, x, y = ends[one ^ 1], ends[two ^ 1], one >> 1, two >> 1
    lost = is_terminal[node] * is_terminal[near] * is_terminal[far]
    if one == two:
        if is_terminal[node]:
            moves = absorb(rest, PENDANT, x, x, DOWN, moves)
            is_terminal[node], is_terminal[near] = 0, 1
        rest.weights[x], rest.changed[x] = DOWN, 1
    elif lost or not is_terminal[node]:
        # Close to the weight of the sum of the two probabilities, in whole numbers.
        gap = abs(rest.weights[x] - rest.weights[y])
        weight = max(1, min(rest.weights[x], rest.weights[y]) - max(0, _LOG_2 - gap // 3))
        moves = absorb(rest, THROUGH_TERMINAL if lost else SERIES, x, y, weight, moves)
        ends[one], is_terminal[node] = far, 0
    return moves, lost


def absorb(rest: Remainder, kind: int, link: int, other: int, weight: int, moves: int) -> int:
    rest.moves[3 * moves] = kind
    rest.moves[3 * moves + 1], rest.moves[3 * moves + 2] = rest.slots[link], rest.slots[other]
    rest.weights[link], rest.weights[other] = weight, DOWN
    rest.changed[link] = rest.changed[other] = 1
    return moves + 1


def choose(rest: Remainder, links: int, with_path: bool) -> tuple[int, int]:
    """The sizes of the next cut and path. Without a path, or without a cut, the second is 0."""
    cut, weights = rest.search.cut, rest.weights
    size = lightest_cut(rest.search, weights, links)
    # The least reliable link comes first: other cuts through it are then missed least often.
    for end in range(1, size):
        place = end
        while place and weights[cut[place]] < weights[cut[place - 1]]:
            cut[place], cut[place - 1] = cut[place - 1], cut[place]
            place -= 1
    if size <= 0 or not with_path:
        return size, 0
    length = find_path(rest)
    for place in range(size):
        for step in range(length):
            if rest.path[step] == cut[place]:
                cut[0], cut[place] = cut[place], cut[0]
                rest.path[0], rest.path[step] = rest.path[step], rest.path[0]
                return size, length
    return size, length  # Never reached: every cut meets every path.


def find_path(rest: Remainder) -> int:
    """A path or tree that joins the terminals: breadth first, through lighter links only when stuck."""
    ends, is_terminal, first, arcs, _, met, via, _, _, queue, _ = rest.search
    missing = 0
    for node in range(len(met)):
        met[node] = 0
        if is_terminal[node]:
            missing += 1
            queue[0] = node
    met[queue[0]], reached, floor = 2, 1, UP
    while missing > 1:
        done, heaviest = 0, 0
        while done < reached:
            for place in range(first[queue[done]], first[queue[done] + 1]):
                arc = arcs[place]
                other = ends[arc ^ 1]
                if not met[other] and rest.weights[arc >> 1] >= floor:
                    met[other], via[other], queue[reached] = 1, arc, other
                    reached += 1
                    missing -= is_terminal[other]
                elif not met[other]:
                    heaviest = max(heaviest, rest.weights[arc >> 1])
            done += 1
        floor = heaviest - 2 * WEIGHT_UNIT
    length = 0
    for terminal in range(len(met)):
        node = terminal
        while is_terminal[terminal] and met[node] != 2:
            met[node], rest.path[length] = 2, via[node] >> 1
            length += 1
            node = ends[via[node]]
    return length


def branch_on_cut(rest: Remainder, links: int, working: int) -> None:
    """The cut's link at this place works, and those before it have failed."""
    for place in range(working):
        rest.weights[rest.search.cut[place]] = DOWN
    contract(rest.search, links, rest.search.cut[working])


def branch_on_path(rest: Remainder, links: int, failed: int) -> None:
    """The path's link at this place has failed, and those before it work."""
    for place in range(failed):
        contract(rest.search, links, rest.path[place])
    rest.weights[rest.path[failed]] = DOWN

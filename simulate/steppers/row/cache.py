"""The states met so far, as nodes in a hash table. It is emptied when it is full."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from simulate.kernels.parts import lean_part, lean_routine
from simulate.steppers.row.layout import INITIAL, UNKNOWN, RowProgram, RowWorkspace
from simulate.steppers.row.moves import shift

_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@lean_part
def go_to(program: RowProgram, work: RowWorkspace, node: int) -> None:
    """Make a node's state the current one, at the cost of the variables that differ."""
    words = len(work.key)
    for word in range(words):
        wanted = work.keys[node * words + word]
        while wanted != work.key[word]:
            at = program.owners[64 * word + trailing_zeros(wanted ^ work.key[word])]
            place, mask = program.variables[at].shift, program.variables[at].mask
            shift(program, work, at, (wanted >> place & mask) - (work.key[word] >> place & mask))


@lean_part
def _hash(key: NDArray[np.int64], start: int, keys: NDArray[np.int64], words: int) -> Any:
    """Of the key at `start`. It is 0 for the initial state, whose key is among `keys`."""
    mixed = np.uint64(0)
    for at in range(words):
        mixed = (mixed ^ np.uint64(key[start + at] ^ keys[INITIAL * words + at])) * _SCRAMBLER
        mixed ^= mixed >> _HALF
    return np.int64(mixed * _SCRAMBLER >> _HALF)


@lean_part
def is_at(work: RowWorkspace, node: int) -> bool:
    words, differs = len(work.key), 0
    for word in range(words):
        differs |= work.keys[node * words + word] ^ work.key[word]
    return differs == 0


@lean_part
def current_node(work: RowWorkspace, bound: int) -> int:
    """The current state's node. A new one starts from `bound`. UNKNOWN if there is no room for it."""
    counters, words = work.counters[0], len(work.key)
    place = _hash(work.key, 0, work.keys, words) & counters.mask
    while work.table[place]:
        if is_at(work, work.table[place]):
            return int(work.table[place])
        place = (place + 1) & counters.mask
    new: int = counters.nodes
    if new == len(work.nodes):
        return UNKNOWN
    counters.nodes += 1
    work.table[place] = new
    for word in range(words):
        work.keys[new * words + word] = work.key[word]
    node = work.nodes[new]
    node.bound, node.epoch, node.is_known, node.marks = bound, 0, False, 0
    if 2 * new > counters.mask:
        counters.mask = 4 * counters.mask + 3 if 4 * counters.mask < len(work.table) else len(work.table) - 1
        _rehash(work.table, work.keys, words, counters.nodes, counters.mask)
    return new


@lean_routine
def _rehash(table: NDArray[np.int32], keys: NDArray[np.int64], words: int, nodes: int, mask: int) -> None:
    for place in range(mask + 1):
        table[place] = 0
    for node in range(INITIAL, nodes):
        place = _hash(keys, node * words, keys, words) & mask
        while table[place]:
            place = (place + 1) & mask
        table[place] = node


@lean_part
def forget_rows(work: RowWorkspace) -> None:
    counters = work.counters[0]
    counters.entries = 0
    counters.epoch += 1


@lean_routine
def start_afresh(work: RowWorkspace) -> int:
    """Keep only the initial state and the current one, and return the node of that."""
    counters = work.counters[0]
    counters.nodes = INITIAL + 1
    _rehash(work.table, work.keys, len(work.key), counters.nodes, counters.mask)
    forget_rows(work)
    return current_node(work, 0)

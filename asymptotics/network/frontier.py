"""The frontier method: a decision diagram for "are the terminals connected?", built link by link.

After some links are decided, all that matters for the rest is how the working ones group the nodes
of the frontier, and which groups hold a terminal. That is a state. The terminals are connected once
all have been met and one group holds them; they are disconnected once a group with a terminal
leaves the frontier before that.

All states of one layer are the columns of one array of bytes, with a row for each frontier node,
the last to leave first. A cell is twice the first row of the node's group, plus 1 if the group holds
a terminal. So equal states have equal columns, and a node that leaves never names a surviving group.
"""

from __future__ import annotations

from bisect import bisect
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import LimitError
from asymptotics.network import limits
from asymptotics.network.graph import Graph
from asymptotics.network.ordering import link_order

#: States 0 and 1 of every layer are the outcomes; the open states follow.
DISCONNECTED, CONNECTED = 0, 1

_Cells: TypeAlias = NDArray[np.uint8]


class Layer(NamedTuple):
    """For each open state, the state of the next layer that follows if the link is down or up."""

    link: int
    down: NDArray[np.int32]
    up: NDArray[np.int32]


def diagram(graph: Graph, most_states: int) -> list[Layer]:
    """For a connected graph with two or more terminals. The first layer has one open state."""
    order = link_order(graph)
    last = {node: step for step, link in enumerate(order) for node in graph.ends[link]}
    unmet = set(graph.terminals)
    frontier: list[int] = []
    cells: _Cells = np.zeros((0, 1), np.uint8)
    layers, states = [], 0
    for step, link in enumerate(order):
        states += cells.shape[1]
        _check_size(cells.shape[1], limits.LAYER_STATES, " for one link")
        _check_size(states, most_states, "")
        for node in graph.ends[link]:
            if node not in frontier:
                row = bisect(frontier, -last[node], key=lambda other: -last[other])
                frontier.insert(row, node)
                cells = _with_row(cells, row, node in unmet)
                unmet.discard(node)
        a, b = map(frontier.index, graph.ends[link])
        frontier = [node for node in frontier if last[node] > step]
        cells, targets = _next_states(cells, a, b, len(frontier), all_met=not unmet)
        layers.append(Layer(link, *targets.reshape(2, -1)))
    return layers


def _check_size(states: int, limit: int, scope: str) -> None:
    if states > limit:
        raise LimitError(
            f"the network is too large for the exact method: it needs over {limit:,} frontier states{scope}"
        )


def _with_row(cells: _Cells, row: int, is_terminal: bool) -> _Cells:
    grown = np.empty((len(cells) + 1, cells.shape[1]), np.uint8)
    grown[:row] = cells[:row]
    grown[row] = 2 * row + is_terminal
    grown[row + 1 :] = cells[row:] + (cells[row:] >= 2 * row) * np.uint8(2)
    return grown


def _next_states(
    cells: _Cells, a: int, b: int, staying: int, all_met: bool
) -> tuple[_Cells, NDArray[np.int32]]:
    """The next layer, and where each state goes with the link between rows a and b down, then up."""
    width, count = cells.shape
    first, second = cells[a], cells[b]
    joined = np.minimum(first, second) | ((first | second) & 1)
    merged = cells + ((cells == first) | (cells == second)) * (joined - cells)
    both = np.concatenate((cells, merged), axis=1)
    leads_terminal = both == np.arange(1, 2 * width, 2, dtype=np.uint8)[:, None]
    closed = leads_terminal[staying:].any(axis=0)
    targets = np.full(2 * count, DISCONNECTED, np.int32)
    if all_met:
        connected = leads_terminal.sum(axis=0, dtype=np.uint8) == 1
        targets[connected] = CONNECTED
        closed |= connected
    still_open = np.flatnonzero(~closed)
    keys = _keys(both[:staying])[still_open]
    by_key = keys.argsort()
    keys, still_open = keys[by_key], still_open[by_key]
    is_new = np.ones(len(keys), np.bool_)
    is_new[1:] = keys[1:] != keys[:-1]
    targets[still_open] = is_new.cumsum(dtype=np.int32) + CONNECTED
    return both[:staying].take(still_open[is_new], axis=1), targets


def _keys(cells: _Cells) -> NDArray[np.int64]:
    """Each column as a number in mixed radix: a cell of row j is below 2(j + 1)."""
    keys = np.zeros(cells.shape[1], np.int64)
    for row, values in enumerate(cells):
        keys *= 2 * (row + 1)
        keys += values
    return keys

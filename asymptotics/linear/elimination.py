"""Sparse elimination of states from x = A·x + b, in any arithmetic.

Removing a state divides its row by the pivot 1 − A[s][s] and hands the row to each predecessor.
For A ≥ 0 all pivots are positive exactly when the spectral radius is below 1, so the same sweep
solves the system and decides whether its sum converges.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from asymptotics.errors import LimitError

Rows = dict[int, dict[int, Any]]


class EliminationStep(NamedTuple):
    state: int
    pivot: Any
    #: Divided by the pivot, and in terms of the states that remained.
    row: dict[int, Any]
    #: The entries that pointed to the state when it was removed.
    column: dict[int, Any]


class NonpositivePivotError(Exception):
    """The spectral radius is 1 or more. It is exactly 1 for a class whose last pivot is 0."""

    def __init__(self, state: int, is_zero: bool) -> None:
        self.state = state
        self.is_zero = is_zero


def eliminate(
    rows: Rows, states: Iterable[int], pivot_of: Callable[[int, Any, dict[int, Any]], Any], budget: int
) -> list[EliminationStep]:
    """Remove `states` from `rows`, least fill first. `pivot_of` gets a state, its loop and its row."""
    sources: dict[int, dict[int, None]] = {state: {} for state in states}
    for source, row in rows.items():
        for target in row:
            if target in sources:
                sources[target][source] = None

    def fill(state: int) -> int:
        return len(sources[state]) * len(rows[state])

    heap = [(fill(state), state) for state in sources]
    heapify(heap)
    steps = []
    work = 0
    while heap:
        known_fill, state = heappop(heap)
        if fill(state) > known_fill:
            heappush(heap, (fill(state), state))
            continue
        work += fill(state)
        if work > budget:
            raise LimitError(f"summing over its cycles needs more than {budget:,} elimination steps")
        row = rows.pop(state)
        pivot = pivot_of(state, row.pop(state, 0), row)
        row = {target: entry / pivot for target, entry in row.items()}
        column = {source: rows[source].pop(state) for source in sources.pop(state) if source != state}
        for source, factor in column.items():
            into = rows[source]
            for target, entry in row.items():
                into[target] = into[target] + factor * entry if target in into else factor * entry
        for target in row.keys() & sources.keys():
            del sources[target][state]
            sources[target].update(dict.fromkeys(column))
        steps.append(EliminationStep(state, pivot, row, column))
    return steps


def substitute(
    steps: Sequence[EliminationStep], constants: dict[int, Any], times: Callable[[Any, Any], Any]
) -> dict[int, Any]:
    """Solve a wholly eliminated system for constant terms b, given for some states. x = 0 is left out."""
    x = dict(constants)

    def add(state: int, value: Any) -> None:
        x[state] = x[state] + value if state in x else value

    for step in steps:
        if step.state in x:
            x[step.state] = times(1 / step.pivot, x[step.state])
            for source, entry in step.column.items():
                add(source, times(entry, x[step.state]))
    for step in reversed(steps):
        for target, entry in step.row.items():
            if target in x:
                add(step.state, times(entry, x[target]))
    return x

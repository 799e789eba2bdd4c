"""Sparse elimination of states from x = A·x + b, in any arithmetic.

Removing a state divides its row by the pivot 1 − A[s][s] and hands the row to each predecessor.
For A ≥ 0 all pivots are positive exactly when the spectral radius is below 1, so the same sweep
solves the system and decides whether its sum converges.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple, TypeVar

from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity, total
from asymptotics.budget import spend
from asymptotics.errors import LimitError

Rows = dict[int, dict[int, Any]]
T = TypeVar("T")

#: Of one entry, in the unit of `budget`.
_UPDATE_WORK = 1000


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
    steps = []
    work = 0
    for state in least_fill_first(sources, sources, rows):
        work += (updates := len(sources[state]) * len(rows[state]))
        if work > budget:
            raise LimitError(f"summing over its cycles needs more than {budget:,} elimination steps")
        spend(_UPDATE_WORK * updates)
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


def least_fill_first(
    states: Iterable[T], sources: Mapping[Any, Sized], rows: Mapping[Any, Sized]
) -> Iterator[T]:
    """An order of elimination. The caller removes each state from both tables before it takes the next."""

    def fill(state: T) -> int:
        return len(sources[state]) * len(rows[state])

    heap = [(fill(state), state) for state in states]
    heapify(heap)
    while heap:
        known, state = heappop(heap)
        if fill(state) > known:
            heappush(heap, (fill(state), state))
        else:
            yield state


def total_outflow(state: int, loop: object, row: dict[int, Quantity]) -> Quantity:
    """The pivot of a whole row of rates or probabilities, which needs no subtraction."""
    return total(row.values())


def absorption_chances(steps: Sequence[EliminationStep], avoided: int) -> dict[int, Quantity]:
    """Once all of such rows are eliminated: the chance of ending anywhere but at `avoided`."""
    chances = {avoided: NOTHING}
    for step in reversed(steps):
        chances[step.state] = total(p * chances.get(target, UNITY) for target, p in step.row.items())
    return chances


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

"""The table engine: the alias tables of the states met so far, in flat arrays that grow while kernels run.

A jump holds a *link* to its target, which is also the cursor. Its lowest bits are the status on arriving
there. Above them are the shift and the first column of the target's alias table, unless the path ends. A
state that has no row yet has a negative link of its own. A row depends on its state alone, so the order in
which threads add rows cannot change a result.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from fractions import Fraction
from math import inf
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.quantities import UNITY, Quantity
from asymptotics.algebra.values import wide
from asymptotics.errors import LimitError, quoted
from asymptotics.gc_pause import gc_paused
from asymptotics.measures.listing import total_rate
from asymptotics.measures.variants import Recovering, ThroughFailure, bare
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.kernels.parts import lean_part, rarely
from simulate.kernels.scaled import ONE
from simulate.kernels.xoshiro import Generator
from simulate.steppers.alias import Jump, Rows, alias_table, draw_word
from simulate.steppers.interface import (
    DOWN,
    FAILED,
    NEEDS_ROW,
    RETURNED,
    STUCK,
    UP,
    Engine,
    Slots,
    Step,
    as_time,
)

#: Transitions listed before sampling starts, nearest to the initial state first.
PREPARED_TRANSITIONS = 12_000

_SHIFT_PLACE, _COLUMN_PLACE = 3, 9
_STATUS_MASK, _SHIFT_MASK = 7, 63
#: The work of a step that may need a row from Python.
_GROWING_STEP_WORK = 4000


@lean_part
def first_column(link: int) -> int:
    """Of the row that a link leads to. For RETURNED it is that of the initial state."""
    return link >> _COLUMN_PLACE


class TableStepper(NamedTuple):
    #: By column. A row's stay is at its first column.
    thresholds: NDArray[np.int64]
    stays: NDArray[np.float64]
    #: Two for each column.
    links: NDArray[np.int64]
    ratios: NDArray[np.float64]
    exponents: NDArray[np.int64]
    #: The link to the initial state's row.
    start: int
    slots: Slots

    def reset(self) -> int:
        return self.start

    def step(self, link: int, generator: Generator) -> Step:
        if rarely(link < 0):
            return link, ONE, 0.0, NEEDS_ROW, generator
        word, generator = draw_word(generator)
        first = first_column(link)
        column = first + (word >> (link >> _SHIFT_PLACE & _SHIFT_MASK))
        jump = np.uint64(2 * column + (word >= self.thresholds[np.uint64(column)]))
        target, ratio = self.links[jump], (self.ratios[jump], self.exponents[jump])
        return target, ratio, self.stays[np.uint64(first)], target & _STATUS_MASK, generator

    def clone(self, link: int, slot: int, restores: bool) -> int:
        if not restores:
            self.slots[slot, 0] = link
        return int(self.slots[slot, 0])


class _InTurn(Scheme):
    """One scheme until the first failure, and another from there."""

    def __init__(self, model: MarkovModel, before: Scheme, after: Scheme) -> None:
        self.name, self.description = before.name, before.description
        self._model, self._before, self._after = model, before, after

    def weights(self, state: State, row: Sequence[Transition]) -> Sequence[Quantity] | None:
        scheme = self._after if isinstance(state, Recovering) else self._before
        return scheme.weights(bare(state), self._model.transitions(bare(state)))


class TableEngine(Engine):
    """With `recovery`, a path goes on from its first failed state under that scheme."""

    block_steps, is_interpretable = 4_000_000, True

    @gc_paused()
    def __init__(
        self,
        model: MarkovModel,
        scheme: Scheme,
        eps: Fraction | None,
        is_timed: bool = False,
        recovery: Scheme | None = None,
        is_finite: bool = False,
    ) -> None:
        """If the model `is_finite`, all its rows are made at once, so that no step gives NEEDS_ROW."""
        if recovery is not None:
            model, scheme = ThroughFailure(model), _InTurn(model, scheme, recovery)
        super().__init__(model, eps, is_timed)
        self._rows, self._lock = Rows(model, scheme, eps), Lock()
        #: Those of a stepper. They are replaced as one, so that no kernel has a link beyond any of them.
        self._arrays = _empty_arrays(64)
        self._columns = self._transitions = self._expanded = 0
        self._met: list[State] = []
        self._links: dict[State, int] = {model.initial: RETURNED}
        self._states: dict[int, State] = {}  # By link.
        self._waiting: dict[int, list[int]] = {}  # The jumps that hold each negative link.

        self._start = self._write_row(model.initial, UP)
        for state in self._met:
            if not self._waiting or (self._transitions >= PREPARED_TRANSITIONS and not is_finite):
                break
            self._row_link(self._links[state])
        if self._waiting:
            self.is_growing, self.step_work = True, _GROWING_STEP_WORK
        else:
            del self._rows, self._met, self._links

    def stepper(self, slots: int = 0, allowance: int | None = None) -> nullcontext[TableStepper]:
        return nullcontext(TableStepper(*self._arrays, self._start, np.zeros((slots, 1), np.int64)))

    def state(self, stepper: TableStepper, slot: int) -> State:
        return bare(self._states[int(stepper.slots[slot, 0])])

    def filled(self, stepper: TableStepper, states: NDArray[np.int64]) -> TableStepper:
        with self._lock:
            link = (
                self._link if self.is_growing else {s: link for link, s in self._states.items()}.__getitem__
            )
            stepper.slots[:, 0] = [link(tuple(state)) for state in states.tolist()]
            # Another thread may have added their rows since this stepper was made.
            return TableStepper(*self._arrays, self._start, stepper.slots)

    def states(self) -> dict[int, State]:
        """Those that have a row, by their `first_column`."""
        return {first_column(link): bare(state) for link, state in self._states.items() if link >= 0}

    def add_row(self, stepper: TableStepper, cursor: int) -> tuple[TableStepper, int]:
        link = self._row_link(int(cursor))
        return TableStepper(*self._arrays, self._start, stepper.slots), link

    def _row_link(self, negative: int) -> int:
        state = self._states[negative]
        with self._lock:
            if self._links[state] < 0:
                self._links[state] = self._write_row(state, negative & _STATUS_MASK)
        # Taking the lock again makes the row visible to running kernels before any link to it is.
        with self._lock:
            _, _, links, _, _ = self._arrays
            links[self._waiting.pop(negative, [])] = self._links[state]
        return self._links[state]

    def _write_row(self, state: State, status: int) -> int:
        is_full = self._expanded >= limits.TABLE_STATES or self._transitions >= limits.TABLE_TRANSITIONS
        if is_full and self.is_growing:
            raise LimitError(
                f"scheme {quoted(self._rows.scheme.name)} runs on this model from a table, and its "
                f"cycles visit more than {limits.TABLE_STATES:,} states or {limits.TABLE_TRANSITIONS:,} "
                "transitions; use fewer samples or another method, and check that cycles end"
            )
        jumps, stay = self._jumps_and_stay(state)
        targets = {
            j.transition.target: STUCK if stay == inf else self._link(j.transition.target) for j in jumps
        }
        shift, columns = alias_table(jumps)
        first, end = self._columns, self._columns + len(columns)
        thresholds, stays, links, ratios, exponents = self._reserved(end)
        drawn = [jump for column in columns for jump in column.jumps]
        thresholds[first:end], stays[first] = [column.threshold for column in columns], stay
        links[2 * first : 2 * end] = written = [targets[jump.transition.target] for jump in drawn]
        ratios[2 * first : 2 * end] = [jump.ratio for jump in drawn]
        exponents[2 * first : 2 * end] = [jump.exponent for jump in drawn]
        for at, link in enumerate(written, 2 * first):
            if link < 0:
                self._waiting.setdefault(link, []).append(at)
        self._columns = end
        self._expanded += 1
        self._transitions += len(jumps)
        link = first << _COLUMN_PLACE | shift << _SHIFT_PLACE | status
        self._states[link] = state
        return link

    def _jumps_and_stay(self, state: State) -> tuple[list[Jump], float]:
        """Where nothing can happen, one jump to the initial state stands in for the row."""
        rows, model = self._rows, self._rows.model
        idle = [Jump(Transition(model.initial, UNITY, False, ()), 1.0, *ONE)]
        if state == model.initial or not self.is_timed:
            return rows.jumps(state) or idle, 0.0
        if not (row := model.transitions(state)):
            return idle, inf
        jumps, rate = rows.jumps(state), wide(rows.values(total_rate(row)))
        return jumps, as_time(1 / rate, f"the mean stay in {quoted(model.label(state))}")

    def _link(self, state: State) -> int:
        if state not in self._links:
            model = self._rows.model
            if model.is_failed(state):
                return FAILED
            is_down = isinstance(model, ThroughFailure) and model.inner.is_failed(bare(state))
            self._links[state] = link = ~len(self._met) << _SHIFT_PLACE | (DOWN if is_down else UP)
            self._states[link] = state
            self._met.append(state)
        return self._links[state]

    def _reserved(self, columns: int) -> _Arrays:
        """A kernel that still reads the old arrays finds only old links there."""
        if columns > len(self._arrays[0]):
            larger = _empty_arrays(2 * columns)
            for new, old in zip(larger, self._arrays, strict=True):
                new[: len(old)] = old
            self._arrays = larger
        return self._arrays

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=Lock())


_Arrays = tuple[Any, Any, Any, Any, Any]


def _empty_arrays(columns: int) -> _Arrays:
    whole, pairs = np.int64, 2 * columns
    return (
        np.zeros(columns, whole),
        np.zeros(columns),
        np.zeros(pairs, whole),
        np.zeros(pairs),
        np.zeros(pairs, whole),
    )

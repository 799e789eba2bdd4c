"""The alias tables of the states seen so far, in flat arrays that grow while kernels read them.

A jump holds a *link* to its target: where the target's row is, or that the cycle ends there, or a ticket
for a state that has no row yet. A kernel hands a ticket back and goes on from the row that it gets for
it. A row depends on its state alone, so the order in which threads add rows cannot change a result.
"""

from __future__ import annotations

from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import LimitError, quoted
from asymptotics.gc_pause import gc_paused
from asymptotics.models.markov import State
from simulate import limits
from simulate.steppers.alias import Rows, alias_table

RETURNED, FAILED, FIRST_TICKET = -1, -2, -3
#: The link to a row is its first column, then this many bits for the shift of its alias table.
SHIFT_BITS = 6

#: Transitions listed before sampling starts, nearest to the initial state first.
PREPARED_TRANSITIONS = 12_000


class Arrays(NamedTuple):
    """One threshold for each column, and two of everything else."""

    thresholds: NDArray[np.int64]
    links: NDArray[np.int64]
    ratios: NDArray[np.float64]
    exponents: NDArray[np.int64]

    @staticmethod
    def empty(columns: int) -> Arrays:
        pairs = 2 * columns
        return Arrays(
            np.zeros(columns, np.int64), np.zeros(pairs, np.int64), np.zeros(pairs), np.zeros(pairs, np.int64)
        )


class Table:
    @gc_paused()
    def __init__(self, rows: Rows) -> None:
        self.arrays = Arrays.empty(64)
        self._rows: Rows | None = rows
        self._lock = Lock()
        self._columns = self._transitions = self._expanded = 0
        self._states: list[State] = []  # By ticket.
        self._links: dict[State, int] = {rows.model.initial: RETURNED}
        self._waiting: dict[int, list[int]] = {}  # The jumps that hold each ticket.

        #: The link to the initial state's row.
        self.start = self._add_row(rows.model.initial)
        ticket = FIRST_TICKET
        while self._waiting and self._transitions < PREPARED_TRANSITIONS:
            self.redeem(ticket)
            ticket -= 1
        self.is_complete = not self._waiting
        if self.is_complete:
            self._rows, self._states, self._links = None, [], {}

    def redeem(self, ticket: int) -> int:
        """The link to the row of a ticket's state. Read `arrays` afresh after this."""
        state = self._states[FIRST_TICKET - ticket]
        with self._lock:
            if self._links[state] < 0:
                self._links[state] = self._add_row(state)
        # Taking the lock again makes the row visible to running kernels before any link to it is.
        with self._lock:
            link = self._links[state]
            self.arrays.links[self._waiting.pop(ticket, [])] = link
        return link

    def _add_row(self, state: State) -> int:
        assert self._rows is not None
        if self._expanded >= limits.TABLE_STATES or self._transitions >= limits.TABLE_TRANSITIONS:
            raise LimitError(
                f"scheme {quoted(self._rows.scheme.name)} runs on this model from a table, and its "
                f"cycles visit more than {limits.TABLE_STATES:,} states or {limits.TABLE_TRANSITIONS:,} "
                "transitions; use fewer samples or another method, and check that cycles end"
            )
        jumps = self._rows.jumps(state)
        if not jumps:
            return RETURNED  # The initial state, if nothing ever happens.
        targets = {jump.transition.target: self._link(jump.transition.target) for jump in jumps}
        shift, columns = alias_table(jumps)
        first, end = self._columns, self._columns + len(columns)
        self._reserve(end)
        drawn = [jump for column in columns for jump in column.jumps]
        links = [targets[jump.transition.target] for jump in drawn]
        self.arrays.thresholds[first:end] = [column.threshold for column in columns]
        self.arrays.links[2 * first : 2 * end] = links
        self.arrays.ratios[2 * first : 2 * end] = [jump.ratio for jump in drawn]
        self.arrays.exponents[2 * first : 2 * end] = [jump.exponent for jump in drawn]
        for at, link in enumerate(links, 2 * first):
            if link <= FIRST_TICKET:
                self._waiting.setdefault(link, []).append(at)
        self._columns = end
        self._expanded += 1
        self._transitions += len(jumps)
        return first << SHIFT_BITS | shift

    def _link(self, state: State) -> int:
        assert self._rows is not None
        if state not in self._links:
            if self._rows.model.is_failed(state):
                return FAILED
            self._links[state] = FIRST_TICKET - len(self._states)
            self._states.append(state)
        return self._links[state]

    def _reserve(self, columns: int) -> None:
        """A kernel that still reads the old arrays finds only old links and tickets there."""
        if columns > len(self.arrays.thresholds):
            larger = Arrays.empty(2 * columns)
            for new, old in zip(larger, self.arrays, strict=True):
                new[: len(old)] = old
            self.arrays = larger

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=Lock())

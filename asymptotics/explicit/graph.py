"""The states and transitions of a model, or of a part of it, as arrays. They do not depend on eps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from asymptotics.errors import InputError, quoted
from asymptotics.explicit.columns import distinct
from asymptotics.explicit.kinds import Kind
from asymptotics.explicit.packing import Array, Batch
from asymptotics.explicit.rows import Layers, SparseRows
from asymptotics.linear.equations import first_cycle
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import original_row
from asymptotics.statespace.graph import INITIAL

#: Targets without a row. An up state that was not explored is `UNEXPLORED` less its number in the explorer.
FAILED, UNEXPLORED = -1, -2


@dataclass(frozen=True)
class ArrayGraph:
    model: Rules
    #: These three have an entry for each state that has a row, from the initial one, 0.
    states: Batch
    is_down: Array
    rows: SparseRows
    #: These two have an entry for each transition.
    targets: Array
    kinds: Array
    kind_table: Sequence[Kind]
    #: If a target is unexplored: the states that were met, by their numbers in the explorer.
    met: Batch | None = None

    def label(self, state: Any) -> str:
        return self.model.label(self.states.state(state))

    def by_kind(self, function: Callable[[Kind], Any], dtype: Any) -> Array:
        return np.array([function(kind) for kind in self.kind_table], dtype)[self.kinds]

    @cached_property
    def is_failure(self) -> Array:
        marks = self.by_kind(lambda kind: kind.tag == "failure" if kind.tag else kind.rate.order > 0, bool)
        first = self.kinds[: self.rows.counts[INITIAL]]
        marks[: len(first)] = [self.kind_table[kind].tag != "repair" for kind in first]
        return marks

    @property
    def is_deep(self) -> bool:
        """Whether a listing that is breadth first has more layers than states in each."""
        inside = self.targets >= INITIAL
        return Layers(self.rows.only(inside), self.targets[inside]).depth ** 2 > self.rows.size

    def reachable(self) -> ArrayGraph:
        """Of a listing with no unexplored state: what the first state leads to, breadth first."""
        inside = self.targets >= INITIAL
        pattern = self.rows.only(inside).pattern(self.targets[inside])
        order = csgraph.breadth_first_order(pattern, INITIAL, return_predecessors=False)
        rows = SparseRows(self.rows.counts[order])
        entries = np.arange(rows.starts[-1]) + rows.spread(self.rows.starts[order] - rows.starts[:-1])
        places = np.full(self.rows.size + 1, FAILED, np.int32)
        places[order] = np.arange(len(order))
        targets, (used, kinds) = places[self.targets[entries]], distinct(self.kinds[entries])
        table = [self.kind_table[kind] for kind in used]
        states, is_down = self.states.take(order), self.is_down[order]
        return ArrayGraph(self.model, states, is_down, rows, targets, kinds.astype(np.int32), table)

    def reached(self, kept: Array) -> Array:
        """The states that the kept transitions lead to from the initial one."""
        kept = kept & (self.targets > INITIAL)
        return self.rows.only(kept).reached(self.targets[kept], INITIAL)

    def backwards(self, kept: Array, is_end: Array, entries: Array) -> tuple[SparseRows, Array, Array]:
        """The kept transitions reversed, with those that end a path leading out of an added last node."""
        kept = is_end | kept & (self.targets >= INITIAL)
        targets = np.where(is_end, np.int32(self.rows.size), self.targets)
        rows = self.rows
        if not kept.all():
            rows, targets, entries = rows.only(kept), targets[kept], entries[kept]
        return SparseRows(np.append(rows.counts, np.int32(0))).reversed(targets, entries)

    def leading_to(self, is_end: Array, kept: Array | None = None) -> Array:
        """The states from which kept transitions, or any, lead to one of those marked as ends."""
        kept = np.ones_like(is_end) if kept is None else kept
        rows, sources, _ = self.backwards(kept, is_end & kept, kept)
        return rows.reached(sources, self.rows.size)[:-1]

    def to_failure(self, lengths: Array, kept: Array) -> Array:
        """The least length of a path to failure that does not return. The last place is a failed state's."""
        kept = kept & (self.targets != INITIAL)
        rows, sources, lengths = self.backwards(kept, kept & (self.targets == FAILED), lengths)
        found: Array = csgraph.dijkstra(rows.matrix(sources, lengths.astype(float)), indices=self.rows.size)
        return found

    @cached_property
    def is_live(self) -> Array:
        """Whether a cycle can fail from each state."""
        # Usually each state fails or leads to a later one, and then no search is needed.
        has_later = self.rows.reduce(np.maximum, self.targets) > np.arange(self.rows.size)
        if (has_later | self.rows.any(self.targets == FAILED)).all():
            return np.ones(self.rows.size, bool)
        return self.leading_to(self.targets == FAILED, self.targets != INITIAL)

    @cached_property
    def can_end(self) -> Array:
        """Whether a cycle can end from each state. Usually each of the others leads to an earlier one."""
        earliest = self.rows.reduce(np.minimum, self.targets, empty=self.rows.size)
        if self.rows.counts[INITIAL] and (earliest < np.arange(self.rows.size))[1:].all():
            return np.ones(self.rows.size, bool)
        return self.leading_to(self.targets <= INITIAL)

    def check_cycles_end(self) -> None:
        for state in np.flatnonzero(self.rows.counts == 0):
            original_row(self.model, self.states.state(state))
        if len(self.targets) and not self.can_end.all():
            raise self.endless(~self.can_end, np.ones(len(self.targets), bool))

    def endless(self, is_trapped: Array, drawn: Array, context: str = "") -> InputError:
        def successor(state: int) -> int:
            row = slice(*self.rows.starts[state : state + 2])
            return int(self.targets[row][drawn[row]][0])

        state = first_cycle(int(is_trapped.argmax()), successor)[0]
        return InputError(
            f"{context}a cycle that enters the state {quoted(self.label(state))} never ends, since it can "
            "reach neither the initial state nor a failed one; give it a way back or count it as failed"
        )

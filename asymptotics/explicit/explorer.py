"""`MarkovModel.transitions` for a batch of states at once.

Nothing here words an error in the model. A batch with a fault is handed, state by state, to the model itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from asymptotics import budget
from asymptotics.errors import LimitError, RareproofError
from asymptotics.explicit import limits
from asymptotics.explicit.columns import Columns, TooManyValuesError, ValueColumn
from asymptotics.explicit.graph import FAILED, UNEXPLORED, ArrayGraph
from asymptotics.explicit.kinds import NO_MOVE, Kinds
from asymptotics.explicit.numbering import Numbering
from asymptotics.explicit.packing import Array, Batch, StatePacking
from asymptotics.explicit.rows import SparseRows
from asymptotics.expressions.evaluation import whole
from asymptotics.expressions.syntax import walk
from asymptotics.models.rules import Rules, Values
from asymptotics.models.system import System
from asymptotics.reduction.symmetry import Lumped, as_tree

#: Moves in one batch: enough to hide Python's overhead, and few enough to stay in the processor's cache.
_BATCH_MOVES = 400_000
#: The work of a rule, and of a node in its expressions: in each batch, and in each state of it.
_RULE_WORK, _NODE_WORK = np.array([80_000, 120]), np.array([5000, 3])
#: That of putting one variable of one target in order.
_SORTING_WORK = np.array([0, 20])


class ExpandedRows(NamedTuple):
    """The transitions out of some states. States go by their numbers in the explorer."""

    sources: Array
    rows: SparseRows
    targets: Array
    kinds: Array


class ArrayExplorer:
    """The first state has the number 0. With `through_failed`, failed states have rows too."""

    def __init__(self, model: Rules, through_failed: bool = False, start: Values | None = None) -> None:
        self.model = model
        self.kinds = Kinds(model)
        self.batch_size = int(np.clip(_BATCH_MOVES // max(1, len(model.rules)), 2000, 2**16 - 1))
        self.states = self.transitions = 0
        self._through_failed = through_failed
        nodes = sum(len(walk(as_tree(rule))) for rule in model.rules) + len(walk(model.failed.tree))
        sorting = _SORTING_WORK * len(model.variables) * isinstance(model, Lumped)
        self._work = len(model.rules) * (_RULE_WORK + sorting) + nodes * _NODE_WORK
        self._packing = StatePacking(model.variables)
        self._numbering = Numbering(self._packing.words)
        self._numbering.number(self._packing.pack(start or model.initial).words)
        self._failed: list[Array] = []
        self._expansions: list[ExpandedRows] = []
        columns = Columns(model.scope)
        self._is_failed = columns.condition(model.failed.tree)
        self._guards = [columns.condition(rule.when.tree) for rule in model.rules]
        self._rates = [columns.reader(rule.rate.tree) for rule in model.rules]
        self._updates = [
            [(model.positions[name], columns.reader(new.tree), new) for name, new in rule.updates.items()]
            for rule in model.rules
        ]

    @property
    def met(self) -> int:
        return self._numbering.count

    def overrun(self) -> str | None:
        """A limit on the exploration itself that has been passed."""
        if len(self._expansions) > limits.BATCHES:
            return f"states some {limits.BATCHES:,} steps from the initial one"
        if self.met * self._packing.words > limits.WORDS:
            return f"more than {limits.WORDS // self._packing.words:,} states, failed ones included"
        return None

    def expand(self, numbers: Array) -> tuple[ExpandedRows, Array]:
        """Give rows to at most `batch_size` states. Also returns the new states that need one."""
        batch = self.batch(numbers)
        budget.spend(float(self._work @ (1, len(batch))))
        try:
            sources, words, kinds = self._moves(batch)
            if isinstance(self.model, Lumped):
                words = Batch(self._packing, words).sorted(self.model.classes)
                moving = (words != batch.words.take(sources, axis=1)).any(axis=0)
                sources, words, kinds = sources[moving], words[:, moving], kinds[moving]
            targets, fresh = self._numbering.number(words)
            if not isinstance(self.model, System):  # Whose rules never share a target.
                sources, targets, kinds = self._merged(sources, targets, kinds)
            failed = self._is_failed(self.batch(fresh)) if len(fresh) else np.zeros(0, bool)
        except TooManyValuesError:
            raise
        except RareproofError as error:
            self._replay(batch)
            raise LimitError(f"an expression cannot be evaluated for many states at once: {error}") from None
        rows = SparseRows(np.bincount(sources, minlength=len(batch)).astype(np.int32))
        self._expansions.append(ExpandedRows(numbers, rows, targets, kinds))
        self._failed.append(fresh[failed])
        self.states += len(numbers)
        self.transitions += len(targets)
        return self._expansions[-1], fresh if self._through_failed else fresh[~failed]

    def meet_all(self) -> Array:
        """Number every state within the variables' ranges, and return the new ones that need a row."""
        values, rest = [], np.arange(prod(int(high - low) + 1 for low, high in self.model.ranges.values()))
        for low, high in self.model.ranges.values():
            rest, digits = np.divmod(rest, int(high - low) + 1)
            values.append(digits + int(low))
        empty = Batch(self._packing, np.zeros((self._packing.words, len(values[0])), np.int64))
        _, fresh = self._numbering.number(empty.changed(list(enumerate(values))))
        failed = self._is_failed(self.batch(fresh)) if len(fresh) else np.zeros(0, bool)
        self._failed.append(fresh[failed])
        return fresh if self._through_failed else fresh[~failed]

    def listing(self) -> ArrayGraph:
        """What has been expanded, in that order."""
        numbers, failed = np.concatenate([e.sources for e in self._expansions]), np.concatenate(self._failed)
        places = UNEXPLORED - np.arange(self.met, dtype=np.int32)
        places[failed] = FAILED
        is_down = places[numbers] == FAILED
        places[numbers] = np.arange(len(numbers))
        return ArrayGraph(
            self.model,
            self.batch(numbers),
            is_down,
            SparseRows(np.concatenate([e.rows.counts for e in self._expansions])),
            np.concatenate([places.take(e.targets) for e in self._expansions]),
            np.concatenate([e.kinds for e in self._expansions]),
            tuple(self.kinds.all),
            Batch(self._packing, self._numbering.words) if places.min() < FAILED else None,
        )

    def batch(self, numbers: Array) -> Batch:
        return Batch(self._packing, self._numbering.words).take(numbers)

    def _moves(self, batch: Batch) -> tuple[Array, Array, Array]:
        """The source, the target's words and the kind of each move, by source and then by rule."""
        none = np.zeros(0, np.uint16), batch.words[:, :0], np.zeros(0, np.int32)
        sources, words, kinds = (
            np.concatenate(p, axis=-1) for p in zip(none, *self._fired(batch), strict=True)
        )
        order = np.argsort(sources, kind="stable")  # A radix sort, on 16 bits.
        return sources.take(order), words.take(order, axis=1), kinds.take(order)

    def _fired(self, batch: Batch) -> Iterator[tuple[Array, Array, Array]]:
        for rule, enabled in enumerate(self._guards):
            if not len(sources := np.flatnonzero(enabled(batch))):
                continue
            states = batch.take(sources)
            kinds = self._rates[rule](states).mapped(partial(self.kinds.of_move, rule), np.int32, len(states))
            if not (moving := kinds != NO_MOVE).all():
                if not moving.any():
                    continue
                sources, kinds, states = sources[moving], kinds[moving], batch.take(sources[moving])
            changes = []
            for position, read, text in self._updates[rule]:
                column = read(states)
                if column.values is not None:
                    column = ValueColumn(
                        column.mapped(partial(whole, expression=text), np.int64, len(states))
                    )
                for extreme in (column.entries.min(), column.entries.max()):
                    self.model.variables[position].check(int(extreme))
                changes.append((position, column.entries.astype(np.int64, copy=False)))
            words = states.changed(changes)
            if not (moving := (words != states.words).any(axis=0)).all():
                sources, words, kinds = sources[moving], words[:, moving], kinds[moving]
            yield sources.astype(np.uint16), words, kinds

    def _merged(self, sources: Array, targets: Array, kinds: Array) -> tuple[Array, Array, Array]:
        """One transition for each source and target, in the place of its first move."""
        pairs = sources.astype(np.int64) << 32 | targets
        if np.diff(np.sort(pairs)).all():
            return sources, targets, kinds
        order = np.argsort(pairs, kind="stable")
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        counts = np.diff(firsts, append=len(order))
        for rank in range(1, counts.max()):
            longer = firsts[counts > rank]
            kinds[order[longer]] = self.kinds.merged(kinds[order[longer]], kinds[order[longer + rank]])
        kept = np.sort(order[firsts])
        return sources[kept], targets[kept], kinds[kept]

    def _replay(self, batch: Batch) -> None:
        for index in range(len(batch)):
            for transition in self.model.transitions(batch.state(index)):
                self.model.is_failed(transition.target)

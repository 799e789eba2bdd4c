"""The part of a large or unbounded model that the paths have met."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, logarithm
from asymptotics.errors import InputError, RareproofError, located, quoted
from asymptotics.explicit.columns import Columns, Reader
from asymptotics.explicit.explorer import ArrayExplorer
from asymptotics.explicit.packing import Array, Batch
from asymptotics.expressions.evaluation import Value
from asymptotics.expressions.syntax import Expression
from asymptotics.models.rules import Rules
from simulate.estimators.learning import limits
from simulate.estimators.learning.log_chain import Growing, LogChain, normalised
from simulate.estimators.splitting.failure_distance import closeness

_NEAREST = 1e-9


class Frontier(LogChain):
    """It grows as the paths reach new states. A distance is how far the failed condition is from holding."""

    def __init__(self, model: Rules, eps: Fraction | None, basis: Sequence[Expression] = ()) -> None:
        self.model, self.basis = model, basis
        self._values = Values(eps)
        #: Marks the rules met so far that are tagged as failures, or that have no tag and a rare rate.
        self.is_failure: Array = np.zeros(len(model.rules), bool)
        self.clear()

    def clear(self) -> None:
        self._explorer, self._growths = ArrayExplorer(self.model), 0
        columns = Columns(self.model.scope)
        self._closeness = columns.reader(closeness(self.model.failed.tree))
        self._readers = [columns.reader(function.tree) for function in self.basis]
        self._features = [Growing(float) for _ in self.basis]
        super().__init__()
        self._kinds = Growing(np.int64)
        #: The kind of a transition says which rules cause it: (kind, rule, logarithm of the rule's rate).
        self.causes: list[tuple[int, int, float]] = []
        self._rates = Growing(float)
        self._add_met(0, np.zeros(1, np.int64))
        self.explore(np.zeros(1, np.int64))

    @property
    def features(self) -> list[Array]:
        """For each basis function, its value in each state."""
        return [column.array for column in self._features]

    def make_room(self) -> None:
        """Before a round. It renumbers the states."""
        if 2 * len(self.targets) > limits.TRANSITIONS or 2 * self._growths > limits.GROWTHS:
            self.clear()

    def explore(self, states: Array) -> bool:
        size = self._explorer.batch_size
        for first in range(0, len(states), size):
            if self._explorer.transitions > limits.TRANSITIONS or self._growths > limits.GROWTHS:
                return False
            self._growths += 1
            self._expand(states[first : first + size])
        return True

    def _expand(self, states: Array) -> None:
        known = self._explorer.met
        found, up = self._explorer.expand(states.astype(np.int32))
        self._add_kinds()
        self._add_met(known, up)
        logs = normalised(self._rates.array[found.kinds], found.rows.spread(states))
        self._add_rows(states, found.rows.counts, found.targets, logs)
        self.kinds = self._kinds.extend(found.kinds)

    def _add_kinds(self) -> None:
        kinds = self._explorer.kinds.all
        for kind in range(len(self._rates.array), len(kinds)):
            logs = []
            for rule, rate in kinds[kind].moves:
                logs.append(logarithm(self._values.positive(rate, f"the rate of {self.model.place(rule)}")))
                self.causes.append((kind, rule, logs[-1]))
                tag = self.model.rules[rule].tag
                self.is_failure[rule] |= tag == "failure" if tag else rate.order > 0
            self._rates.extend([np.logaddexp.reduce(logs)])

    def _add_met(self, first: int, up: Array) -> None:
        batch = self._explorer.batch(np.arange(first, self._explorer.met))
        if not len(batch):
            return
        distances = np.zeros(len(batch))
        if len(up):
            distances[up - first] = self._distances(batch.take(up - first))
        self._add_states(distances)
        for function, read, column in zip(self.basis, self._readers, self._features, strict=True):
            with located(f"basis: {quoted(function.text)}"):
                values = self._floats(read, batch)
                if not (np.abs(values) < 1e100).all():
                    raise InputError("its values must stay within ±1e100")
                column.extend(values)

    def _distances(self, batch: Batch) -> Array:
        try:
            distances: Array = np.clip(-self._floats(self._closeness, batch), _NEAREST, np.finfo(float).max)
        except RareproofError:  # It reads every part of the condition, even one that another part guards.
            return np.ones(len(batch))
        return distances

    def _floats(self, read: Reader, batch: Batch) -> Array:
        def number(value: Value) -> float:
            return float(self._values(Quantity.of(value))) if value else 0.0

        column = read(batch)
        if column.values is None:
            return np.broadcast_to(column.entries.astype(float), len(batch))
        return column.mapped(number, float, len(batch))

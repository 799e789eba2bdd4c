"""Arrays with an entry for each transition, in rows by their source."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from asymptotics.explicit.packing import Array


@dataclass(frozen=True)
class Rows:
    #: The length of each row. Some may be empty.
    counts: Array

    @property
    def size(self) -> int:
        return len(self.counts)

    @cached_property
    def starts(self) -> Array:
        """With the end of the last row."""
        return np.concatenate(([0], np.cumsum(self.counts))).astype(np.int32)

    def spread(self, values: Array) -> Array:
        """Each row's value, for each of its entries."""
        return values.repeat(self.counts)

    def sources(self) -> Array:
        return self.spread(np.arange(self.size, dtype=np.int32))

    def source(self, entry: Any) -> int:
        return int(np.searchsorted(self.starts, entry, side="right")) - 1

    def reduce(self, function: np.ufunc, entries: Array, empty: Any = 0, kind: Any = None) -> Array:
        filled = self.counts > 0
        result = np.full(self.size, empty, kind or entries.dtype)
        result[filled] = function.reduceat(entries, self.starts[:-1][filled], dtype=result.dtype)
        return result

    def any(self, marks: Array) -> Array:
        return self.reduce(np.logical_or, marks)

    def only(self, kept: Array) -> Rows:
        return Rows(self.reduce(np.add, kept, kind=np.int32))

    def matrix(self, targets: Array, entries: Array) -> Any:
        return sparse.csr_array((entries, targets, self.starts), shape=(self.size, self.size))

    def pattern(self, targets: Array) -> Any:
        """The graph for scipy's searches, which ignore weights. They are given one that takes no memory."""
        return self.matrix(targets, np.broadcast_to(1.0, targets.shape))

    def reached(self, targets: Array, origin: int) -> Array:
        found = np.zeros(self.size, bool)
        found[csgraph.breadth_first_order(self.pattern(targets), origin, return_predecessors=False)] = True
        return found

    def reversed(self, targets: Array, entries: Array) -> tuple[Rows, Array, Array]:
        """The rows by target, with the sources and the entries in that order. Parallel entries stay apart."""
        columns = self.matrix(targets, entries).tocsc()
        return Rows(np.diff(columns.indptr)), columns.indices, columns.data

"""Arrays with an entry for each transition, in rows by their source."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from asymptotics import budget
from asymptotics.explicit.packing import Array

#: A product with fewer entries than this is not worth a call of its own.
_LAYER_ENTRIES = 20_000


@dataclass(frozen=True)
class SparseRows:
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

    def only(self, kept: Array) -> SparseRows:
        return SparseRows(self.reduce(np.add, kept, kind=np.int32))

    def matrix(self, targets: Array, entries: Array) -> Any:
        return sparse.csr_array((entries, targets, self.starts), shape=(self.size, self.size))

    def pattern(self, targets: Array) -> Any:
        """The graph for scipy's searches, which ignore weights. They are given one that takes no memory."""
        return self.matrix(targets, np.broadcast_to(1.0, targets.shape))

    def reached(self, targets: Array, origin: int) -> Array:
        found = np.zeros(self.size, bool)
        found[csgraph.breadth_first_order(self.pattern(targets), origin, return_predecessors=False)] = True
        return found

    def strong_components(self, targets: Array) -> Any:
        """Their number, and the one that each node is in."""
        return csgraph.connected_components(self.pattern(targets), connection="strong")

    def reversed(self, targets: Array, entries: Array) -> tuple[SparseRows, Array, Array]:
        """The rows by target, with the sources and the entries in that order. Parallel entries stay apart."""
        columns = self.matrix(targets, entries).tocsc()
        return SparseRows(np.diff(columns.indptr)), columns.indices, columns.data


class Layers:
    """A graph whose nodes are numbered breadth first, cut into its layers. Any other is left in one piece."""

    def __init__(self, rows: SparseRows, targets: Array) -> None:
        self.rows, self.targets = rows, targets
        #: The sources of each, its entries, the span of its targets, and the targets counted within that.
        self.parts: list[tuple[slice, slice, slice, Array]] = []
        reach = np.maximum.accumulate(rows.reduce(np.maximum, targets)) + 1
        first, end = 0, 1
        self.depth = 0
        while first < rows.size:
            self.depth += 1
            entries = slice(rows.starts[first], rows.starts[end])
            if len(own := targets[entries]) >= _LAYER_ENTRIES or end == rows.size:
                span = slice(own.min(initial=first), own.max(initial=first) + 1)
                self.parts.append(
                    (slice(first, end), entries, span, (own - span.start).astype(np.int32, copy=False))
                )
                first = end
            end = int(reach[end - 1]) if reach[end - 1] > end else rows.size


class LayeredMatrix:
    """The transpose of `SparseRows.matrix`, whose product skips the layers in which the vector is 0.

    Where each step adds or removes one unit of damage, the paths of a given length end only in every other
    layer, which halves the work of summing them.
    """

    def __init__(self, layers: Layers, entries: Array) -> None:
        self.shape = layers.rows.size, layers.rows.size
        self._layers, self._entries = layers, entries
        self._parts = []
        for sources, own, span, targets in layers.parts:
            # Its arrays are set afterwards, because the constructor would copy them.
            part = sparse.csc_array((span.stop - span.start, sources.stop - sources.start))
            part.indptr = layers.rows.starts[sources.start : sources.stop + 1] - own.start
            part.data, part.indices = entries[own], targets
            self._parts.append((sources, span, part))

    def __matmul__(self, vector: Array) -> Array:
        budget.spend(len(self._entries) + 4 * len(vector) + 10_000)
        product = np.zeros(len(vector))
        for sources, span, part in self._parts:
            if vector[sources.start] or vector[sources].any():
                product[span] += part @ vector[sources]
        return product

    def tocsc(self) -> Any:
        return self._layers.rows.matrix(self._layers.targets, self._entries).T

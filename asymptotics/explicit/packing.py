"""States as bit fields of 64-bit words, many at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.models.rules import Values, Variable
from asymptotics.reduction.symmetry import BlockClass

Array: TypeAlias = NDArray[Any]

#: No variable reaches this: see `expressions.evaluation.whole`.
LARGEST = 2**62
_WORD_BITS = 62


class BitField(NamedTuple):
    """A variable is ``offset + (word >> shift & mask)``. Without a range it has a word to itself."""

    word: int
    shift: int = 0
    mask: int = -1
    offset: int = 0


class StatePacking:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.fields: list[BitField] = []
        self.words = 0
        shared, used = 0, _WORD_BITS + 1
        for variable in variables:
            low, high = variable.minimum, variable.maximum
            if low is None or high is None or high - low >= LARGEST:
                self.fields.append(BitField(self.words))
                self.words += 1
                continue
            bits = (high - low).bit_length()
            if used + bits > _WORD_BITS:
                shared, used = self.words, 0
                self.words += 1
            self.fields.append(BitField(shared, used, (1 << bits) - 1, low))
            used += bits

    def pack(self, state: Values) -> Batch:
        words = np.zeros((self.words, 1), np.int64)
        for field, value in zip(self.fields, state, strict=True):
            words[field.word] += (value - field.offset) << field.shift
        return Batch(self, words)


class Batch:
    """`words` has a column for each state."""

    def __init__(self, packing: StatePacking, words: Array) -> None:
        self.packing = packing
        self.words = words

    def __len__(self) -> int:
        return int(self.words.shape[1])

    def take(self, indices: Array) -> Batch:
        return Batch(self.packing, self.words.take(indices, axis=1))

    def variable(self, position: int) -> Array:
        word, shift, mask, offset = self.packing.fields[position]
        values: Array = self.words[word] >> shift & mask
        return values + offset if offset else values

    def changed(self, changes: Sequence[tuple[int, Array]]) -> Array:
        """The words with new values, which are in range, for the variables at some positions."""
        words = self.words.copy()
        for position, values in changes:
            word, shift, mask, offset = self.packing.fields[position]
            words[word] = words[word] & ~(mask << shift) | (values - offset) << shift
        return words

    def sorted(self, classes: Sequence[BlockClass]) -> Array:
        """The words of `symmetry.canonical` for each state."""
        batch = self
        for blocks in classes:
            # By place in a block, state and block.
            values = np.array([[batch.variable(at) for at in places] for places in zip(*blocks, strict=True)])
            values = np.ascontiguousarray(values.transpose(0, 2, 1))
            if len(values) == 1:
                values.sort()
            else:
                values = np.take_along_axis(values, np.lexsort(values[::-1])[None], axis=2)
            changes = [
                (at, values[place, :, -1 - rank])
                for rank, block in enumerate(blocks)
                for place, at in enumerate(block)
            ]
            batch = Batch(self.packing, batch.changed(changes))
        return batch.words

    def state(self, index: int | np.integer[Any]) -> Values:
        words = self.words[:, index].tolist()
        return tuple(
            offset + (words[word] >> shift & mask) for word, shift, mask, offset in self.packing.fields
        )

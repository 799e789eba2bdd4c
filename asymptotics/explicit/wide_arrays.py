"""Arrays of numbers of 0 or more, with exponents of any size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from flint import arb

from asymptotics.algebra.values import Wide, split
from asymptotics.errors import LimitError
from asymptotics.explicit.packing import Array
from asymptotics.explicit.rows import SparseRows

#: Numbers within 2^±_PLAIN need no exponents: doubles hold the few products that are made of them.
_PLAIN = 80
_LARGEST_EXPONENT = 2**26
_LOWEST = -(2**30)


@dataclass(frozen=True)
class WideArray:
    """Each is ``mantissa * 2**exponent``. The exponents may be a single 0."""

    mantissas: Array
    exponents: Any = 0

    @staticmethod
    def of(values: Sequence[arb]) -> WideArray:
        """Whatever is not positive becomes 0."""
        parts = np.array([split(value) if value > 0 else (0, 0) for value in values], float).reshape(-1, 2)
        return WideArray.scaled(parts[:, 0], parts[:, 1])

    @staticmethod
    def scaled(mantissas: Array, exponents: Any) -> WideArray:
        mantissas, own = np.frexp(mantissas)
        largest = np.abs(own + exponents).max(initial=0)
        if largest > _LARGEST_EXPONENT:
            raise LimitError(f"a value is beyond 2^±{_LARGEST_EXPONENT:,}, the limit in a model of this size")
        numbers = WideArray(mantissas, (own + exponents).astype(np.int32))
        return WideArray(numbers.floats()) if largest <= _PLAIN else numbers

    @staticmethod
    def interleaved(parts: Sequence[WideArray]) -> WideArray:
        """The first of each, then the second of each, and so on."""
        mantissas = np.stack([part.mantissas for part in parts], axis=1).ravel()
        if all(part.is_plain for part in parts):
            return WideArray(mantissas)
        exponents = [np.broadcast_to(part.exponents, part.mantissas.shape) for part in parts]
        return WideArray(mantissas, np.stack(exponents, axis=1, dtype=np.int32).ravel())

    @property
    def is_plain(self) -> bool:
        return isinstance(self.exponents, int)

    def __getitem__(self, index: Any) -> WideArray:
        return WideArray(self.mantissas[index], 0 if self.is_plain else self.exponents[index])

    def __mul__(self, other: WideArray) -> WideArray:
        return WideArray(self.mantissas * other.mantissas, self.exponents + other.exponents)

    def __truediv__(self, other: WideArray) -> WideArray:
        """0 where the divisor is 0."""
        if other.mantissas.all():
            return WideArray(self.mantissas / other.mantissas, self.exponents - other.exponents)
        shape = np.broadcast_shapes(self.mantissas.shape, other.mantissas.shape)
        quotients = np.divide(self.mantissas, other.mantissas, out=np.zeros(shape), where=other.mantissas > 0)
        return WideArray(quotients, self.exponents - other.exponents)

    def __add__(self, other: WideArray) -> WideArray:
        if self.is_plain and other.is_plain:
            return WideArray(self.mantissas + other.mantissas)
        top = np.maximum(self.magnitudes(), other.magnitudes())
        return WideArray.scaled(self.floats(-top) + other.floats(-top), np.where(top == _LOWEST, 0, top))

    def where(self, marks: Array, other: WideArray | None = None) -> WideArray:
        """These where marked, and elsewhere the others, or 0."""
        if other is None:
            return WideArray(self.mantissas * marks, self.exponents)
        plain = self.is_plain and other.is_plain
        exponents = 0 if plain else np.where(marks, self.exponents, other.exponents)
        return WideArray(np.where(marks, self.mantissas, other.mantissas), exponents)

    def extended(self, last: float) -> WideArray:
        exponents = np.broadcast_to(self.exponents, self.mantissas.shape)
        return WideArray.scaled(np.append(self.mantissas, last), np.append(exponents, 0))

    def spread(self, rows: SparseRows) -> WideArray:
        return WideArray(rows.spread(self.mantissas), 0 if self.is_plain else rows.spread(self.exponents))

    def floats(self, shift: Any = 0) -> Array:
        """Times 2^shift, as doubles, which may overflow or underflow."""
        if self.is_plain and isinstance(shift, int) and not shift:
            return self.mantissas
        with np.errstate(under="ignore", over="ignore"):
            values: Array = np.ldexp(self.mantissas, self.exponents + shift)
        return values

    def magnitudes(self) -> Array:
        """Binary exponents, with one below all others for 0."""
        return np.where(self.mantissas > 0, np.frexp(self.mantissas)[1] + self.exponents, np.int32(_LOWEST))

    def log2(self) -> Array:
        with np.errstate(divide="ignore"):
            logarithms: Array = np.log2(self.mantissas)
        logarithms += self.exponents
        return logarithms

    def sums(self, rows: SparseRows) -> WideArray:
        if self.is_plain:
            return WideArray(rows.reduce(np.add, self.mantissas))
        top = rows.reduce(np.maximum, self.magnitudes())
        top[top == _LOWEST] = 0
        return WideArray(rows.reduce(np.add, self.floats(rows.spread(-top))), top)

    def normalised(self, rows: SparseRows) -> WideArray:
        return self / self.sums(rows).spread(rows)

    def total(self) -> Wide:
        """numpy adds in pairs, so the relative error is below 64 units."""
        top = int(self.magnitudes().max(initial=_LOWEST))
        return Wide(0) if top == _LOWEST else mpmath.ldexp(float(self.floats(-top).sum()), top)

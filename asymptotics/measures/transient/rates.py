"""A chain as arrays, whichever way its states were listed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
from flint import arb
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide

#: The relative error allowed for cutting a series short.
TOLERANCE = 1e-11


@dataclass(frozen=True)
class Rates:
    """The chain starts in state 0. Target `size` is failure, and `size + 1` is any state that cannot fail.

    The states below `size` can all fail. Entries may repeat, and none leads from a state to itself.
    """

    size: int
    sources: NDArray[np.signedinteger[Any]]
    targets: NDArray[np.signedinteger[Any]]
    #: A rate is ``mantissa * 2**exponent``, as from `numpy.frexp`.
    mantissas: NDArray[np.float64]
    exponents: NDArray[np.int64]
    #: Whether the rates are probabilities per step.
    counts_steps: bool = False

    @staticmethod
    def of(size: int, entries: Sequence[tuple[int, int, float, int]], counts_steps: bool = False) -> Rates:
        sources, targets, mantissas, exponents = map(np.array, zip(*entries, strict=True))
        return Rates(size, sources, targets, mantissas, exponents, counts_steps)

    def balls(self) -> Iterator[tuple[int, int, arb]]:
        """Each source and target with its rate."""
        columns = self.sources, self.targets, self.mantissas, self.exponents
        for source, target, mantissa, exponent in zip(*(c.tolist() for c in columns), strict=True):
            yield source, target, arb(mantissa) * arb((1, exponent))

    @cached_property
    def pace(self) -> Wide:
        """q. It leaves every state a chance to stay, so that the steps have no period."""
        top = int(self.exponents.max())
        totals = np.bincount(self.sources, _scaled(self.mantissas, self.exponents - top))
        return mpmath.ldexp(1.125 * float(totals.max()), top)

    def steps(self, kind: Any = np.float64, shift: int = 0) -> NDArray[Any]:
        """Each rate over q, times 2^shift. Those too small for `kind` become 0."""
        mantissa, exponent = mpmath.frexp(self.pace)
        return _scaled(self.mantissas.astype(kind) / float(mantissa), self.exponents + (shift - exponent))

    def stays(self, kind: Any = np.float64) -> NDArray[Any]:
        """The diagonal of P. It is at least 1/9, so the subtraction is harmless."""
        leaving = np.zeros(self.size, kind)
        np.add.at(leaving, self.sources, self.steps(kind))
        return 1 - leaving


def _scaled(mantissas: NDArray[Any], exponents: NDArray[np.int64]) -> NDArray[Any]:
    with np.errstate(under="ignore"):
        scaled: NDArray[Any] = np.ldexp(mantissas, np.maximum(exponents, -100_000).astype(np.int32))
    return scaled


def widened(value: Any) -> Wide:
    """A numpy float of any kind."""
    mantissa, exponent = np.frexp(value)
    return mpmath.ldexp(float(mantissa), int(exponent))

"""A value that is certainly between two numbers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import mpmath

from asymptotics.algebra.values import Wide, show
from asymptotics.errors import LimitError

#: Relative widths of bounds that are as good as any exact value, that are not worth much more work, and that
#: still give a value.
FULL_ACCURACY, GOOD_ACCURACY, LEAST_ACCURACY = 1e-10, 1e-8, 1e-6
#: Covers the rounding of an operation on the bounds themselves.
_ROUNDING = 2.0**-50


@dataclass(frozen=True)
class Bounds:
    """On a value of 0 or more. Either may be infinite."""

    lower: Wide
    upper: Wide
    #: How it was found, where a user should know.
    notes: tuple[str, ...] = field(default=(), compare=False)
    #: Whether they come from an estimate of a numerical error, and so are not certain.
    is_estimate: bool = False

    @staticmethod
    def exactly(value: Wide | float) -> Bounds:
        return Bounds(Wide(value), Wide(value))

    def noting(self, *notes: str) -> Bounds:
        return replace(self, notes=tuple(dict.fromkeys((*notes, *self.notes))))

    def widened(self, error: float = _ROUNDING) -> Bounds:
        return replace(self, lower=max(self.lower, Wide(0)) * (1 - error), upper=self.upper * (1 + error))

    def __add__(self, other: Bounds) -> Bounds:
        return Bounds(self.lower + other.lower, self.upper + other.upper).widened()

    def __sub__(self, other: Bounds) -> Bounds:
        return Bounds(self.lower - other.upper, self.upper - other.lower).widened()

    def __mul__(self, other: Bounds) -> Bounds:
        return Bounds(self.lower * other.lower, self.upper * other.upper).widened()

    def __truediv__(self, other: Bounds) -> Bounds:
        upper = self.upper / other.lower if other.lower else mpmath.inf
        return Bounds(self.lower / other.upper, upper).widened()

    @property
    def middle(self) -> Wide:
        return (self.lower + self.upper) / 2

    def agree(self, accuracy: float) -> bool:
        return bool(self.upper <= self.lower * (1 + accuracy))

    def value(self, what: str) -> Wide:
        if not self.agree(LEAST_ACCURACY):
            raise LimitError(
                f"{what} is between {show(self.lower)} and {show(self.upper)}, but rounding hides its "
                "further digits in a model of this size"
            )
        return self.middle


def first_good(attempts: Iterable[tuple[Bounds, bool]]) -> Bounds:
    """The first bounds marked as good enough, or else the last before the attempts end or reach a limit."""
    found: list[Bounds] = []
    try:
        for bounds, is_good in attempts:
            found.append(bounds)
            if is_good:
                break
    except LimitError:
        if not found:
            raise
    return found[-1]

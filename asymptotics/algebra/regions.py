"""Cutting a symbol's range into regions in each of which a computation takes the same branches.

The computation is run at a trial value, which records the expressions whose signs it asked for. Its
result holds up to their nearest roots. Those roots are then run as plain numbers, and the rest of
the range is treated in the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra import rational_functions
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.trials import trial
from asymptotics.errors import LimitError

T = TypeVar("T")

_MOST_REGIONS = 60
_HIGHEST_DEGREE = 200


@dataclass(frozen=True)
class Region(Generic[T]):
    """An open interval, or a point if its ends are equal."""

    low: sympy.Expr
    high: sympy.Expr
    result: T

    @property
    def is_point(self) -> bool:
        return bool(self.low == self.high)


def regions(
    symbol: sympy.Symbol, low: sympy.Expr, high: sympy.Expr, compute: Callable[[Quantity], T]
) -> list[Region[T]]:
    """They cover the open interval from `low` to `high`, in order."""
    found: list[Region[T]] = []
    waiting = [(low, high)]
    while waiting:
        if len(found) > _MOST_REGIONS:
            raise LimitError(f"the answer has more than {_MOST_REGIONS} cases in {symbol}; give it a value")
        left, right = waiting.pop()
        for value in _inside(left, right):
            with trial(symbol, value) as factors:
                result = compute(_constant(symbol))
            roots = [root for factor in factors for root in roots_between(factor, symbol, left, right)]
            if value not in roots:  # Otherwise something that is not always 0 was taken for 0.
                break
        below = max((root for root in roots if root < value), default=left)
        above = min((root for root in roots if root > value), default=right)
        found.append(Region(below, above, result))
        for edge, rest in ((below, (left, below)), (above, (above, right))):
            if rest[0] != rest[1]:
                found.append(Region(edge, edge, compute(_constant(edge))))
                waiting.append(rest)
    return sorted(found, key=lambda region: (region.low.evalf(60), region.high.evalf(60)))


def _constant(value: sympy.Expr) -> Quantity:
    return Quantity(0, rational_functions.from_sympy(value))


def _inside(left: sympy.Expr, right: sympy.Expr) -> Iterator[sympy.Rational]:
    """Rationals strictly between the two, all different."""
    start = sympy.Rational(left.evalf(60))
    width = 2 * start + 2 if right == sympy.oo else sympy.Rational(right.evalf(60)) - start
    for share in range(37, 97):
        value = (start + width * sympy.Rational(share, 97)).limit_denominator(int(10**6 / min(width, 1)))
        if left < value < right:
            yield value
    raise LimitError("two cases lie too close together to tell apart")


def roots_between(
    expression: sympy.Expr, symbol: sympy.Symbol, left: sympy.Expr, right: sympy.Expr
) -> list[sympy.Expr]:
    """The roots of a polynomial strictly inside an interval of positive numbers."""
    if expression.is_positive or expression.is_negative:
        return []
    polynomial = expression.as_poly(symbol)
    if polynomial is not None and polynomial.degree() == 1:
        roots = [-polynomial.nth(0) / polynomial.nth(1)]
    elif (
        polynomial is not None
        and polynomial.domain in (sympy.ZZ, sympy.QQ)
        and polynomial.degree() <= _HIGHEST_DEGREE
    ):
        roots = polynomial.real_roots()
    else:
        raise LimitError(
            f"the answer depends on where {str(expression)[:80]} changes sign; give {symbol} a value"
        )
    return [root for root in roots if root not in (left, right) and left < root < right]

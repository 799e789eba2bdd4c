"""Truncated series in rational powers of eps, for the cases that leading terms cannot decide.

Every series carries its own error term, and every operation works out the error of its result. A
term that is listed is therefore certain, whatever cancelled on the way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush

from asymptotics import limits
from asymptotics.algebra import coefficients
from asymptotics.algebra.coefficients import ONE, ZERO, Coefficient, Rational
from asymptotics.algebra.terms import Order, Term
from asymptotics.errors import LimitError


@dataclass(frozen=True, slots=True)
class Series:
    """``sum(c * eps**b for b, c in terms) + O(eps**error)``, with orders rising and no c equal to 0."""

    terms: tuple[tuple[Order, Coefficient], ...]
    error: Order

    @staticmethod
    def of(term: Term, depth: Order) -> Series:
        """A single term, known for `depth` orders beyond its own."""
        return Series(((term.order, term.coefficient),), term.order + depth)

    @staticmethod
    def sum(parts: Iterable[Series]) -> Series:
        parts = list(parts)
        return _collect((term for part in parts for term in part.terms), min(part.error for part in parts))

    @property
    def order(self) -> Order:
        """The order, or a lower bound on it when no term is known."""
        return self.terms[0][0] if self.terms else self.error

    @property
    def leading(self) -> Term | None:
        return Term(*self.terms[0]) if self.terms else None

    def truncated(self, error: Order) -> Series:
        if error >= self.error:
            return self
        return Series(tuple(term for term in self.terms if term[0] < error), error)

    def scaled(self, factor: Term) -> Series:
        terms = tuple((order + factor.order, value * factor.coefficient) for order, value in self.terms)
        return Series(terms, self.error + factor.order)

    def __add__(self, other: Series) -> Series:
        return Series.sum((self, other))

    def __neg__(self) -> Series:
        return self.scaled(Term(0, -ONE))

    def __sub__(self, other: Series) -> Series:
        return self + -other

    def __mul__(self, other: Series) -> Series:
        error = min(self.error + other.order, other.error + self.order)
        products = ((a + b, x * y) for a, x in self.terms for b, y in other.terms if a + b < error)
        return _collect(products, error)

    def __pow__(self, exponent: Rational) -> Series:
        """Needs a leading term. From f = g**a follows g f' = a g' f, which gives f term by term."""
        leading = Term(*self.terms[0])
        unit = self.scaled(leading**-1)
        result = _recur(unit.terms[1:], unit.error, lambda k, n: Fraction((exponent + 1) * k - n, n))
        return result.scaled(leading**exponent)

    def exp(self) -> Series:
        """Needs a positive error and no negative order. From f = exp(g) follows f' = g' f."""
        constant = next((value for order, value in self.terms if order == 0), ZERO)
        small = tuple(term for term in self.terms if term[0] > 0)
        return _recur(small, self.error, Fraction).scaled(Term(0, coefficients.exponential(constant)))


def _collect(terms: Iterable[tuple[Order, Coefficient]], error: Order) -> Series:
    sums: dict[Order, Coefficient] = {}
    for order, value in terms:
        if order < error:
            sums[order] = sums[order] + value if order in sums else value
    _check_length(len(sums))
    return Series(tuple((b, sums[b]) for b in sorted(sums) if coefficients.sign(sums[b])), error)


def _recur(
    small: tuple[tuple[Order, Coefficient], ...], error: Order, weight: Callable[[Order, Order], Fraction]
) -> Series:
    """The series f with f[0] = 1 and f[n] = sum over k of weight(k, n) * small[k] * f[n - k]."""
    found: dict[Order, Coefficient] = {0: ONE}
    waiting = [order for order, _ in small]
    while waiting and waiting[0] < error:
        n = heappop(waiting)
        if n not in found:
            parts = (
                coefficients.rational(weight(k, n)) * g * found[n - k] for k, g in small if n - k in found
            )
            found[n] = sum(parts, ZERO)
            _check_length(len(found))
            for k, _ in small:
                heappush(waiting, n + k)
    return _collect(found.items(), error)


def _check_length(length: int) -> None:
    if length > limits.SERIES_TERMS:
        raise LimitError(f"a series in eps needs more than {limits.SERIES_TERMS} terms")

"""Leading terms, the Θ(eps^b) in which every verdict is stated."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from asymptotics.algebra import coefficients
from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra.coefficients import Coefficient, Rational

#: An exponent of eps. Never a float.
Order = Rational


def eps_symbol() -> sympy.Symbol:
    return sympy.Symbol("eps", positive=True)


@dataclass(frozen=True, slots=True)
class Term:
    """The leading term ``coefficient * eps**order`` of a quantity that is not 0."""

    order: Order
    coefficient: Coefficient

    def __add__(self, other: Term) -> Term:
        """For two terms of the same sign, which cannot cancel."""
        if self.order == other.order:
            return Term(self.order, self.coefficient + other.coefficient)
        return self if self.order < other.order else other

    def __mul__(self, other: Term) -> Term:
        return Term(self.order + other.order, self.coefficient * other.coefficient)

    def __truediv__(self, other: Term) -> Term:
        return Term(self.order - other.order, self.coefficient / other.coefficient)

    def __pow__(self, exponent: Rational) -> Term:
        order = coefficients.simplest(self.order * exponent)
        return Term(order, coefficients.power(self.coefficient, exponent))

    def compare(self, other: Term) -> int:
        """1, 0 or -1 as this positive term is eventually above, equal to or below the other."""
        if self.order != other.order:
            return 1 if self.order < other.order else -1
        return coefficients.sign(self.coefficient - other.coefficient)

    def to_sympy(self) -> sympy.Expr:
        return coefficients.to_sympy(self.coefficient) * eps_symbol() ** sympy.Rational(self.order)


UNIT_TERM = Term(0, coefficients.ONE)


def add_terms(terms: Iterable[Term]) -> Term | None:
    """The leading term of a sum of positive quantities, or None for the empty sum."""
    total = None
    for term in terms:
        total = term if total is None else total + term
    return total

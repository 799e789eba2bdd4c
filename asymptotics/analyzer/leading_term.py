"""A leading term, as users get it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from asymptotics.algebra import coefficients
from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra.terms import Term, eps_symbol
from asymptotics.algebra.values import wide
from asymptotics.algebra.wording import eps_power, show_term
from asymptotics.spelling import readable


@dataclass(frozen=True)
class LeadingTerm:
    """``coefficient * eps**order``, to which a quantity's ratio tends to 1 as eps tends to 0."""

    order: Fraction
    #: None if it has a symbol in it; also, like `expression`, if only the order is known.
    coefficient: float | None
    expression: sympy.Expr | None
    #: Whether the coefficient in `expression` is exact rather than a float. The order always is.
    exact: bool
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return readable(self._text)


def public_term(term: Term) -> LeadingTerm:
    order = Fraction(term.order)
    if term.coefficient is None:
        return LeadingTerm(order, None, None, False, f"Θ({eps_power(order)})")
    # A longer one is too long to read, or for Python to print.
    exact = coefficients.is_exact(term.coefficient) and coefficients.digits(term.coefficient) <= 1000
    if coefficients.symbols(term.coefficient):
        value = term.coefficient
        formula = sympy.factor(coefficients.to_sympy(value)) if exact else coefficients.in_floats(value, 15)
        return LeadingTerm(
            order, None, formula * eps_symbol() ** sympy.Rational(order), exact, show_term(term)
        )
    coefficient = float(wide(coefficients.ball(term.coefficient)))
    if not exact:
        term = Term(order, coefficients.ball(term.coefficient))
    return LeadingTerm(order, coefficient, term.to_sympy(), exact, show_term(term))

"""Terms and orders as they appear in sentences."""

from __future__ import annotations

from flint import fmpq

from asymptotics.algebra import coefficients
from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra.quantities import Formulas, Quantity
from asymptotics.algebra.terms import Order, Term
from asymptotics.algebra.values import show, wide

_READABLE_DIGITS = 200


def eps_power(order: Order) -> str:
    """1, ε, ε^2, ε^(3/2) or ε^(-1)."""
    if order in (0, 1):
        return "ε" if order else "1"
    return f"ε^{order}" if order > 0 and order.denominator == 1 else f"ε^({order})"


def formula_text(quantity: Quantity) -> str:
    """As sympy prints it. A rational number needs no sympy."""
    is_rational = quantity.is_constant and isinstance(quantity.coefficient, fmpq)
    return str(quantity.coefficient if is_rational else Formulas()(quantity))


def show_term(term: Term) -> str:
    """Such as 1.25·ε^3, with the coefficient to four digits."""
    if coefficients.symbols(term.coefficient):
        if coefficients.digits(term.coefficient) > _READABLE_DIGITS:
            formula = str(coefficients.in_floats(term.coefficient, 4)).replace("**", "^")
        else:
            formula = str(sympy.factor(coefficients.to_sympy(term.coefficient))).replace("**", "^")
        coefficient = f"({formula})" if term.order else formula
    else:
        coefficient = show(wide(coefficients.ball(term.coefficient)))
    if term.order == 0:
        return coefficient
    return eps_power(term.order) if coefficient == "1" else f"{coefficient}·{eps_power(term.order)}"

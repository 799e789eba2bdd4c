"""Python values and sympy expressions as our expressions, and back to text."""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import sympy
from sympy.printing.str import StrPrinter

from asymptotics.algebra.coefficients import simplest
from asymptotics.errors import InputError, quoted
from asymptotics.expressions.syntax import Expression, Number, number, parse

#: What may stand wherever a model needs an expression.
Source: TypeAlias = Expression | str | int | float | Fraction | Decimal | sympy.Basic


def expression(source: object) -> Expression:
    """A float is read as the decimal that prints it, so 0.1 is 1/10."""
    if isinstance(source, Expression):
        return source
    if isinstance(source, str):
        return parse(source)
    if isinstance(source, sympy.Basic):
        return parse(text(source))
    if isinstance(source, numbers.Rational):
        value = Fraction(int(source.numerator), int(source.denominator))
        return Expression(Number(simplest(value)), str(value))
    if isinstance(source, Decimal) and source.is_finite():
        return Expression(Number(number(str(source))), str(source))
    if isinstance(source, numbers.Real) and math.isfinite(source):
        return Expression(Number(number(repr(float(source)))), repr(float(source)))
    raise InputError(f"expected a finite number or an expression, not {quoted(source)}")


def text(formula: sympy.Basic) -> str:
    """A sympy expression in the syntax of model files."""
    return str(_Printer().doprint(formula))


class _Printer(StrPrinter):  # type: ignore[misc]
    """sympy finds these methods by the class names in them."""

    def _joined(self, formula: sympy.Basic, separator: str) -> str:
        return f"({separator.join(f'({self._print(part)})' for part in formula.args)})"

    def _print_And(self, formula: sympy.Basic) -> str:
        return self._joined(formula, " and ")

    def _print_Or(self, formula: sympy.Basic) -> str:
        return self._joined(formula, " or ")

    def _print_Not(self, formula: sympy.Basic) -> str:
        return f"(not {self._joined(formula, '')})"

    def _print_Relational(self, formula: sympy.Basic) -> str:
        return self._joined(formula, f" {formula.rel_op} ")

    def _print_Min(self, formula: sympy.Basic) -> str:
        return f"min{self._joined(formula, ', ')}"

    def _print_Max(self, formula: sympy.Basic) -> str:
        return f"max{self._joined(formula, ', ')}"

    def _print_Exp1(self, formula: sympy.Basic) -> str:
        return "exp(1)"

    def _print_BooleanTrue(self, formula: sympy.Basic) -> str:
        return "true"

    def _print_BooleanFalse(self, formula: sympy.Basic) -> str:
        return "false"

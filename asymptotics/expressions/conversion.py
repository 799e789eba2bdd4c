"""Python values and sympy expressions as our expressions."""

from __future__ import annotations

import math
import numbers
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from asymptotics.algebra.coefficients import simplest
from asymptotics.errors import InputError, quoted
from asymptotics.expressions.syntax import Expression, Number, number, parse

#: What may stand wherever a model needs an expression. The last stands for sympy's, which is slow to import.
Source: TypeAlias = Expression | str | int | float | Fraction | Decimal | Any


def expression(source: object) -> Expression:
    """A float is read as the decimal that prints it, so 0.1 is 1/10."""
    if isinstance(source, Expression):
        return source
    if isinstance(source, str):
        return parse(source)
    if (sympy := sys.modules.get("sympy")) and isinstance(source, sympy.Basic):
        from asymptotics.expressions.from_sympy import text

        return parse(text(source))
    if isinstance(source, numbers.Rational):
        value = Fraction(int(source.numerator), int(source.denominator))
        return Expression(Number(simplest(value)), str(value))
    if isinstance(source, Decimal) and source.is_finite():
        return Expression(Number(number(str(source))), str(source))
    if isinstance(source, numbers.Real) and math.isfinite(source):
        return Expression(Number(number(repr(float(source)))), repr(float(source)))
    raise InputError(f"expected a finite number or an expression, not {quoted(source)}")

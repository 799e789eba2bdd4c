"""Coefficients: the constants in front of powers of eps.

A coefficient is a rational, an exact expression in irrational constants, or, where exact arithmetic
would be too slow, a ball that certainly contains it. All three support + - * / with one another.
Every decision goes through `sign`, which is right or raises `LimitError`.

No approximation can pass for an exact value. A ball never becomes a rational again. An expression in a symbol
never becomes a ball: `ball`, and arithmetic with one, raise `SymbolError`. The symbol's trial value is read
only by `sign`, which records what it asked, and by `tie_break`, whose float is no coefficient.
"""

from __future__ import annotations

from fractions import Fraction
from math import log
from typing import Any, TypeAlias

from flint import arb, fmpq

from asymptotics import limits
from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra import rational_functions, trials
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.rational_functions import RationalFunction
from asymptotics.errors import InputError, LimitError

#: fmpq | RationalFunction | arb. Their operators do not compose under a type checker.
Coefficient: TypeAlias = Any
Rational: TypeAlias = int | Fraction

ZERO: Coefficient = fmpq(0)
ONE: Coefficient = fmpq(1)


class UncertainSignError(LimitError):
    """A ball holds 0. Exact arithmetic could tell the sign."""


def rational(value: Rational) -> Coefficient:
    return fmpq(value.numerator, value.denominator)


def simplest(value: Rational) -> Rational:
    """A whole number as an int, whose arithmetic is far quicker than a Fraction's."""
    return value.numerator if value.denominator == 1 else value


def is_exact(value: Coefficient) -> bool:
    return not isinstance(value, arb)


def sign(value: Coefficient) -> int:
    """-1, 0 or 1, with certainty."""
    if isinstance(value, RationalFunction):
        return _irrational_sign(value)
    if value > 0:
        return 1
    if value < 0:
        return -1
    if value == 0:
        return 0
    raise UncertainSignError(
        "a coefficient that is too large to keep exactly is too close to 0 to tell its sign"
    )


def symbols(value: Coefficient) -> set[sympy.Symbol]:
    return value.symbols if isinstance(value, RationalFunction) else set()


def _irrational_sign(value: RationalFunction) -> int:
    if value.symbols:
        trials.record(value.factors())
    for bits in (128, 1024, limits.PRECISION_BITS):
        with Precision(bits):
            enclosure = value.ball_at_trial()
        if enclosure > 0 or enclosure < 0:
            return 1 if enclosure > 0 else -1
        if bits == 128 and _vanishes(value):
            return 0
    raise LimitError("an irrational coefficient is too close to 0 to tell its sign")


def _vanishes(value: RationalFunction) -> bool:
    if (known := value.vanishes()) is not None:
        return known
    expanded = sympy.expand(sympy.numer(sympy.together(trials.at_trial(to_sympy(value)))))
    if expanded == 0:
        return True
    if expanded.is_algebraic and sympy.count_ops(expanded) < 60:
        return bool(sympy.minimal_polynomial(expanded).is_Symbol)
    return False


def ball(value: Coefficient) -> arb:
    """An enclosure at the current working precision. Raises `SymbolError` if the value is no number."""
    return value.ball() if isinstance(value, RationalFunction) else arb(value)


def power(base: Coefficient, exponent: Rational) -> Coefficient:
    """`base` must be positive unless the exponent is whole."""
    bits = base.height_bits() - 1 if isinstance(base, fmpq) else 0
    if bits * abs(exponent.numerator) > limits.NUMBER_BITS * exponent.denominator:
        raise LimitError(f"a power needs more than {limits.NUMBER_BITS:,} bits")
    if exponent.denominator == 1:
        return base**exponent.numerator
    if base == 1:
        return ONE
    return rational_functions.from_sympy(to_sympy(base) ** sympy.Rational(exponent))


def exponential(value: Coefficient) -> Coefficient:
    if not symbols(value) and not abs(ball(value)) <= 10 * limits.EXPONENT:
        raise InputError(f"the argument of exp is beyond ±{10 * limits.EXPONENT:,}")
    return rational_functions.from_sympy(sympy.exp(to_sympy(value)))


def to_sympy(value: Coefficient) -> sympy.Expr:
    if isinstance(value, arb):
        return sympy.Float(value.mid().str(17, radius=False), 15)
    return rational_functions.to_sympy(value)


def in_floats(value: RationalFunction, places: int) -> sympy.Expr:
    """For display, where the exact numbers in a formula are too long to read."""
    top, bottom = value.evaluate(lambda atom: atom, lambda number: to_sympy(number).evalf(places))
    return top / bottom


def tie_break(value: Coefficient) -> float:
    """About the logarithm of a positive coefficient, to choose among equally valid witnesses or paths.

    No verdict and no term may depend on the choice: it is made at a symbol's trial value and not recorded.
    """
    found = value.ball_at_trial() if isinstance(value, RationalFunction) else arb(value)
    if not found.rel_accuracy_bits() >= 40 and isinstance(value, RationalFunction):
        with Precision(limits.PRECISION_BITS):
            found = value.ball_at_trial()
    mantissa, exponent = map(int, found.mid().man_exp())
    return log(abs(mantissa) or 1) + exponent * log(2)


def digits(value: Coefficient) -> int:
    """About how long an exact coefficient is when written out."""
    if isinstance(value, RationalFunction):
        return sum(map(digits, [*value.numerator.coeffs(), *value.denominator.coeffs()]))
    return int(value.height_bits()) // 3

"""The values of quantities at one eps, as balls that certainly contain them."""

from __future__ import annotations

import math
from fractions import Fraction
from math import log, prod
from typing import Any, TypeAlias

import mpmath
from flint import arb, ctx, fmpq

from asymptotics import limits
from asymptotics.algebra import coefficients
from asymptotics.algebra.coefficients import Rational
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.quantities import Interpretation, Quantity
from asymptotics.errors import InputError, LimitError

#: A float with an exponent of any size. Results cross between the packages in this form.
Wide: TypeAlias = mpmath.mpf

#: What the working precision has beyond the bits that are wanted.
GUARD_BITS = 68
_LOG_2 = log(2)


class MissingEpsError(InputError):
    """A value depends on eps, and none was given."""


class Values(Interpretation[arb]):
    """Values at `eps` with at least `bits` correct bits. `eps` may be None if nothing depends on it."""

    def __init__(self, eps: Fraction | None, bits: int = 60) -> None:
        super().__init__()
        self.eps = eps
        self.bits = bits
        self.precision = bits + GUARD_BITS
        self._powers: dict[tuple[Rational, int], arb] = {}

    def __call__(self, quantity: Quantity) -> arb:
        """The value; exactly 0 if it cannot be told from 0, and not a number where it is undefined."""
        value = self.known.get(quantity)
        # A caller with many to read sets the precision once.
        if value is None and ctx.prec == self.precision:
            value = super().__call__(quantity)
        if value is not None and value.rel_accuracy_bits() >= self.bits:
            return value
        start = self.precision
        while True:
            with Precision(self.precision):
                value = super().__call__(quantity)
            if value.rel_accuracy_bits() >= self.bits:
                return value
            self.known.clear()
            if self.precision > limits.PRECISION_BITS:
                self.precision = start
                if value > 0 or value < 0:  # A coefficient in it is a ball, so no precision gives more.
                    return value
                return arb(0) if value.is_finite() else arb("nan")
            self.precision *= 4

    def combine(self, quantity: Quantity, operands: list[arb]) -> arb:
        match quantity.operator:
            case "product":
                value = _power(operands[0], quantity.exponents[0])
                if len(operands) == 1:
                    return value
                exponent = quantity.exponents[1]
                other = _power(operands[1], -exponent if exponent < 0 else exponent)
                return value / other if exponent < 0 else value * other
            case "monomial":
                value = coefficients.ball(quantity.coefficient)
                return value * self._eps_power(quantity.order) if quantity.order else value
            case "exp":
                return operands[0].exp()
            case "min":
                return operands[0].min(operands[1])
        return sum(operands[1:], operands[0])

    def _eps_power(self, order: Rational) -> arb:
        key = order, self.precision
        if key not in self._powers:
            self._powers[key] = _power(self._eps(), order)
        return self._powers[key]

    def _eps(self) -> arb:
        if self.eps is None:
            raise MissingEpsError(
                'the model depends on eps, so give its value: --eps, or "eps" in the model file'
            )
        return arb(coefficients.rational(self.eps))

    def positive(self, quantity: Quantity, what: str) -> arb:
        """The value of something that must be above 0, which `what` names if it is not."""
        value = self(quantity)
        if not value > 0:
            found = "negative" if value < 0 else "0" if value == 0 else "undefined"
            raise InputError(f"{what} is {found} at eps = {show(wide(self._eps()))}; use a smaller eps")
        return value


def _power(base: arb, exponent: Rational) -> arb:
    if exponent == 1:
        return base
    value = base ** (exponent if isinstance(exponent, int) else coefficients.rational(exponent))
    if not value.is_finite() and exponent > 0 and base.is_finite() and 0 in base:
        # FLINT gives no power of a ball that holds 0.
        return arb(0, base.abs_upper() ** coefficients.rational(exponent))
    return value


class RationalValues(Interpretation[Any]):
    """Exact values at `eps`, for ties that no precision can break. They must all be rational."""

    def __init__(self, eps: Fraction | None) -> None:
        super().__init__()
        self.eps = coefficients.rational(eps or 1)

    def combine(self, quantity: Quantity, operands: list[Any]) -> Any:
        if quantity.operator == "monomial":
            value = quantity.coefficient * coefficients.power(self.eps, quantity.order)
        elif quantity.operator == "product":
            value = prod(map(coefficients.power, operands, quantity.exponents))
        elif quantity.operator == "exp":
            value = None
        else:
            value = min(operands) if quantity.operator == "min" else sum(operands)
        if not isinstance(value, fmpq):
            raise LimitError("the value is not a rational number")
        return value


def wide(value: arb | Fraction) -> Wide:
    if isinstance(value, Fraction):
        return Wide(value.numerator) / value.denominator
    mantissa, exponent = value.mid().man_exp()
    return mpmath.ldexp(int(mantissa), int(exponent))


def ball(value: Wide) -> arb:
    """Of a value of 0 or more."""
    return arb((int(value.man), int(value.exp)))


def wide_expm1(value: Wide) -> Wide:
    """mpmath's `expm1` and `log1p` raise its global precision for a moment, which other threads see."""
    if abs(value) < 1e-20:
        return Wide(value)
    return Wide(math.expm1(value)) if abs(value) < 1 else mpmath.exp(value) - 1


def wide_log1p(value: Wide) -> Wide:
    if abs(value) < 1e-20:
        return Wide(value)
    return Wide(math.log1p(value)) if abs(value) < 0.5 else mpmath.log(1 + value)


def logarithm(value: arb) -> float:
    """The natural logarithm of a positive ball of any magnitude."""
    mantissa, exponent = split(value)
    return log(mantissa) + exponent * _LOG_2


def split(value: arb) -> tuple[float, int]:
    """A mantissa of size 0.5 to 1 and a binary exponent, like `math.frexp` but with no range limit."""
    mantissa, exponent = map(int, value.mid().man_exp())
    bits = mantissa.bit_length()
    return mantissa / (1 << bits), exponent + bits


def show(value: Wide | float, digits: int = 4) -> str:
    """A number of any magnitude in a few digits, such as 0.25 or 1.5e-400."""
    if value == 0 or 1e-4 <= abs(value) < 10**digits:
        return f"{float(value):.{digits}g}"
    mantissa, _, exponent = mpmath.nstr(Wide(value), digits, min_fixed=0, max_fixed=0).partition("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent or 0)}"


def at_eps(eps: Fraction | None) -> str:
    return "" if eps is None else f" at ε = {show(wide(eps))}"


def counted(number: Wide | float) -> str:
    """A count in full, or in a few digits if it is too long to read."""
    return f"{int(number):,}" if number < 1e9 else show(Wide(number), 3)

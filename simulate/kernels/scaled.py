"""Numbers that cannot under- or overflow, for kernels: a float and a binary exponent.

The float stays within 2^±RANGE, and the exponent stays 0 for as long as that allows.
"""

from __future__ import annotations

from math import exp, frexp, ldexp, log
from typing import TypeAlias

import numpy as np

from simulate.kernels.parts import lean_part, lean_routine, rarely

Scaled: TypeAlias = tuple[float, int]

RANGE = 200
ZERO, ONE = (0.0, 0), (1.0, 0)

_SMALLEST, _LARGEST = 2.0**-RANGE, 2.0**RANGE
#: A shift that takes any float to 0 or to infinity, yet fits the C `int` of ldexp.
_FARTHEST = 4000
#: Of a float's bits.
_BIAS, _MANTISSA_BITS = 1023, 52


def scaled(mantissa: float, exponent: int) -> Scaled:
    """From a mantissa near 1."""
    return (ldexp(mantissa, exponent), 0) if abs(exponent) < RANGE - 1 else (mantissa, exponent)


@lean_part
def _split(value: float, exponent: int) -> Scaled:
    mantissa, power = frexp(value)
    return mantissa, exponent + power


@lean_part
def rescaled(value: float, exponent: int) -> Scaled:
    if rarely((value <= _SMALLEST) | (value >= _LARGEST)):
        return _split(value, exponent)
    return value, exponent


@lean_part
def from_log(logarithm: float) -> Scaled:
    power = int(logarithm / log(2))
    return exp(logarithm - power * log(2)), power


@lean_part
def as_float(value: float, exponent: int) -> float:
    """0 or infinity if it is beyond a float."""
    if rarely(abs(exponent) >= _BIAS):
        return ldexp(value, int(max(-_FARTHEST, min(exponent, _FARTHEST))))
    return value * float(np.int64((exponent + _BIAS) << _MANTISSA_BITS).view(np.float64))  # 2^exponent


@lean_part
def plus(first: Scaled, second: Scaled) -> Scaled:
    if rarely(first[1] != second[1]):
        return _unaligned_sum(first, second)
    return first[0] + second[0], first[1]


@lean_routine
def _unaligned_sum(first: Scaled, second: Scaled) -> Scaled:
    if not first[0] or (second[0] and second[1] > first[1]):
        first, second = second, first
    if not second[0]:
        return first
    return rescaled(first[0] + as_float(second[0], second[1] - first[1]), first[1])


@lean_part
def product(first: Scaled, second: Scaled) -> Scaled:
    return rescaled(first[0] * second[0], first[1] + second[1])


@lean_part
def quotient(above: Scaled, below: Scaled) -> Scaled:
    return rescaled(above[0] / below[0], above[1] - below[1])


@lean_part
def times(number: Scaled, above: float, below: float) -> Scaled:
    """The number times above/below, where that quotient may itself be beyond a float."""
    value = number[0] * (above / below)
    if rarely((value <= _SMALLEST) | (value >= _LARGEST)):
        (above, up), (below, down) = _split(above, 0), _split(below, 0)
        return _split(number[0] * (above / below), number[1] + up - down)
    return value, number[1]

"""Arithmetic on a float and a binary exponent. The exponent stays 0 while the float is within 2^±RANGE."""

from __future__ import annotations

from math import ldexp
from typing import TypeAlias

from simulate.kernels.compilation import inlined
from simulate.kernels.ratios import rescaled

Scaled: TypeAlias = tuple[float, int]

ZERO, ONE = (0.0, 0), (1.0, 0)
#: A shift that takes any float to 0, yet fits the C `int` of ldexp.
_VANISHING = -4000


@inlined
def plus(first: Scaled, second: Scaled) -> Scaled:
    if first[1] == second[1]:
        return first[0] + second[0], first[1]
    if not first[0] or (second[0] and second[1] > first[1]):
        first, second = second, first
    if not second[0]:
        return first
    return rescaled(first[0] + ldexp(second[0], max(second[1] - first[1], _VANISHING)), first[1])


@inlined
def product(first: Scaled, second: Scaled) -> Scaled:
    return rescaled(first[0] * second[0], first[1] + second[1])


@inlined
def quotient(above: Scaled, below: Scaled) -> Scaled:
    return rescaled(above[0] / below[0], above[1] - below[1])


@inlined
def as_float(number: Scaled) -> float:
    """0 or infinity if it is beyond a float."""
    return ldexp(number[0], min(max(number[1], _VANISHING), -_VANISHING)) if number[1] else number[0]

"""Likelihood ratios and their moments inside kernels, in a form that cannot under- or overflow.

A ratio is a float within 2^±RANGE and a binary exponent. The moments of the hits follow Welford (1962),
in units of the largest exponent so far.
"""

from __future__ import annotations

from math import frexp, ldexp
from typing import TypeAlias

from simulate.kernels.compilation import inlined

#: A scaled number is a float between 2^-RANGE and 2^RANGE, times a power of 2 that is usually 1.
RANGE = 200
#: The number of hits, their mean, their squared deviations, and the exponent of the mean's unit.
Moments: TypeAlias = tuple[int, float, float, int]

_SMALLEST, _LARGEST = 2.0**-RANGE, 2.0**RANGE
#: A shift that takes any float to 0, yet fits the C `int` of ldexp.
_VANISHING = -4000


@inlined
def rescaled(ratio: float, exponent: int) -> tuple[float, int]:
    if _SMALLEST < ratio < _LARGEST:
        return ratio, exponent
    mantissa, power = frexp(ratio)
    return mantissa, exponent + power


@inlined
def times(ratio: float, exponent: int, above: float, below: float) -> tuple[float, int]:
    """The ratio times above/below, where that quotient may itself be beyond a float."""
    product = ratio * (above / below)
    if _SMALLEST < product < _LARGEST:
        return product, exponent
    above, up = frexp(above)
    below, down = frexp(below)
    mantissa, power = frexp(ratio * (above / below))
    return mantissa, exponent + up - down + power


@inlined
def with_hit(moments: Moments, ratio: float, exponent: int) -> Moments:
    hits, mean, squares, unit = moments
    if exponent != unit:
        shift = int(max(-abs(exponent - unit), _VANISHING))
        if hits and exponent < unit:
            ratio = ldexp(ratio, shift)
        else:
            mean, squares, unit = ldexp(mean, shift), ldexp(squares, 2 * shift), exponent
    hits += 1
    gap = ratio - mean
    mean += gap / hits
    return hits, mean, squares + gap * (ratio - mean), unit

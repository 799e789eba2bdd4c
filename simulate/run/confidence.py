"""The level of an interval: the share of runs in which it should hold the value."""

from __future__ import annotations

from functools import cache

from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.numbers import read_number

CONFIDENCE = 0.95
#: For that level.
NORMAL_QUANTILE = 1.959963984540054
#: Beyond it, a float holds too few digits of the risk.
_HIGHEST = 1 - 1e-12


def read_confidence(source: object) -> float:
    with located("confidence"):
        level = read_number(source)
        if not 0.5 <= level <= _HIGHEST + 1e-15:
            raise InputError(f"it must be from 0.5 to 1 - 1e-12, as in 0.99 for 99%, not {quoted(source)}")
    return float(level)


@cache
def normal_quantile(confidence: float) -> float:
    """The standard errors on each side of an estimate."""
    if confidence == CONFIDENCE:
        return NORMAL_QUANTILE
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence) / 2)


def for_one_percent(confidence: float) -> float:
    """The replications that ±1% takes, for each unit of squared relative error."""
    return (100 * normal_quantile(confidence)) ** 2


def as_percent(confidence: float) -> str:
    return f"{100 * confidence:.13g}%"

"""The record of how ε was put into a model with plain numbers."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from asymptotics.algebra.values import show, wide


@dataclass(frozen=True)
class ScaledRate:
    """A rate or probability of the user's, written as ``coefficient * eps**order``."""

    #: The parameters, components, rules, transitions or links that have it: the first few.
    names: tuple[str, ...]
    #: Per unit, where the rate is multiplied by a number of units.
    value: float
    coefficient: float
    order: Fraction


@dataclass(frozen=True)
class Scaling:
    #: The value at which the model is exactly the user's.
    eps: float
    #: Whether ε was found from the magnitudes, fixed by the user, or is one of the model's constants.
    origin: Literal["found", "fixed", "constant"]
    #: From the largest to the smallest.
    rates: tuple[ScaledRate, ...]
    #: How the verdicts would differ under a neighbouring choice of orders. Only `check` fills this in.
    neighbours: tuple[str, ...] = ()

    def rows(self) -> list[list[str]]:
        """For each order, the range of its rates and some of their names."""
        rows = []
        for order in sorted({rate.order for rate in self.rates}):
            rates = [rate for rate in self.rates if rate.order == order]
            names = list(dict.fromkeys(name for rate in rates for name in rate.names))
            listed = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
            rows.append([f"order {order}", span(rates[-1].value, rates[0].value), listed])
        return rows


def span(least: float | Fraction, greatest: float | Fraction) -> str:
    ends = (show(wide(end) if isinstance(end, Fraction) else end) for end in (least, greatest))
    return " to ".join(dict.fromkeys(ends))

"""How far a highly reliable model is from what its orders say, at one eps.

Orders ignore constants. A failure rate of 1e-6·eps or a repair rate of 1e-9 can decide the answer at the
user's eps and still count for nothing in the limit.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from asymptotics.algebra.coefficients import ONE
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.structure.repairable import Structure, firings


class Spread(NamedTuple):
    #: The largest constant in front of a failure's power of eps, over the smallest.
    failures: Wide
    #: The fastest repair over the slowest.
    repairs: Wide
    slowest_repair: Wide


def spread(structure: Structure, eps: Fraction | None) -> Spread:
    values, model = Values(eps), structure.model
    constants: list[Wide] = []
    repairs: list[Wide] = []
    for rule in model.rules:
        for _, rate, _ in firings(model, structure.ranges, rule):
            size = abs(wide(values(rate / Quantity(rate.order, ONE))))
            (constants if rate.order else repairs).append(size)
    return Spread(_ratio(constants), _ratio(repairs), min(repairs, default=Wide(1)))


def _ratio(sizes: list[Wide]) -> Wide:
    positive = [size for size in sizes if size > 0]
    return max(positive) / min(positive) if positive else Wide(1)

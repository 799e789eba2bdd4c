"""From magnitudes to orders.

Everything here works on *depths*: how many decades a rate lies below the repairs, or a probability below 1.
A depth is a ratio, so no choice depends on the unit of time. The thresholds avoid round ratios, so that
rates which were rounded after a change of unit still fall on the same side.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from math import floor, log10
from statistics import fmean
from typing import NamedTuple

#: The least depth that counts as rare: just under a factor of 10.
RARE = 0.98
#: Rates further apart than this, with none between, are in different groups: just over a factor of 10.
_GAP = 1.11
#: A link that fails more often than this is of order 0, whatever its neighbours in size.
_COMMON = 0.51


class Choice(NamedTuple):
    #: Decades per order. None if nothing is rare.
    unit: float | None
    orders: dict[Fraction, Fraction]
    #: The logarithm of the magnitude that depths are measured from.
    reference: float


def decades(value: Fraction) -> float:
    return log10(value.numerator) - log10(value.denominator)


def power_of_ten(unit: float) -> Fraction:
    """An ε that leaves the coefficients of the user's rates recognisable."""
    return Fraction(1, 10 ** max(1, floor(unit + 0.34)))


def orders_of_rates(
    rates: Collection[Fraction],
    failures: Collection[Fraction],
    repairs: Collection[Fraction],
    unit: float | None,
) -> Choice:
    """`failures` and `repairs` are the rates known to be such. `unit` is given if the user fixed ε."""
    falling = sorted(rates, key=decades, reverse=True)
    fast = falling[: _first_rare(falling, failures, repairs)]
    typical = [rate for rate in fast if rate in repairs] or fast
    reference = fmean(map(decades, typical))
    if unit is not None and len(fast) == len(falling):
        # The user holds that something is rare although no gap shows it, so each rate stands alone.
        reference = decades(typical[0])
        orders = {rate: nearest_order(reference - decades(rate), unit) for rate in falling}
        return Choice(unit, orders, reference)
    depths = {rate: reference - decades(rate) for rate in falling[len(fast) :]}
    unit, orders = _orders(_groups(depths), depths, unit)
    return Choice(unit, dict.fromkeys(fast, Fraction(0)) | orders, reference)


def orders_of_probabilities(probabilities: Collection[Fraction], unit: float | None) -> Choice:
    depths = {q: -decades(q) for q in sorted(probabilities, key=decades, reverse=True)}
    groups = _groups({q: depth for q, depth in depths.items() if depth > _COMMON})
    rare = [group for group in groups if unit is not None or _centre(group, depths) >= RARE]
    unit, orders = _orders(rare, depths, unit)
    return Choice(unit, dict.fromkeys(depths, Fraction(0)) | orders, 0)


def nearest_order(depth: float, unit: float) -> Fraction:
    return Fraction(max(0, floor(depth / unit + 0.51)))


def _first_rare(
    falling: Sequence[Fraction], failures: Collection[Fraction], repairs: Collection[Fraction]
) -> int:
    """The cut that leaves the fewest known failures above it and known repairs below it.

    A repair below the cut counts double: unless it is tagged, a scheme would take it for a failure.
    """
    levels = list(map(decades, falling))
    sums = list(accumulate(levels))
    misplaced, cuts = 2 * len(repairs), []
    only_failures = True
    for cut, rate in enumerate(falling[:-1], 1):
        misplaced += (rate in failures) - 2 * (rate in repairs)
        only_failures &= rate in failures and rate not in repairs
        gap = levels[cut - 1] - levels[cut]
        if sums[cut - 1] / cut - levels[cut] >= RARE and (repairs or not only_failures):
            cuts.append((misplaced, -round(min(gap, RARE), 3), cut))
    return min(cuts)[2] if cuts else len(falling)


def _groups(depths: Mapping[Fraction, float]) -> list[list[Fraction]]:
    """Split at every wide gap, and then at its widest gap any run that spans more than an order."""
    if not depths:
        return []
    values, levels = list(depths), list(depths.values())
    widest = max(levels[0], 1.49) + 0.02
    gaps = [round(lower - upper, 3) for upper, lower in pairwise(levels)]
    ends = [0, *(at for at, gap in enumerate(gaps, 1) if gap > _GAP), len(values)]
    runs, groups = list(pairwise(ends))[::-1], []
    while runs:
        start, stop = runs.pop()
        if levels[stop - 1] - levels[start] <= widest:
            groups.append(values[start:stop])
        else:
            middle = (start + stop) / 2
            cut = max(range(start + 1, stop), key=lambda at: (gaps[at - 1], -abs(at - middle)))
            runs += [(cut, stop), (start, cut)]
    return groups


def _centre(group: Sequence[Fraction], depths: Mapping[Fraction, float]) -> float:
    return (depths[group[0]] + depths[group[-1]]) / 2


def _orders(
    groups: Sequence[Sequence[Fraction]], depths: Mapping[Fraction, float], unit: float | None
) -> tuple[float | None, dict[Fraction, Fraction]]:
    if not groups:
        return unit, {}
    centres = [_centre(group, depths) for group in groups]
    if unit is None:
        unit = max(centres[0], RARE)
        # Rates such as 1e-6 and 1e-9 are ε² and ε³ rather than ε and ε².
        if unit > 2.9 and any(abs(centre / unit % 1 - 0.5) < 0.09 for centre in centres):
            unit /= 2
    orders: dict[Fraction, Fraction] = {}
    for group, centre in zip(groups, centres, strict=True):
        orders |= dict.fromkeys(group, nearest_order(centre, unit))
    return unit, orders

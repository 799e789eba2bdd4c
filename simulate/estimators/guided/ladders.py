"""The ways to describe one sum, from the coarsest to the finest.

It can be refined by the time scales of its variables, into counts of the summands that have come so far,
or into single variables.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import comb, exp, log, prod, sqrt
from typing import NamedTuple

from simulate.estimators.guided.sums import Feature, Sum, Summand, sides, unheld, variable, variables_in
from simulate.program.space import Space

#: Time scales are alike within the first factor, and cannot share a feature safely beyond the second.
_ALIKE, UNLIKE = 2.5, 20
_MOST_CLASSES, _MOST_LEVELS = 4, 6
#: The greatest weight in a graded sum, and its cells over those of two classes.
_GRADES, _GRADED_CELLS = 4, 2.5
#: Where the time that sets those weights lies between the least and the greatest scale, in logarithms.
_MIDDLING = 0.6
#: Cells in counts by level that have more than two dimensions.
_SOLID = 3_000


class Habit(NamedTuple):
    """How one variable behaves."""

    #: The time in which it forgets its value, or the horizon if that is shorter; its mean distance from the
    #: initial value; and its changes per time.
    relaxation: float
    distance: float
    pace: float


class Choice(NamedTuple):
    features: tuple[Feature, ...]
    #: About how many cells they make.
    cells: float


def ladder_of(whole: Sum, space: Space, habits: Sequence[Habit]) -> list[Choice]:
    """Ways to describe a sum, from the coarsest to the finest."""
    feature, variables = whole.feature, sorted(variables_in(whole.feature))
    if len(parts := sides(feature)) == 2 and not variables_in(parts[0]) & variables_in(parts[1]):
        # In a difference, a step of one side would hide a step of the other.
        first, second = (ladder_of(Sum(part, whole.distance), space, habits) for part in parts)
        pairs = [(first[0], second[0]), *((each, second[0]) for each in first[1:])]
        pairs += ((first[-1], each) for each in second[1:])
        return [Choice(one.features + other.features, one.cells * other.cells) for one, other in pairs]
    mean = sum(abs(float(each.weight)) * mean_of(each, habits) for each in feature)
    values = int(min(_values(feature), max(whole.distance + 2, _likely(mean))))
    ladder = [Choice((feature,), values)]
    is_count = all(each.is_step for each in feature)
    for classes in _classes(feature, habits):
        cells = prod(min(values, _values(each)) for each in classes)
        ladder.append(Choice(classes, min(cells, comb(values + len(classes) - 1, len(classes)))))
        if len(ladder) == 2 and (grades := graded(feature, habits)):
            ladder.append(Choice((feature, grades), _GRADED_CELLS * ladder[-1].cells))
    wholes = tuple(unheld(each, space) for each in feature)
    members = int(min(len(feature), _likely(sum(min(1.0, mean_of(each, habits)) for each in wholes))))
    held, free = _levels(feature), _levels(wholes)
    for levels in filter(None, dict.fromkeys((held, free))):
        counts = Choice((feature, *levels), comb(members + len(levels), members))
        if is_count and levels is held:  # Nothing else shows the steps inside the conditions that it counts.
            progress = tuple(map(_progress, feature))
            made = min(_values(progress), _likely(sum(mean_of(each, habits) for each in progress)))
            is_planar = len(levels) > 2 and counts.cells > _SOLID
            ladder = [Choice((feature, progress), values * made) if is_planar else counts]
        if len(levels) > 2 and counts.cells > _SOLID:
            continue
        if spread(feature, habits) > log(UNLIKE):  # Time scales so far apart must not be merged again.
            halves = next(_classes(feature, habits))
            counts = Choice((*counts.features, *halves), counts.cells * (members + 2) / 2)
        ladder += [counts] if counts not in ladder else []
    singles = tuple(variable(space, at) for at in variables)
    if singles != (feature,):
        cells = prod(_values(each) if is_count else min(values, _values(each)) for each in singles)
        ladder.append(Choice(singles, min(cells, 10**9)))
    return ladder


def mean_of(summand: Summand, habits: Sequence[Habit]) -> float:
    moves = ((1 if summand.table else abs(c)) * habits[at].distance for at, c in summand.form)
    return min(summand.high - summand.low, sum(moves))


def _likely(mean: float) -> float:
    """Values that a count with this mean is at all likely to take."""
    return mean + 6 * sqrt(mean) + 6


def _values(feature: Feature) -> int:
    return 1 + sum(abs(int(each.weight)) * (each.high - each.low) for each in feature)


def _scales(feature: Feature, habits: Sequence[Habit]) -> list[float]:
    return [log(max(habits[at].relaxation for at, _ in each.form) or 1e-300) for each in feature]


def spread(feature: Feature, habits: Sequence[Habit]) -> float:
    return max(scales := _scales(feature, habits)) - min(scales)


def _classes(feature: Feature, habits: Sequence[Habit]) -> Iterator[tuple[Feature, ...]]:
    scales = _scales(feature, habits)
    least, width = min(scales), max(scales) - min(scales)
    for count in range(2, _MOST_CLASSES + 1):
        if width > (count - 1) * log(_ALIKE):
            classes: dict[int, list[Summand]] = {}
            for summand, scale in zip(feature, scales, strict=True):
                classes.setdefault(min(int((scale - least) / width * count), count - 1), []).append(summand)
            yield tuple(map(tuple, classes.values()))


def graded(feature: Feature, habits: Sequence[Habit]) -> Feature:
    """Weighted by the chance that a displacement outlasts a middling time. Empty if two classes tell as much.

    Beside the sum itself it does the work of several classes, on a chain of only two dimensions.
    """
    scales = _scales(feature, habits)
    least, width = min(scales), max(scales) - min(scales)
    if width <= 2 * log(_ALIKE):
        return ()
    lasting = [exp(-exp(least + _MIDDLING * width - scale)) for scale in scales]
    grades = [round(_GRADES * (each - min(lasting)) / (max(lasting) - min(lasting))) for each in lasting]
    pairs = zip(feature, grades, strict=True)
    is_new = not {0, _GRADES}.issuperset(grades)
    return tuple(each._replace(weight=each.weight * grade) for each, grade in pairs if grade and is_new)


def _progress(condition: Summand) -> Summand:
    """The steps made from the initial value towards the edge of a condition."""
    low, high = min(condition.low, 0), max(condition.high, 0)
    return condition._replace(low=low, high=high, weight=Fraction(1 if high else -1))


def _levels(feature: Feature) -> tuple[Feature, ...]:
    """How many of the summands' forms have made each of the steps from their initial values.

    The steps that are furthest from a condition's edge are added up.
    """
    levels: dict[int, list[Summand]] = {}
    for form, low, high, _, table in feature:
        if high - low > _MOST_LEVELS:
            return ()
        steps = range(high, 0, -1) if high > 0 else range(low + 1, 1)
        for level, step in enumerate(steps[:_MOST_LEVELS] if high - low == 1 else reversed(steps)):
            summand = Summand(form, step - 1, step, Fraction(1 if high > 0 else -1), table)
            is_last = level == _MOST_LEVELS - 1 and high - low == 1
            levels.setdefault(level, []).append(_progress(summand) if is_last else summand)
    return tuple(map(tuple, levels.values())) if len(levels) > 1 and len(feature) > 1 else ()

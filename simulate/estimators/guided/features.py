"""Which features tell the cells of a guide apart.

A guide needs the sums that its cause compares, and then those that the rates of their variables read, and
so on. Each sum can be refined: by the time scales of its variables, into counts of the summands that have
come so far, or into single variables. Refinements are made while the cells are expected to be few.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import comb, exp, inf, log, prod, sqrt
from typing import NamedTuple

from asymptotics.expressions.syntax import Node
from simulate.estimators.guided.sums import (
    Feature,
    Sum,
    Summand,
    displacement,
    rounded,
    sums_in,
    unheld,
    variable,
    variables_in,
)
from simulate.program.compiler import Readers
from simulate.program.space import Space, conjuncts

#: Time scales are alike within the first factor, and cannot share a feature safely beyond the second.
_ALIKE, _UNLIKE = 2.5, 20
#: Variables may share a feature if one is not displaced this many times less than the other.
_RARER = 100
_MOST_CLASSES, _MOST_LEVELS = 4, 6
#: The greatest weight in a graded sum, and its cells over those of two classes.
_GRADES, _GRADED_CELLS = 4, 2.5
#: Where the time that sets those weights lies between the least and the greatest scale, in logarithms.
_MIDDLING = 0.6
#: A guard on more variables than this, one by one, is taken to ask whether any of them has moved.
_FEW = 3
#: A chain in two dimensions is solved so much faster that it may have this many times the cells: if those are
#: states, and if they must be swept.
_PLANAR, _PLANAR_SWEPT = 16, 3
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


class Dependencies:
    """Which rules change a variable, and what those read."""

    def __init__(self, space: Space) -> None:
        self.space, self.writers, model = space, Readers(), space.model
        self._read = [
            {part for at in model.read_by(index) for part, _ in space.totals.get(at, ((at, 1),))}
            for index in range(len(model.rules))
        ]
        self.sums: list[list[Sum]] = []
        for index, rule in enumerate(model.rules):
            self.writers.add(index, (model.positions[name] for name in rule.updates))
            others = [rule.rate.tree, *(new.tree for new in rule.updates.values())]
            self.sums.append(
                [*self._of_guard(rule.when.tree), *(s for n in others for s in sums_in(n, space))]
            )

    def _of_guard(self, guard: Node) -> list[Sum]:
        tests = list(conjuncts(guard))
        singles = [test for test in tests if len(self.space.support(test)) == 1]
        if len(variables := self.space.support(*singles)) <= _FEW:
            return sums_in(guard, self.space)
        rest = [each for test in tests if test not in singles for each in sums_in(test, self.space)]
        return [Sum(displacement(self.space, variables)), *rest]

    def influences(self, variables: Iterable[int]) -> set[int]:
        """Those that a rule for one of these reads by themselves, and does not change."""
        model, found = self.space.model, set()
        for rule in self.writers.of(variables):
            alone = (own for each in self.sums[rule] if len(own := variables_in(each.feature)) == 1)
            found |= set().union(*alone) - {model.positions[name] for name in model.rules[rule].updates}
        return found

    def closure(self, variables: Iterable[int]) -> set[int]:
        """With all that can affect them."""
        found, fresh = set(variables), set(variables)
        while fresh:
            fresh = set().union(*(self._read[rule] for rule in self.writers.of(fresh))) - found
            found |= fresh
        return found


def features_for(
    own: Sequence[Sum], dependencies: Dependencies, habits: Sequence[Habit], most_cells: float
) -> Choice:
    space, closure = dependencies.space, dependencies.closure(variables_in(*(each.feature for each in own)))
    if (cells := space.cells(closure)) <= most_cells * (_PLANAR if len(closure) <= 2 else 1):
        return Choice(tuple(variable(space, at) for at in sorted(closure)), cells)

    ladders = {each.feature: _ladder(each, space, habits) for each in map(rounded, own)}
    covered = variables_in(*ladders)

    def fits(more: float) -> bool:
        return prod(ladder[0].cells for ladder in ladders.values()) * more <= most_cells

    def has(feature: Feature) -> bool:
        return any(feature in ladder[0].features for ladder in ladders.values())

    def refine() -> None:
        for ladder in ladders.values():
            for rung in ladder[1:]:
                is_planar = len(ladders) == 1 and len(rung.features) == 2
                if fits(rung.cells / ladder[0].cells / (_PLANAR_SWEPT if is_planar else 1)):
                    del ladder[: ladder.index(rung)]

    fresh, is_first = set(covered), True
    while fresh:
        read = Counter(s.feature for rule in dependencies.writers.of(fresh) for s in dependencies.sums[rule])
        before, influences = set(covered), dependencies.influences(fresh)
        for feature, _ in read.most_common():
            ladder, variables = _ladder(Sum(feature), space, habits), variables_in(feature)
            is_news = variables <= influences if len(variables) == 1 else not variables <= covered
            if is_news and not has(feature) and fits(ladder[0].cells):
                ladders[feature] = ladder
                covered |= variables
        fresh = covered - before
        if is_first:  # What is read at second hand matters less than the make-up of the first sums.
            refine()
        is_first = False
    # A variable that is seldom displaced would never be met within a cell, and may open a way to failure.
    common = max((habits[at].distance for at in covered), default=0.0)
    seldom = (at for at in dependencies.influences(closure) if habits[at].distance < common / _RARER)
    bands: dict[int, list[int]] = {}
    for at in (closure - covered).union(at for at in seldom if not has(variable(space, at))):
        bands.setdefault(int(log(habits[at].distance or 1e-300, _RARER)), []).append(at)
    for rest in filter(None, (displacement(space, band) for band in bands.values())):
        ladders[rest] = _ladder(Sum(rest), space, habits)
    refine()
    features = dict.fromkeys(feature for ladder in ladders.values() for feature in ladder[0].features)
    return Choice(tuple(features), prod(ladder[0].cells for ladder in ladders.values()))


def is_rough(
    features: Sequence[Feature], own: Sequence[Sum], dependencies: Dependencies, habits: Sequence[Habit]
) -> bool:
    """Whether states in one cell may differ so much that the guide can miss a way to failure.

    That is so if no feature singles out a variable that the cause's rates read by itself, or if none keeps
    some variable apart from those of a very different time scale.
    """
    space = dependencies.space
    spreads: dict[int, float] = {}
    for feature in features:
        spread = _spread(feature, habits) / (2 if _graded(feature, habits) in features else 1)
        for at in variables_in(feature):
            spreads[at] = min(spreads.get(at, inf), spread)
    influences = dependencies.influences(variables_in(*(each.feature for each in own)))
    is_hidden = any(variable(space, at) not in features for at in influences)
    return is_hidden or max(spreads.values(), default=0.0) > log(_UNLIKE)


def with_displacement(
    choice: Choice, variables: Iterable[int], space: Space, habits: Sequence[Habit], most_cells: float
) -> Choice:
    """It also tells how far these variables are from their initial values, but not what their rates read."""
    if not (
        rest := displacement(space, (at for at in variables if variable(space, at) not in choice.features))
    ):
        return choice
    first, *finer = _ladder(Sum(rest), space, habits)
    last = [first, *(rung for rung in finer if rung.cells * choice.cells <= most_cells)][-1]
    return Choice(tuple(dict.fromkeys(choice.features + last.features)), choice.cells * last.cells)


def _ladder(whole: Sum, space: Space, habits: Sequence[Habit]) -> list[Choice]:
    """Ways to describe a sum, from the coarsest to the finest."""
    feature, variables = whole.feature, sorted(variables_in(whole.feature))
    mean = sum(abs(float(each.weight)) * _mean(each, habits) for each in feature)
    values = int(min(_values(feature), max(whole.distance + 2, _likely(mean))))
    ladder = [Choice((feature,), values)]
    is_count = all(each.high - each.low == 1 for each in feature)
    for classes in _classes(feature, habits):
        cells = prod(min(values, _values(each)) for each in classes)
        ladder.append(Choice(classes, min(cells, comb(values + len(classes) - 1, len(classes)))))
        if len(ladder) == 2 and (graded := _graded(feature, habits)):
            ladder.append(Choice((feature, graded), _GRADED_CELLS * ladder[-1].cells))
    wholes = tuple(unheld(each, space) for each in feature)
    members = int(min(len(feature), _likely(sum(min(1.0, _mean(each, habits)) for each in wholes))))
    held, free = _levels(feature), _levels(wholes)
    for levels in filter(None, dict.fromkeys((held, free))):
        counts = Choice((feature, *levels), comb(members + len(levels), members))
        if is_count and levels is held:  # Nothing else shows the steps inside the conditions that it counts.
            progress = tuple(map(_progress, feature))
            made = min(_values(progress), _likely(sum(_mean(each, habits) for each in progress)))
            is_planar = len(levels) > 2 and counts.cells > _SOLID
            ladder = [Choice((feature, progress), values * made) if is_planar else counts]
        if len(levels) > 2 and counts.cells > _SOLID:
            continue
        if _spread(feature, habits) > log(_UNLIKE):  # Time scales so far apart must not be merged again.
            halves = next(_classes(feature, habits))
            counts = Choice((*counts.features, *halves), counts.cells * (members + 2) / 2)
        ladder += [counts] if counts not in ladder else []
    singles = tuple(variable(space, at) for at in variables)
    if singles != (feature,):
        cells = prod(_values(each) if is_count else min(values, _values(each)) for each in singles)
        ladder.append(Choice(singles, min(cells, 10**9)))
    return ladder


def _mean(summand: Summand, habits: Sequence[Habit]) -> float:
    moves = ((1 if summand.table else abs(c)) * habits[at].distance for at, c in summand.form)
    return min(summand.high - summand.low, sum(moves))


def _likely(mean: float) -> float:
    """Values that a count with this mean is at all likely to take."""
    return mean + 6 * sqrt(mean) + 6


def _values(feature: Feature) -> int:
    return 1 + sum(abs(int(each.weight)) * (each.high - each.low) for each in feature)


def _scales(feature: Feature, habits: Sequence[Habit]) -> list[float]:
    return [log(max(habits[at].relaxation for at, _ in each.form) or 1e-300) for each in feature]


def _spread(feature: Feature, habits: Sequence[Habit]) -> float:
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


def _graded(feature: Feature, habits: Sequence[Habit]) -> Feature:
    """Weighted by the chance that a displacement outlasts a middling time. Empty if two classes tell as much.

    Beside the sum itself it does the work of several classes, on a chain of only two dimensions.
    """
    scales = _scales(feature, habits)
    least, width = min(scales), max(scales) - min(scales)
    if width <= 2 * log(_ALIKE):
        return ()
    lasting = [exp(-exp(least + _MIDDLING * width - scale)) for scale in scales]
    grades = [round(_GRADES * (each - min(lasting)) / (max(lasting) - min(lasting))) for each in lasting]
    graded = zip(feature, grades, strict=True)
    is_new = not {0, _GRADES}.issuperset(grades)
    return tuple(each._replace(weight=each.weight * grade) for each, grade in graded if grade and is_new)


def _progress(condition: Summand) -> Summand:
    """The steps made from the initial value towards the edge of a condition."""
    low, high = min(condition.low, 0), max(condition.high, 0)
    return condition._replace(low=low, high=high, weight=Fraction(1 if high else -1))


def _levels(feature: Feature) -> tuple[Feature, ...]:
    """How many of the summands' forms have made each of the steps from their initial values."""
    levels: dict[int, list[Summand]] = {}
    for form, low, high, _, table in feature:
        if high - low > _MOST_LEVELS:
            return ()
        steps = range(high, 0, -1) if high > 0 else range(low + 1, 1)
        for level, step in enumerate(steps[:_MOST_LEVELS] if high - low == 1 else reversed(steps)):
            levels.setdefault(level, []).append(
                Summand(form, step - 1, step, Fraction(1 if high > 0 else -1), table)
            )
    return tuple(map(tuple, levels.values())) if len(levels) > 1 and len(feature) > 1 else ()

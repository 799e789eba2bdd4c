"""Which features tell the cells of a guide apart.

A guide needs the sums that its cause compares, and then those that the rates of their variables read, and
so on. They are added, and then refined, while the cells are expected to be few.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from math import inf, log, prod

from simulate.estimators.guided.dependencies import Dependencies
from simulate.estimators.guided.ladders import UNLIKE, Choice, Habit, graded, ladder_of, spread
from simulate.estimators.guided.sums import Feature, Sum, displacement, rounded, variable, variables_in
from simulate.estimators.guided.switches import chance_seen, inner_switches
from simulate.program.space import Space

#: Variables may share a feature if one is not displaced this many times less than the other.
_RARER = 100
#: The shares of a cell's states past a switch below which it gets a feature, and may be missed without one.
_SELDOM_SEEN, _UNSEEN = 1e-2, 1e-3
#: Counts by level have about this many times fewer likely cells than possible ones.
_SPARSE = 4
#: A chain in two dimensions is solved so much faster that it may have this many times the cells: if those are
#: states, and if they must be swept.
_PLANAR, _PLANAR_SWEPT = 16, 3


def features_for(
    own: Sequence[Sum], dependencies: Dependencies, habits: Sequence[Habit], most_cells: float
) -> Choice:
    space, closure = dependencies.space, dependencies.closure(variables_in(*(each.feature for each in own)))
    if (cells := space.cells(closure)) <= most_cells * (_PLANAR if len(closure) <= 2 else 1):
        return Choice(tuple(variable(space, at) for at in sorted(closure)), cells)

    ladders = {each.feature: ladder_of(each, space, habits) for each in map(rounded, own)}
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

    def chosen() -> tuple[Feature, ...]:
        return tuple(dict.fromkeys(feature for ladder in ladders.values() for feature in ladder[0].features))

    def show(switches: Sequence[Sum]) -> None:
        """Each by its own sum if there is room for all, and otherwise by how many have come how far."""
        features = chosen()
        hidden = [
            each
            for each in switches  # A stage of one unit may last far longer than the others, however common.
            if chance_seen(each, features, space, habits) < (_SELDOM_SEEN if len(each.feature) > 1 else 1)
        ]
        hidden.sort(key=lambda each: each.distance)
        added = {each.feature: ladder_of(rounded(each), space, habits) for each in hidden}
        edges = tuple({each.edge.form: each.edge for each in hidden if each.edge}.values())
        needed = prod(ladder[0].cells for ladder in added.values())
        if len(edges) > 1 and not fits(needed):
            added = {edges: ladder_of(Sum(edges), space, habits)}
        elif not fits(needed / _SPARSE):
            return  # Some would be hidden in any case, so the room is better spent on the rest.
        for feature, ladder in added.items():
            if feature not in ladders and fits(ladder[0].cells / _SPARSE):
                ladders[feature] = ladder
                covered.update(variables_in(feature))

    show([switch for each in own for switch in inner_switches(each, space)])
    fresh, is_first = set(covered), True
    while fresh:
        read = Counter(s.feature for rule in dependencies.writers.of(fresh) for s in dependencies.sums[rule])
        before, influences = set(covered), dependencies.influences(fresh)
        show(dependencies.switches(fresh))
        for feature, _ in read.most_common():
            ladder, variables = ladder_of(Sum(feature), space, habits), variables_in(feature)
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
    left = (closure - covered).union(at for at in seldom if not has(variable(space, at)))
    rarities = {at: -log(habits[at].distance or 1e-300, _RARER) for at in left}
    least = min(rarities.values(), default=0.0)
    for at, rarity in rarities.items():
        bands.setdefault(int(rarity - least), []).append(at)
    for rest in filter(None, (displacement(space, band) for band in bands.values())):
        ladders[rest] = ladder_of(Sum(rest), space, habits)
    refine()
    return Choice(chosen(), prod(ladder[0].cells for ladder in ladders.values()))


def is_rough(
    features: Sequence[Feature], own: Sequence[Sum], dependencies: Dependencies, habits: Sequence[Habit]
) -> bool:
    """Whether states in one cell may differ so much that the guide can miss a way to failure.

    That is so if no feature singles out a variable that the cause's rates read by itself, if none keeps some
    variable apart from those of a very different time scale, or if none leads the way to a switch.
    """
    space = dependencies.space
    spreads: dict[int, float] = {}
    for feature in features:
        own_spread = spread(feature, habits) / (2 if graded(feature, habits) in features else 1)
        for at in variables_in(feature):
            spreads[at] = min(spreads.get(at, inf), own_spread)
    influences = dependencies.influences(variables_in(*(each.feature for each in own)))
    is_hidden = any(variable(space, at) not in features for at in influences)
    switches = dependencies.switches(dependencies.closure(variables_in(*features)))
    switches += (switch for each in own for switch in inner_switches(each, space))
    is_hidden |= any(chance_seen(each, features, space, habits) < _UNSEEN for each in switches)
    return is_hidden or max(spreads.values(), default=0.0) > log(UNLIKE)


def with_displacement(
    choice: Choice, variables: Iterable[int], space: Space, habits: Sequence[Habit], most_cells: float
) -> Choice:
    """It also tells how far these variables are from their initial values, but not what their rates read."""
    if not (
        rest := displacement(space, (at for at in variables if variable(space, at) not in choice.features))
    ):
        return choice
    first, *finer = ladder_of(Sum(rest), space, habits)
    last = [first, *(rung for rung in finer if rung.cells * choice.cells <= most_cells)][-1]
    return Choice(tuple(dict.fromkeys(choice.features + last.features)), choice.cells * last.cells)

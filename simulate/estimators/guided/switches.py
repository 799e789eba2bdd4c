"""A *switch* is a threshold on a sum, past which a rate or the failed condition changes.

What lies beyond one may be the likeliest way to failure, and a guide knows only the states that it has met.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from statistics import fmean

from scipy.special import gammainc

from simulate.estimators.guided.ladders import Habit, mean_of
from simulate.estimators.guided.sums import Feature, Sum, sides, terms_of, variable, variables_in
from simulate.program.space import Space

#: A summand with a weight this many times less than another's does little to cross a switch.
_LIGHTER = 3
#: A share above this is the whole.
_ALL = 0.999
#: In place of a mean distance of 0.
_STILL = 1e-100


def switches_in(whole: Sum, space: Space) -> list[Sum]:
    """Its own, unless that is one step of one variable, and those of its summands."""
    is_deep = whole.edge is not None and whole.edge.is_still
    is_wide = len(whole.feature) > 1 and (whole.edge is not None or whole.distance > 0)
    is_opaque = whole.is_opaque and (len(variables_in(whole.feature)) > 1 or not whole.feature[0].is_step)
    return [whole] * (is_deep or is_wide or is_opaque) + inner_switches(whole, space)


def inner_switches(whole: Sum, space: Space) -> list[Sum]:
    edges = (each.edge for each in whole.feature if each.is_still and not each.table)
    return [Sum(terms_of(space, edge.form), max(edge.high, -edge.low), edge) for edge in edges]


def chance_seen(switch: Sum, features: Sequence[Feature], space: Space, habits: Sequence[Habit]) -> float:
    """Roughly, the share of the states that are past it, in the cells where that is greatest."""
    variables, edge = variables_in(switch.feature), switch.edge
    if switch.feature in features or all(variable(space, at) in features for at in variables):
        return 1.0
    if edge and edge.is_still:
        step = 1 if edge.low > 0 else -1
        levels = {each.low for own in features for each in own if each.form == edge.form and each.is_step}
        if {edge.low, edge.low - step} <= levels:
            return 1.0
    share = min(_share(variables_in(_heavier(side)), features, habits) for side in sides(switch.feature))
    if switch.is_opaque:
        return float(share > _ALL)
    if edge:
        steps = ceil(max(edge.high, -edge.low) / max(abs(c) for _, c in edge.form))
    else:
        steps = ceil(switch.distance / max(abs(each.weight) for each in switch.feature))
    return max(share**steps, float(gammainc(steps, sum(mean_of(each, habits) for each in switch.feature))))


def _heavier(side: Feature) -> Feature:
    most = max(abs(each.weight) for each in side)
    return tuple(each for each in side if _LIGHTER * abs(each.weight) >= most)


def _share(variables: set[int], features: Sequence[Feature], habits: Sequence[Habit]) -> float:
    """The chance that a step of a feature is made by one of these."""
    shares = dict.fromkeys(variables, 0.0)
    for feature in features:
        moves = {
            at: abs(float(each.weight)) * (habits[at].distance or _STILL)
            for each in feature
            if not each.is_still
            for at, _ in each.form
        }
        if common := moves.keys() & variables:
            share = sum(moves[at] for at in common) / sum(moves.values())
            shares.update({at: max(shares[at], share) for at in common})
    return fmean(shares.values(), [habits[at].distance or _STILL for at in shares])

"""A *switch* is a threshold on a sum, past which a rate or the failed condition changes.

What lies beyond one may be the likeliest way to failure, and a guide knows only the states that it has met.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

from scipy.special import gammainc

from simulate.estimators.guided.ladders import Habit, mean_of
from simulate.estimators.guided.sums import Feature, Sum, terms_of, variable, variables_in
from simulate.program.space import Space


def switches_in(whole: Sum, space: Space) -> list[Sum]:
    """Its own, unless that is one step of one variable, and those of its summands."""
    is_switch = (
        (whole.edge or whole.distance) if len(whole.feature) > 1 else whole.edge and whole.edge.is_still
    )
    return [whole] * bool(is_switch) + inner_switches(whole, space)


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
        before = edge._replace(low=edge.low - step, high=edge.high - step)
        if any(before in feature for feature in features):  # It is counted by level.
            return 1.0
    shares = dict.fromkeys(variables, 0.0)
    for feature in features:
        moving = variables_in(tuple(each for each in feature if not each.is_still))
        if common := moving & variables:
            share = _distance(common, habits) / _distance(moving, habits)
            shares.update({at: max(shares[at], share) for at in common})
    share = sum(own * _distance({at}, habits) for at, own in shares.items()) / _distance(variables, habits)
    if edge:
        steps = ceil(max(edge.high, -edge.low) / max(abs(c) for _, c in edge.form))
    else:
        steps = ceil(switch.distance / max(abs(each.weight) for each in switch.feature))
    return max(share**steps, float(gammainc(steps, sum(mean_of(each, habits) for each in switch.feature))))


def _distance(variables: set[int], habits: Sequence[Habit]) -> float:
    return sum(habits[at].distance or 1e-300 for at in variables)

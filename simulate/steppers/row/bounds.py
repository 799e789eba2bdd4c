"""The analyzer's bound on the distance to failure, as the `estimates` of `layout`."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import inf
from typing import Any

from asymptotics.structure.distance import AtLeast, Bound, ByDamage, Threshold
from asymptotics.structure.repairable import Structure, local_states
from simulate.program.space import Unsupported
from simulate.steppers.row import layout
from simulate.steppers.row.compiler import RowCompiler

_Estimate = tuple[int, int, int, int, int]


def parts_of(bound: Bound) -> list[Bound]:
    """Bounds whose least is this one."""
    if isinstance(bound.shape, AtLeast) and bound.shape.needed == 1:
        return [part for inner in bound.shape.bounds for part in parts_of(inner)]
    return [bound]


def denominators(bound: Bound) -> Iterator[int]:
    match bound.shape:
        case ByDamage(_, costs):
            yield from (cost.denominator for cost in costs if cost != inf)
        case Threshold(_, _, offers):
            yield from (price.denominator for price, *_ in offers)
        case AtLeast(_, bounds, _):
            yield from (denominator for inner in bounds for denominator in denominators(inner))


def estimates(bound: Bound, compiler: RowCompiler, unit: int) -> Iterator[_Estimate]:
    match bound.shape:
        case ByDamage(position, costs):
            first, _ = compiler.append("costs", [in_units(cost, unit) for cost in costs])
            yield layout.BY_DAMAGE, position, first, 0, 0
        case Threshold(weights, level, offers):
            terms = tuple((at, weight) for at, weight in enumerate(weights) if weight)
            initial = compiler.model.initial
            rows = [(in_units(price, unit), at, w, w * (best - initial[at])) for price, at, w, best in offers]
            least, most = compiler.space.extent(terms)
            missing = min(max(level, least), most + 1) - compiler.space.origin(terms)
            in_units(max((price for price, *_ in offers), default=0) * (most - least), unit)
            yield layout.THRESHOLD, compiler.space.register(terms), missing, *compiler.append("offers", rows)
        case AtLeast(needed, bounds, are_apart) if 0 < needed <= len(bounds):
            for inner in bounds:
                yield from estimates(inner, compiler, unit)
            yield layout.SUM if are_apart else layout.LAST, len(bounds), needed, 0, 0
        case shape:
            yield layout.CONSTANT, 0, layout.FAR if shape and shape.needed > 0 else 0, 0, 0


def in_units(cost: Any, unit: int) -> int:
    if cost == inf:
        return layout.FAR
    if abs(cost * unit) > layout.FAR >> 16:
        raise Unsupported
    return int(Fraction(cost) * unit)


def is_tight(structure: Structure, bound: Bound) -> bool:
    """Whether a bound on the number of failures is that number: a variable can always take one more unit."""
    if not (bound.is_monotone and _wastes_nothing(bound) and _fails_by_units(structure)):
        return False
    model, climbed = structure.model, set()
    for index in structure.damaging:
        (at,) = (model.positions[name] for name in model.rules[index].updates)
        for state in local_states(model, structure.ranges, [at]):
            if any(
                (new - state[at]) * structure.ranges[at].step > 0 for _, new in model.effect(index, state)[1]
            ):
                climbed.add((at, state[at]))
    return all(
        (at, value) in climbed for at in {at for at, _ in climbed} for value in structure.ranges[at][:-1]
    )


def _fails_by_units(structure: Structure) -> bool:
    """Whether each failure reads and changes one variable, by one unit."""
    are_alone = all(len(structure.model.touched_by(rule)) == 1 for rule in structure.damaging)
    return are_alone and all(units == 1 for failure in structure.failures for _, units in failure.damage)


def _wastes_nothing(bound: Bound) -> bool:
    match bound.shape:
        case Threshold(weights, _, _):
            return all(abs(weight) <= 1 for weight in weights)
        case AtLeast(needed, bounds, are_apart):
            return (are_apart or needed == 1) and all(map(_wastes_nothing, bounds))
    return bound.shape is not None

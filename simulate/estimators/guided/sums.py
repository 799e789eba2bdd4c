"""The sums that an expression is made of, such as the units down or the modules that have failed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import as_expression
from asymptotics.expressions.evaluation import COMPARISONS, plain
from asymptotics.expressions.syntax import Node, Operation
from simulate.estimators.guided.causes import is_condition
from simulate.estimators.guided.tables import common_unit, tabulated
from simulate.program.space import Space, Terms

#: Rounding leaves a sum at least this greatest weight, and this distance.
_HEAVIEST, _FURTHEST = 24, 300
#: In all the tables of one sum.
_ENTRIES = 200_000
#: A sum with a range up to this can be followed level by level to its end.
_SHORT = 7
_STEEP = ("^", "exp", "max")


class Summand(NamedTuple):
    """A weight times the distance of a linear form from its initial value, held from `low` to `high`.

    With a `table`, the form is the place in it, and the entry there is what is held.
    """

    form: Terms
    low: int
    high: int
    weight: Fraction = Fraction(1)
    table: bytes = b""

    @property
    def entries(self) -> NDArray[np.int64]:
        return np.frombuffer(self.table, np.int64)

    @property
    def is_still(self) -> bool:
        """Whether the first steps of its form leave it as it is."""
        return self.low > 0 or self.high < 0

    @property
    def is_step(self) -> bool:
        return self.high - self.low == 1

    @property
    def edge(self) -> Summand:
        """The condition that it has moved."""
        low = self.low if self.low >= 0 else self.high - 1 if self.high <= 0 else 0
        return self._replace(low=low, high=low + 1, weight=Fraction(1 if low >= 0 else -1))


#: Its weights are whole.
Feature: TypeAlias = tuple[Summand, ...]


class Sum(NamedTuple):
    feature: Feature
    #: How far it starts from what it is compared with.
    distance: int = 0
    #: The furthest step at which what reads it changes, if it is linear.
    edge: Summand | None = None
    #: Whether what reads it may change steeply at any of its values, as a power or a compared ratio may.
    is_opaque: bool = False


def variables_in(*features: Feature) -> set[int]:
    return {at for feature in features for summand in feature for at, _ in summand.form}


def whole_form(space: Space, form: Terms) -> Summand:
    low, high = space.extent(form)
    return Summand(form, low - space.origin(form), high - space.origin(form))


def unheld(summand: Summand, space: Space) -> Summand:
    """Over its whole range, and with no weight."""
    if not summand.table:
        return whole_form(space, summand.form)
    return Summand(summand.form, int(summand.entries.min()), int(summand.entries.max()), table=summand.table)


def variable(space: Space, at: int) -> Feature:
    return (whole_form(space, ((at, 1),)),)


def terms_of(space: Space, form: Terms) -> Feature:
    return tuple(variable(space, at)[0]._replace(weight=Fraction(c)) for at, c in form)


def displacement(space: Space, variables: Iterable[int]) -> Feature:
    """How far they are from their initial values, in all."""
    summands = []
    for at in sorted(variables):
        (own,) = variable(space, at)
        summands += [own._replace(low=0), own._replace(high=0, weight=Fraction(-1))]
    return tuple(summand for summand in summands if summand.low < summand.high)


def rounded(whole: Sum) -> Sum:
    """In a larger unit, if its weights are so fine that it would take too many values, as megawatts do."""
    heaviest = max(abs(each.weight) * (each.high - each.low if each.table else 1) for each in whole.feature)
    if (unit := min(heaviest / _HEAVIEST, Fraction(whole.distance, _FURTHEST))) <= 1:
        return whole
    summands = (_in_units(each, unit) for each in whole.feature)
    return Sum(tuple(filter(_varies, summands)), ceil(whole.distance / unit))


def _in_units(summand: Summand, unit: Fraction) -> Summand:
    if not summand.table or summand.is_step:
        return summand._replace(weight=Fraction(round(summand.weight / unit)))
    entries = np.rint(summand.entries * float(summand.weight / unit)).astype(np.int64)
    return Summand(summand.form, int(entries.min()), int(entries.max()), table=entries.tobytes())


def _varies(summand: Summand) -> bool:
    return bool(summand.weight) and summand.low < summand.high


def sums_in(node: Node, space: Space, tabulates: bool = False) -> list[Sum]:
    """Together they determine its value.

    If it `tabulates`, parts that are not linear stay in a sum that has several, as lines do whose capacity is
    that of their weakest stage.
    """
    apart: list[tuple[Operation, Fraction]] = []
    edge = None
    operator, operands = (node.operator, node.operands) if isinstance(node, Operation) else ("", ())
    if operator in ("and", "not"):
        return [each for operand in operands for each in sums_in(operand, space, tabulates)]
    if operator in COMPARISONS:
        edge = _furthest(list(_summands(node, Fraction(1), space, [])))
        node = Operation("+", (operands[0], Operation("negative", operands[1:])))
    elif operator == "or":
        node = Operation("+", operands)
    summands, found = list(_summands(node, Fraction(1), space, apart)), list[Sum]()
    for part, weight in apart:
        table = tabulated(part, space, _ENTRIES // len(apart)) if tabulates and len(apart) > 1 else None
        if table:
            summands.append(
                Summand(table.form, table.low, table.high, weight * table.unit, table.entries.tobytes())
            )
        elif is_condition(part):
            found += sums_in(part, space, tabulates)
        else:
            within = (each for own in part.operands for each in sums_in(own, space, tabulates))
            found += map(opaque, within) if operator in COMPARISONS or part.operator in _STEEP else within
    if not (summands := _collected(summands)):
        return found
    distance = _initially(node, space) if operator in COMPARISONS else Fraction(0)
    form, *others = {each.form for each in summands}
    if not (others or summands[0].table):  # A threshold hides the way to it, and a limit the way beyond.
        if edge := edge or _furthest(each for each in summands if each.is_still or each.is_step):
            distance = Fraction(max(edge.high, -edge.low))
        elif operator in COMPARISONS:
            distance /= summands[0].weight
        summands = list(terms_of(space, form))
    unit = common_unit([summand.weight for summand in summands]) * (1 if summands[0].weight > 0 else -1)
    feature = tuple(summand._replace(weight=summand.weight / unit) for summand in summands)
    return [Sum(feature, ceil(abs(distance / unit)), edge), *found]


def opaque(whole: Sum) -> Sum:
    """A short linear one gets the end of its range for an edge."""
    feature, edge = whole.feature, whole.edge
    if not (edge or any(each.table or each.is_still or len(each.form) > 1 for each in feature)):
        form = tuple(sorted((each.form[0][0], int(each.weight)) for each in feature))
        low = sum(min(int(each.weight) * each.low, int(each.weight) * each.high) for each in feature)
        high = sum(max(int(each.weight) * each.low, int(each.weight) * each.high) for each in feature)
        if len(dict(form)) == len(form) and high - low <= _SHORT and not (low and high):
            edge = (Summand(form, high - 1, high) if high else Summand(form, low, low + 1)).edge
    return whole._replace(edge=edge, is_opaque=True)


def sides(feature: Feature) -> list[Feature]:
    """The summands that raise it as they move, and those that lower it."""
    found: dict[bool, list[Summand]] = {}
    for each in feature:
        found.setdefault((each.weight > 0) == (each.high > 0), []).append(each)
    return list(map(tuple, found.values()))


def _collected(summands: Iterable[Summand]) -> list[Summand]:
    """With like ones added up, and without those that cancel."""
    weights: dict[Summand, Fraction] = defaultdict(Fraction)
    for each in summands:
        weights[each._replace(weight=Fraction(1))] += each.weight
    return list(filter(_varies, (each._replace(weight=weight) for each, weight in weights.items())))


def _furthest(summands: Iterable[Summand]) -> Summand | None:
    return max((each.edge for each in summands), key=lambda edge: abs(edge.low + edge.high), default=None)


def _initially(node: Node, space: Space) -> Fraction:
    try:
        return Fraction(plain(space.model.scope.evaluator(as_expression(node))(space.model.initial)) or 0)
    except RareproofError:
        return Fraction(0)


def _summands(
    node: Node, weight: Fraction, space: Space, apart: list[tuple[Operation, Fraction]]
) -> Iterator[Summand]:
    """What is not a sum is added to `apart`, with its weight."""
    if (linear := space.linear(node)) is not None:
        for at, coefficient in linear.terms:
            yield variable(space, at)[0]._replace(weight=weight * coefficient / linear.denominator)
        return
    if not (isinstance(node, Operation) and space.support(node)):
        return
    if (interval := space.interval(node)) is not None:
        whole, origin = whole_form(space, interval.terms), space.origin(interval.terms)
        for edge, sign in (interval.low - origin, 1), (interval.high + 1 - origin, -1):
            if whole.low < edge <= whole.high:
                yield Summand(interval.terms, edge - 1, edge, sign * weight)
        return
    first, last = map(space.linear, (node.operands[0], node.operands[-1]))
    other, constant = (node.operands[0], last) if last and not last.terms else (node.operands[-1], first)
    number = Fraction(constant.constant, constant.denominator) if constant and not constant.terms else None
    inner, is_pair = space.linear(other), len(node.operands) == 2
    if node.operator in ("+", "negative"):
        for operand in node.operands:
            yield from _summands(operand, weight if node.operator == "+" else -weight, space, apart)
    elif node.operator == "*" and is_pair and number is not None:
        yield from _summands(other, weight * number, space, apart)
    elif node.operator in ("min", "max") and is_pair and number is not None and inner:
        whole = whole_form(space, inner.terms)._replace(weight=weight / inner.denominator)
        bend = number * inner.denominator - inner.constant - space.origin(inner.terms)
        if bend.denominator != 1:
            apart.append((node, weight))
        elif node.operator == "min":
            yield whole._replace(high=min(whole.high, int(bend)))
        else:
            yield whole._replace(low=max(whole.low, int(bend)))
    else:
        apart.append((node, weight))

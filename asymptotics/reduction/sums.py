"""Variables of which only the sum matters, such as the working servers of halls with the same rates.

A rule acts *per unit* if it adds constants to variables, at a rate L·f, where L is affine in the variables
and counts the units that it can act on. L stays at 0 or more if it starts there and every rule that lowers it
does so by 1 and has L as its own count. A guard L > 0 then says nothing that the rate does not.

Take such rules together if they have the same f, the same other guards and the same effect on the sums. If
the total of their counts, and all else in the model, reads only the sums, then the sums are a Markov chain.
The coarsest such grouping is found by splitting groups until that holds. The members of a group all start at
the same end of their ranges, so that the sum is back only when each is, and γ stays the same.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import isinf, lcm
from typing import NamedTuple

from asymptotics.algebra.coefficients import simplest
from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import Linear, as_expression, linear_form, parts, without_not
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation, names
from asymptotics.models.rules import Rule, Rules, Variable
from asymptotics.reduction.forms import MIRRORED, flattened, form, joined, plain_parameters, substituted


class _PerUnit(NamedTuple):
    """The rate is scale · number · the factors, where the guards hold. The number is the count of units."""

    number: Linear
    scale: Fraction
    factors: tuple[Node, ...]
    guards: tuple[Node, ...]
    steps: dict[int, int]


def summed(model: Rules) -> tuple[Rules, list[list[str]]] | None:
    """The model in which the first variable of each group holds the group's sum, and the groups."""
    with suppress(RareproofError):  # A faulty constant, which is reported if a state needs it.
        units = _per_unit_rules(model)
        leaders = _leaders(model, units) if units else []
        groups: dict[int, list[Variable]] = {}
        for leader, variable in zip(leaders, model.variables, strict=False):
            groups.setdefault(leader, []).append(variable)
        if merged := [[v.name for v in group] for group in groups.values() if len(group) > 1]:
            return _merged(model, units, leaders, list(groups.values())), merged
    return None


def _per_unit_rules(model: Rules) -> dict[int, _PerUnit]:
    units = {index: unit for index, rule in enumerate(model.rules) if (unit := _per_unit(model, rule))}
    setters: dict[int | None, list[int]] = {}
    for index, rule in enumerate(model.rules):
        for name in rule.updates:
            setters.setdefault(model.positions[name], []).append(index)

    def keeps(index: int, count: Linear) -> bool:
        if index not in units:
            return False
        change = sum(count.get(position, 0) * step for position, step in units[index].steps.items())
        return change >= 0 or (change == -1 and units[index].number == count)

    while unsafe := [
        index
        for index, unit in units.items()
        if not all(
            keeps(other, unit.number) for position in unit.number for other in setters.get(position, ())
        )
    ]:
        units = {index: unit for index, unit in units.items() if index not in unsafe}
    return units


def _per_unit(model: Rules, rule: Rule) -> _PerUnit | None:
    scale, counts = Fraction(1), []
    factors: list[Node] = []
    moved = {model.positions[name] for name in rule.updates}
    for factor in _factors(substituted(rule.rate.tree, plain_parameters(model.scope.parameters))):
        linear = _linear(model, factor)
        if linear is not None and linear.keys() <= {None}:
            scale *= linear.get(None, 0)
            continue
        if linear is not None and not moved.isdisjoint(linear):
            counts.append((linear, len(factors)))
        factors.append(factor)
    if not counts or scale <= 0:
        return None
    steps = {}
    for name, new in rule.updates.items():
        position, linear = model.positions[name], _linear(model, new.tree) or {}
        step = linear.pop(None, Fraction(0))
        if linear != {position: 1} or step.denominator != 1:
            return None
        steps[position] = int(step)
    for count, place in counts:
        is_whole = all(value.denominator == 1 for value in count.values())
        at_first = sum(value * (1 if at is None else model.initial[at]) for at, value in count.items())
        if is_whole and at_first >= 0:
            guards = parts(without_not(rule.when.tree), "and")
            others = tuple(guard for guard in guards if not _says_positive(model, guard, count))
            return _PerUnit(count, scale, (*factors[:place], *factors[place + 1 :]), others, steps)
    return None


def _factors(node: Node) -> list[Node]:
    match node:
        case Operation("*", operands):
            return [factor for operand in operands for factor in _factors(operand)]
        case Operation("/", (above, below)):
            return [*_factors(above), Operation("/", (Number(1), below))]
    return [node]


def _linear(model: Rules, node: Node) -> Linear | None:
    """With no coefficient of 0."""
    read = sorted(names(node) & model.positions.keys())
    if (linear := linear_form(node, Scope(model.scope.parameters, read))) is None:
        return None
    return {None if at is None else model.positions[read[at]]: value for at, value in linear.items() if value}


def _says_positive(model: Rules, guard: Node, count: Linear) -> bool:
    """Whether it means count > 0, for a whole count of 0 or more."""
    if not isinstance(guard, Operation) or guard.operator not in ("<", "<=", ">", ">=", "!="):
        return False
    left, right = guard.operands[:: -1 if guard.operator in MIRRORED else 1]
    for low, high in [(left, right), (right, left)][: 1 + (guard.operator == "!=")]:
        gap = Operation(
            "+", (high, Operation("negative", (low,)), Number(int(guard.operator in ("<=", ">="))))
        )
        if _linear(model, gap) == count:
            return True
    return False


def _kept_in_range(model: Rules, units: dict[int, _PerUnit], set_otherwise: set[int]) -> set[int]:
    """The variables that the counts keep within their ranges. A sum would hide one that leaves its own."""
    ranges = list(model.ranges.values())
    #: Each is a position, and whether it is the upper end.
    moved = {(at, step > 0) for unit in units.values() for at, step in unit.steps.items()}
    ends = {(at, is_upper) for at in range(len(ranges)) for is_upper in (False, True)}
    safe = {
        end for end in ends if end[0] in set_otherwise or end not in moved or isinf(ranges[end[0]][end[1]])
    }
    while True:
        before = len(safe)
        for count in (unit.number for unit in units.values()):
            for position, own in count.items():
                others = [(at, value > 0) for at, value in count.items() if at not in (None, position)]
                if position is not None and safe.issuperset(others):
                    most = count.get(None, 0) + sum(count[at] * ranges[at or 0][end] for at, end in others)
                    if most + own * (ranges[position][own < 0] + (1 if own < 0 else -1)) < 0:
                        safe.add((position, own < 0))
        if len(safe) == before:
            return set(range(len(ranges))) - {at for at, _ in ends - safe}


def _leaders(model: Rules, units: dict[int, _PerUnit]) -> list[int]:
    """For each variable, the first of its group."""
    others = [rule for index, rule in enumerate(model.rules) if index not in units]
    set_otherwise = {model.positions[name] for rule in others for name in rule.updates}
    free = _kept_in_range(model, units, set_otherwise) - set_otherwise
    read = [model.failed.tree]
    read += [part.tree for rule in others for part in (rule.when, rule.rate, *rule.updates.values())]
    read += [node for unit in units.values() for node in (*unit.factors, *unit.guards)]
    ends = [
        v.initial == v.minimum if at in free and v.initial in (v.minimum, v.maximum) else v.name
        for at, v in enumerate(model.variables)
    ]
    leaders = _split(ends, (linear for node in read for linear in _linear_parts(model, node)))
    while (finer := _split(leaders, (total for _, total in _totals(units, leaders)))) != leaders:
        leaders = finer
    return leaders


def _split(groups: Sequence[Hashable], forms: Iterable[Linear]) -> list[int]:
    """Variables stay together if each form has the same coefficient for them."""
    marks: list[list[Hashable]] = [[group] for group in groups]
    for index, linear in enumerate(forms):
        for position, value in linear.items():
            if position is not None and value:
                marks[position].append((index, value))
    firsts: dict[Hashable, int] = {}
    return [firsts.setdefault(tuple(mark), position) for position, mark in enumerate(marks)]


def _linear_parts(model: Rules, node: Node) -> Iterator[Linear]:
    """Affine forms through which alone the expression reads the variables."""
    if (linear := _linear(model, node)) is not None:
        yield linear
    elif isinstance(node, Operation):
        operands = parts(node, "+") if node.operator == "+" else list(node.operands)
        if node.operator == "+":
            affine = [operand for operand in operands if _linear(model, operand) is not None]
            operands = [operand for operand in operands if operand not in affine]
            operands += [Operation("+", tuple(affine))] if affine else []
        for operand in operands:
            yield from _linear_parts(model, operand)


def _steps(unit: _PerUnit, leaders: Sequence[int]) -> dict[int, int]:
    steps: dict[int, int] = {}
    for position, step in unit.steps.items():
        steps[leaders[position]] = steps.get(leaders[position], 0) + step
    return steps


def _totals(units: dict[int, _PerUnit], leaders: Sequence[int]) -> Iterable[tuple[int, Linear]]:
    """For the rules that are taken together: the first, and the total of scale · count."""
    totals: dict[Hashable, tuple[int, Linear]] = {}
    for index, unit in units.items():
        rest = form(
            flattened(Operation("", (Operation("*", unit.factors), Operation("and", unit.guards)))), {}
        )
        _, total = totals.setdefault((rest, frozenset(_steps(unit, leaders).items())), (index, {}))
        for position, value in unit.number.items():
            total[position] = total.get(position, 0) + unit.scale * value
    return totals.values()


def _merged(
    model: Rules, units: dict[int, _PerUnit], leaders: Sequence[int], groups: Sequence[Sequence[Variable]]
) -> Rules:
    """What reads only a sum has the same value when the first member holds all of it and the others 0."""
    zeros = {variable.name: Number(0) for group in groups for variable in group[1:]}
    variables = [Name(variable.name) for variable in model.variables]

    def on_sums(node: Node, original: Expression) -> Expression:
        return Expression(substituted(node, zeros), original.text)

    rules = [
        Rule(
            rule.name,
            on_sums(rule.when.tree, rule.when),
            on_sums(rule.rate.tree, rule.rate),
            {name: on_sums(new.tree, new) for name, new in rule.updates.items()},
        )
        for index, rule in enumerate(model.rules)
        if index not in units
    ]
    for index, total in _totals(units, leaders):
        rule, unit = model.rules[index], units[index]
        unit_rate = Fraction(1, lcm(*(value.denominator for value in total.values())))
        terms = [
            Operation("*", (Number(int(value / unit_rate)), Number(1) if at is None else variables[at]))
            for at, value in total.items()
            if at is None or leaders[at] == at
        ]
        rate = joined("+", [*terms, Number(0)])
        when = joined("and", [Operation(">", (rate, Number(0))), *unit.guards])
        rate = joined("*", [rate, Number(simplest(unit_rate)), *unit.factors])
        updates = {
            variables[at].name: as_expression(Operation("+", (variables[at], Number(step))))
            for at, step in _steps(unit, leaders).items()
        }
        rules.append(Rule(rule.name, on_sums(when, rule.when), on_sums(rate, rule.rate), updates))
    failed = on_sums(model.failed.tree, model.failed)
    merged = Rules(list(map(_sum_of, groups)), rules, failed, model.scope.parameters)
    merged.counts_steps = model.counts_steps
    return merged


def _sum_of(group: Sequence[Variable]) -> Variable:
    def total(ends: Sequence[int | None]) -> int | None:
        return None if None in ends else sum(end or 0 for end in ends)

    low, high = total([v.minimum for v in group]), total([v.maximum for v in group])
    return Variable(group[0].name, sum(v.initial for v in group), low, high)

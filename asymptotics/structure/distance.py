"""A lower bound on the cost of reaching failure, read from the failed condition.

Adding a unit of damage to a variable has a least cost, and removing damage is free. An `or` then costs
at least its cheapest part, and an `and` its dearest, or the sum of parts that share no variable. A part
that is not understood costs 0, which is always a valid bound.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from math import inf, lcm
from operator import mul
from typing import Any, NamedTuple

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.terms import Order
from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import as_expression, linear_form, parts, without_not
from asymptotics.expressions.evaluation import COMPARISONS, plain
from asymptotics.expressions.syntax import Node, Operation
from asymptotics.models.rules import Values
from asymptotics.structure.repairable import Structure, local_states

_MIRRORED = {"<=": ">=", "<": ">"}


class ByDamage(NamedTuple):
    """The cost of a condition on one variable, for each damage."""

    position: int
    costs: list[Any]


class Threshold(NamedTuple):
    """Σ weight · variable must reach `level`."""

    weights: list[int]
    level: int
    #: The cost of one unit of the sum, the variable, its weight, and its most useful value; cheapest first.
    offers: list[tuple[Order, int, int, int]]


class AtLeast(NamedTuple):
    needed: int
    bounds: list[Bound]
    are_apart: bool


class Bound(NamedTuple):
    #: From a state to an order, or to infinity if failure is out of reach. It is 0 in failed states.
    at: Callable[[Values], Any]
    variables: frozenset[int]
    #: Whether more damage is known never to make the condition false.
    is_monotone: bool
    #: `at` as plain data, for compiled code. None if it is always 0.
    shape: ByDamage | Threshold | AtLeast | None = None


def failure_bound(structure: Structure, costs: Mapping[int, Order]) -> Bound:
    return _BoundBuilder(structure, costs).bound(without_not(structure.model.failed.tree))


def is_series(structure: Structure) -> bool:
    """Whether the model fails exactly when some one variable has taken enough damage."""
    causes = parts(without_not(structure.model.failed.tree), "or")
    alone = all(len(structure.model.scope.support(as_expression(cause))) <= 1 for cause in causes)
    return alone and failure_bound(structure, structure.unit_costs(lambda order: order)).is_monotone


class _BoundBuilder:
    def __init__(self, structure: Structure, costs: Mapping[int, Order]) -> None:
        self.model = structure.model
        self.ranges = structure.ranges
        self.costs = costs

    def bound(self, node: Node) -> Bound:
        variables = frozenset(self.model.scope.support(as_expression(node)))
        try:
            found = self._understood(node, variables)
        except RareproofError:  # Such as a division by zero that the rest of the condition guards against.
            found = None
        return found or Bound(lambda _: 0, variables, False)

    def _understood(self, node: Node, variables: frozenset[int]) -> Bound | None:
        if len(variables) <= 1:
            return self._tabulated(node, variables)
        assert isinstance(node, Operation)
        if node.operator in ("and", "or"):
            bounds = list(map(self.bound, parts(node, node.operator)))
            return _at_least(1 if node.operator == "or" else len(bounds), bounds)
        if node.operator not in COMPARISONS:
            return None
        left, right = node.operands
        if node.operator in _MIRRORED:
            return self.bound(Operation(_MIRRORED[node.operator], (right, left)))
        if node.operator in ("==", "!="):
            joint, order = ("and", ">=") if node.operator == "==" else ("or", ">")
            return self.bound(
                Operation(joint, (Operation(order, (left, right)), Operation(order, (right, left))))
            )
        strict = node.operator == ">"
        return self._threshold(left, right, strict) or self._vote(left, right, strict)

    def _tabulated(self, node: Node, variables: frozenset[int]) -> Bound:
        position = min(variables, default=0)
        holds = self.model.scope.condition(as_expression(node))
        truth = list(map(holds, local_states(self.model, self.ranges, [position])))
        first = truth.index(True) if any(truth) else inf
        unit = self.costs.get(position, inf)
        table = {v: 0 if d >= first else (first - d) * unit for d, v in enumerate(self.ranges[position])}
        shape = ByDamage(position, list(table.values()))
        return Bound(lambda state: table[state[position]], variables, truth == sorted(truth), shape)

    def _threshold(self, left: Node, right: Node, strict: bool) -> Bound | None:
        """A linear form must reach a level. The cheapest gains are taken first, the last perhaps in part."""
        form = linear_form(Operation("+", (left, Operation("negative", (right,)))), self.model.scope)
        if form is None:
            return None
        scale = lcm(*(value.denominator for value in form.values()))
        level = strict - int(form.get(None, 0) * scale)
        weights = [int(form.get(position, 0) * scale) for position in range(len(self.ranges))]
        offers = []
        for position, (weight, values) in enumerate(zip(weights, self.ranges, strict=True)):
            if weight * values.step < 0:
                offers.append((simplest(0), position, weight, values[0]))
            elif weight and position in self.costs:
                offers.append(
                    (simplest(Fraction(self.costs[position], abs(weight))), position, weight, values[-1])
                )
        offers.sort()

        def at(state: Values) -> Any:
            missing, cost = level - sum(map(mul, weights, state)), simplest(0)
            for price, position, weight, best in offers:
                if missing <= 0:
                    break
                gain = min(missing, weight * (best - state[position]))
                missing, cost = missing - gain, cost + price * gain
            return cost if missing <= 0 else inf

        variables = frozenset(position for position, weight in enumerate(weights) if weight)
        return Bound(at, variables, all(price > 0 for price, *_ in offers), Threshold(weights, level, offers))

    def _vote(self, left: Node, right: Node, strict: bool) -> Bound | None:
        """A sum of conditions is compared with a constant, as in (a > 0) + (b > 0) + (c > 0) < 2."""
        for side, other, negate in ((left, right, False), (right, left, True)):
            votes = parts(side, "+")
            are_conditions = all(
                isinstance(v, Operation) and v.operator in (*COMPARISONS, "and", "or") for v in votes
            )
            if are_conditions and not self.model.scope.support(as_expression(other)):
                level = plain(self.model.scope.value(as_expression(other)))
                if isinstance(level, int):
                    needed = (len(votes) - level if negate else level) + strict
                    return _at_least(needed, [self.bound(without_not(vote, negate)) for vote in votes])
        return None


def _at_least(needed: int, bounds: list[Bound]) -> Bound:
    variables = frozenset().union(*(bound.variables for bound in bounds))
    are_apart = len(variables) == sum(len(bound.variables) for bound in bounds)
    functions = [bound.at for bound in bounds]

    def at(state: Values) -> Any:
        if not 0 < needed <= len(functions):
            return 0 if needed <= 0 else inf
        cheapest = sorted([function(state) for function in functions])[:needed]
        return sum(cheapest) if are_apart else cheapest[-1]

    return Bound(
        at, variables, all(bound.is_monotone for bound in bounds), AtLeast(needed, bounds, are_apart)
    )

"""The values of an expression for every value of what it reads, from the model's own evaluator."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import gcd, prod
from typing import NamedTuple

from asymptotics.algebra.coefficients import simplest
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import Evaluator, Scope, Value
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation
from simulate.program.space import Linear, Space, Terms, Unsupported, added

_CELLS = 4096


class Tabulation(NamedTuple):
    """The current state's value is at `offset` plus the register. It is None where it would be an error."""

    register: int
    offset: int
    values: list[Value | None]


def tabulated(node: Node, space: Space) -> Tabulation:
    """Over the variables if they are few. Otherwise over sums of them, such as the number of failed units."""
    support = space.support(node)
    if space.cells(support) <= _CELLS:
        evaluate = space.model.scope.evaluator(Expression(node, ""))
        return Tabulation(*space.index(support), _values(evaluate, space.states(support)))

    names: dict[Terms, str] = {}
    outline = _outline(node, space, names)
    extents = list(map(space.extent, names))
    sizes = [high - low + 1 for low, high in extents]
    if prod(sizes) > _CELLS:
        raise Unsupported
    evaluate = Scope(space.model.scope.parameters, list(names.values())).evaluator(Expression(outline, ""))
    values = _values(evaluate, product(*(range(low, high + 1) for low, high in extents)))
    index = added([Linear(t, -extents[at][0]).scaled(prod(sizes[at + 1 :])) for at, t in enumerate(names)])
    return Tabulation(space.register(index.terms), space.origin(index.terms) + index.constant, values)


def _outline(node: Node, space: Space, names: dict[Terms, str]) -> Node:
    """The tree with a name, which no model can use, in place of each linear form."""
    form = space.linear(node)
    if form is not None:
        if not form.terms:
            return Number(simplest(Fraction(form.constant, form.denominator)))
        unit = gcd(*(c for _, c in form.terms)) * (1 if form.terms[0][1] > 0 else -1)
        name = Name(names.setdefault(tuple((at, c // unit) for at, c in form.terms), f"#{len(names)}"))
        if (unit, form.constant, form.denominator) == (1, 0, 1):
            return name
        above = Operation("+", (Operation("*", (Number(unit), name)), Number(form.constant)))
        return Operation("/", (above, Number(form.denominator)))
    if isinstance(node, Operation):
        return Operation(node.operator, tuple(_outline(operand, space, names) for operand in node.operands))
    return node


def _values(evaluate: Evaluator, cases: Iterable[Sequence[int]]) -> list[Value | None]:
    values: list[Value | None] = []
    for case in cases:
        try:
            values.append(evaluate(case))
        except RareproofError:
            values.append(None)
    return values

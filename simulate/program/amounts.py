"""Rates and weights as floats, in tables over the few variables that each reads.

The model's own evaluator fills the tables, so which rates are 0, and the order of each, are exact. A cell
in which the model is wrong holds NaN. That stops the kernel only if a cycle gets there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from math import ldexp, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.quantities import NOTHING, Quantity
from asymptotics.algebra.values import Values, split
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import nonnegative
from asymptotics.expressions.syntax import Expression, Node, Number, Operation, parse
from asymptotics.models.markov import Tag
from asymptotics.models.rules import Rule, Rules
from simulate.program.bytecode import Assembler, Code, multiplied
from simulate.program.groups import WEIGHTS, Grouping, kind_of
from simulate.program.space import Interval, Unsupported, conjuncts
from simulate.program.tabulation import tabulated

#: The most cells in the table of a whole rule.
_RULE_CELLS = 256
#: Amounts share one binary exponent. They may differ by this many bits and leave room for sums and factors.
_SPREAD = 1750


class Lookup(NamedTuple):
    """The cell at `offset` plus the value of `register`."""

    register: int
    offset: int


class TabulatedRule(NamedTuple):
    #: The rule's amount in each group that it can be in.
    lookups: dict[int, Lookup]
    #: The part of its guard that the tables leave out.
    gate: Interval | None


class Amounts:
    def __init__(self, assembler: Assembler, values: Values, grouping: Grouping) -> None:
        self.assembler, self.space = assembler, assembler.space
        self.values = values
        self.grouping = grouping
        self._cells = [(0.0, 0)]  # The first stays 0, for padding.
        self.kinds = [0]

    def table(self) -> NDArray[np.float64]:
        """All the cells, in a unit halfway between the largest and the smallest."""
        exponents = [exponent for mantissa, exponent in self._cells if abs(mantissa) > 0] or [0]
        if max(exponents) - min(exponents) > _SPREAD:
            raise Unsupported
        unit = (max(exponents) + min(exponents)) // 2
        return np.array([ldexp(mantissa, exponent - unit) for mantissa, exponent in self._cells], np.float64)

    def whole_rule(self, rule: Rule, weight: Expression | None) -> TabulatedRule | None:
        """Guard, rate, weight and the range of the new values in one lookup, if few variables decide them."""
        space = self.space
        read = [rule.rate, *rule.updates.values(), *([weight] if weight else [])]
        support = space.support(*(e.tree for e in read)) | {space.model.positions[n] for n in rule.updates}
        gate = None
        if space.cells(support | space.support(rule.when.tree)) > _RULE_CELLS:
            parts = list(conjuncts(rule.when.tree))
            near = tuple(part for part in parts if space.support(part) <= support)
            gate = space.joint([space.interval(part) for part in parts if not space.support(part) <= support])
            # An interval cannot be an error, so the order in which the parts are tested does not matter.
            if space.cells(support) > _RULE_CELLS or gate is None or None in map(space.interval, near):
                return None
            rule = replace(rule, when=Expression(Operation("and", near), ""))
        support |= space.support(rule.when.tree)
        cells = self._rule_cells(rule, weight, support)
        groups = {group for cell in cells if cell for group in cell} or {0}
        columns = {
            g: [None if cell is None else cell.get(g, NOTHING) for cell in cells] for g in sorted(groups)
        }
        return TabulatedRule(
            {g: self._stored(column, *space.index(support), None) for g, column in columns.items()}, gate
        )

    def _rule_cells(
        self, rule: Rule, weight: Expression | None, support: set[int]
    ) -> list[dict[int, Quantity] | None]:
        model = self.space.model
        alone = Rules(model.variables, [rule], parse("false"), model.scope.parameters)
        weight_in = model.scope.evaluator(weight) if weight else None

        def cell(state: tuple[int, ...]) -> dict[int, Quantity] | None:
            amounts = {}
            try:
                for move in alone.moves(state):
                    amounts[self.grouping.of_kind[kind_of(move.tag, move.rate)]] = move.rate
                    if weight and weight_in:
                        amounts[WEIGHTS] = nonnegative(weight_in(state), "weight", weight)
                    elif self.grouping.is_weighted:
                        amounts[WEIGHTS] = move.rate
            except RareproofError:
                return None
            return amounts

        return list(map(cell, self.space.states(support)))

    def formula(self, expression: Expression, tag: Tag) -> tuple[Code | None, Lookup]:
        """An amount as an integer factor, if it needs one, times a cell."""
        try:
            factors, rest = self._factored(expression.tree, _RULE_CELLS)
            register, offset, values = tabulated(rest, self.space)
        except Unsupported:  # As in a rate of units down times a crew's share, where only that needs a table.
            factors, rest = self._factored(expression.tree, 1)
            register, offset, values = tabulated(rest, self.space)
        lookup = self._stored([None if v is None else Quantity.of(v) for v in values], register, offset, tag)
        return reduce(multiplied, factors) if factors else None, lookup

    def _factored(self, node: Node, few_cells: int) -> tuple[list[Code], Node]:
        if self.space.cells(self.space.support(node)) <= few_cells:
            return [], node
        if isinstance(node, Operation) and node.operator == "*":
            parts = [self._factored(operand, few_cells) for operand in node.operands]
            return [code for codes, _ in parts for code in codes], Operation("*", tuple(n for _, n in parts))
        if isinstance(node, Operation) and node.operator == "/":
            factors, rest = self._factored(node.operands[0], few_cells)
            return factors, Operation("/", (rest, node.operands[1]))
        try:
            code = self.assembler.value(node)
        except Unsupported:
            return [], node
        return [code._replace(denominator=1)], Number(Fraction(1, code.denominator))

    def _stored(self, cells: Sequence[Quantity | None], register: int, offset: int, tag: Tag) -> Lookup:
        lookup = Lookup(register, len(self._cells) + offset)
        self._cells += map(self._number, cells)
        self.kinds += [kind_of(tag, cell) if cell else 0 for cell in cells]
        return lookup

    def _number(self, amount: Quantity | None) -> tuple[float, int]:
        if not amount:
            return nan if amount is None else 0.0, 0
        value = self.values(amount)
        if not value * amount.sign > 0:
            raise Unsupported  # At this eps it has lost its sign. A table says so if a cycle meets that.
        return split(value)

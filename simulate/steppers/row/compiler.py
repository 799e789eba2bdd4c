"""From rules to the arrays of `layout`."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, lcm, nan
from typing import Any

import numpy as np

from asymptotics.algebra import coefficients
from asymptotics.algebra.quantities import NOTHING, Quantity
from asymptotics.algebra.values import Values, split
from asymptotics.expressions.syntax import Operation, parse
from asymptotics.models.markov import Tag
from asymptotics.models.rules import Rule, Rules
from asymptotics.schemes.scheme import Crude
from simulate.kernels.scaled import scaled
from simulate.program.amounts import Amounts, Lookup
from simulate.program.bytecode import Assembler
from simulate.program.collisions import collision_sets, is_constant, stays_in_range
from simulate.program.compiler import EMPTY, Compiler, Readers
from simulate.program.floats import FloatAssembler
from simulate.program.groups import TAGS, grouping
from simulate.program.space import Unsupported
from simulate.steppers.row import layout

_KEY_BITS = 63
_TYPES: dict[str, Any] = {
    "rules": layout.RULE, "cells": layout.CELL, "variables": layout.VARIABLE, "uses": layout.USE,
    "owners": np.uint32, "lists": np.uint32, "parts": layout.SPAN, "estimates": layout.ESTIMATE,
    "offers": layout.OFFER, "costs": np.int64, "method": layout.METHOD, "amounts": layout.NUMBER,
    "members": layout.MEMBER, "modules": layout.MODULE_OF_VARIABLES,
}  # fmt: skip


class _Rates(Amounts):
    """Keeps each cell's exact rate, for its order and its own exponent."""

    def __init__(self, assembler: Assembler, values: Values) -> None:
        super().__init__(assembler, values, grouping(Crude(), values))
        self.exact: list[Quantity | None] = [NOTHING]

    def _stored(self, cells: Sequence[Quantity | None], register: int, offset: int, tag: Tag) -> Lookup:
        self.exact += cells
        return super()._stored(cells, register, offset, tag)


class RowCompiler(Compiler):
    """Compiles the rules. The scheme's arrays are then appended, and `program` ends the work.

    `in_floats` takes rules of any form, but leaves the orders of their rates unknown.
    """

    def __init__(self, model: Rules, values: Values, in_floats: bool = False) -> None:
        super().__init__(model, in_floats)
        self._floats = FloatAssembler(model.scope, model.initial, values, self.space) if in_floats else None
        self.values = values
        self._rates = _Rates(self.assembler, values)
        #: By update: the change that a fixed rule makes.
        self.fixed_changes: list[int] = []
        #: The initial state's.
        self.key = [0]
        #: Which parts of the bound, or which modules in series, read each variable.
        self.part_readers = Readers()

        self._collision_sets = {
            r: rules[0] for rules in collision_sets(self.changes) if rules[1:] for r in rules
        }
        self.split_up_condition(into_gates=False)
        self._heads = [self._head(index, rule) for index, rule in enumerate(model.rules)]

    def number(self, amount: Quantity) -> tuple[float, int]:
        value = self.values(amount)
        if amount and not value * amount.sign > 0:
            raise Unsupported  # At this eps it has lost its sign. A table says so if a cycle meets that.
        return scaled(*split(value)) if amount else (0.0, 0)

    @property
    def order_unit(self) -> int:
        return lcm(*(rate.order.denominator for rate in self._rates.exact if rate))

    def program(self, unit: int, needs_leads: bool) -> layout.RowProgram:
        """Orders become multiples of 1/`unit`."""
        self.append("cells", [self._cell(rate, unit, needs_leads) for rate in self._rates.exact])
        self._add_rules()
        self._add_variables()  # Last, when all the registers are known.
        return layout.RowProgram(**self.arrays(_TYPES))

    def _cell(self, rate: Quantity | None, unit: int, needs_lead: bool) -> tuple[float, int, int, float]:
        if rate is None:
            return nan, 0, 0, 0.0
        lead = 1.0
        if needs_lead and rate:
            lead = (
                inf if coefficients.symbols(rate.coefficient) else float(coefficients.ball(rate.coefficient))
            )
        if abs(int(rate.order * unit)) > layout.FAR >> 16 or not 1e-140 < abs(lead) < 1e140:
            raise Unsupported
        return *self.number(rate), int(rate.order * unit), lead

    def _head(self, index: int, rule: Rule) -> tuple[tuple[int, ...], bool, bool]:
        """A rule's fields as far as `updates`, whether it is fixed, and whether it is tabulated."""
        changes = self.changes[index]
        is_simple = bool(changes) and is_constant(changes) and not self._floats
        whole = self._rates.whole_rule(rule, None) if is_simple else None
        if whole is not None:
            (lookup,) = whole.lookups.values()
            interval, guard, factor = whole.gate, None, None
        elif self._floats:  # A guard that is an error counts as true, and makes the rate NaN.
            lookup, interval = self._rates.formula(parse("1"), rule.tag)[1], None
            truth = Operation("not", (Operation("not", (rule.when.tree,)),))
            guard = self._floats.integer(truth)
            factor = self._floats.number(Operation("*", (truth, rule.rate.tree)))
        else:
            factor, lookup = self._rates.formula(rule.rate, rule.tag)
            interval = self.space.interval(rule.when.tree)
            guard = None if interval else self.assembler.condition(rule.when.tree)
        if is_fixed := whole is not None or (is_simple and stays_in_range(rule, self.space)):
            updates = self.append("updates", [(*EMPTY, at, 1, 0, 0, 0) for at in changes])
            self.fixed_changes += [change for change, _ in changes.values()]
        else:
            updates = self.updates(rule, self._floats.integer if self._floats else None)
            self.fixed_changes += [0] * len(rule.updates)
        gate, spans = self.gate(interval), (*self.code(guard), *self.code(factor), *updates)
        return (lookup.register, gate[0], lookup.offset, *gate[1:], *spans), is_fixed, whole is not None

    def _add_rules(self) -> None:
        rules, readers = self.model.rules, Readers()
        for index in range(len(rules)):
            readers.add(index, self.model.touched_by(index))
        for index, (head, *kind) in enumerate(self._heads):
            changed = self.changes[index]
            spans = (
                *self.check(changed),
                *self.append("lists", self.part_readers.of(changed)),
                *self.append("lists", readers.of(changed)),
            )
            self.append(
                "rules",
                [(*head, *spans, self._collision_sets.get(index, -1), TAGS[rules[index].tag], *kind)],
            )

    def _add_variables(self) -> None:
        uses, owners, shift = self.uses(), self._rows["owners"], 0
        for at, (low, high) in enumerate(self.space.ranges):
            bits = (high - low).bit_length()
            if shift + bits > _KEY_BITS:
                owners += [0] * (64 - shift)
                self.key.append(0)
                shift = 0
            self.append(
                "variables", [(*self.append("uses", uses[at]), len(self.key) - 1, shift, 2**bits - 1)]
            )
            self.key[-1] += (self.model.initial[at] - low) << shift
            owners += [at] * bits
            shift += bits

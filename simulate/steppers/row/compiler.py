"""From rules to the arrays of `layout`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf, lcm, nan
from typing import Any

import numpy as np

from asymptotics.algebra import coefficients
from asymptotics.algebra.quantities import NOTHING, Quantity
from asymptotics.algebra.values import Values, split
from asymptotics.expressions.syntax import Operation
from asymptotics.models.markov import Tag
from asymptotics.models.rules import Rule, Rules
from asymptotics.schemes.scheme import Crude
from simulate.program.amounts import Amounts, Lookup
from simulate.program.bytecode import MINIMUM, Assembler, Code, folded
from simulate.program.collisions import changes_of, clusters_of, is_constant
from simulate.program.groups import TAGGED_FAILURE, TAGGED_REPAIR, grouping
from simulate.program.space import LARGEST, Space, Unsupported, conjuncts
from simulate.steppers.alias import scaled
from simulate.steppers.row import layout
from simulate.steppers.rules import layout as shared
from simulate.steppers.rules.compiler import Readers

Span = tuple[int, int]
_EMPTY = 0, 0
_KEY_BITS = 63
_TAGS = {"failure": TAGGED_FAILURE, "repair": TAGGED_REPAIR, None: 0}
_TYPES: dict[str, Any] = {
    "rules": layout.RULE, "cells": layout.CELL, "updates": shared.UPDATE, "code": shared.INSTRUCTION,
    "numbers": np.int64, "variables": layout.VARIABLE, "uses": layout.USE, "owners": np.uint32,
    "lists": np.uint32, "parts": layout.SPAN, "estimates": layout.ESTIMATE, "offers": layout.OFFER,
    "costs": np.int64, "method": layout.METHOD, "amounts": layout.NUMBER, "members": layout.MEMBER,
    "modules": layout.MODULE_OF_VARIABLES,
}  # fmt: skip


class _Rates(Amounts):
    """Keeps each cell's exact rate, for its order and its own exponent."""

    def __init__(self, assembler: Assembler, values: Values) -> None:
        super().__init__(assembler, values, grouping(Crude(), values))
        self.exact: list[Quantity | None] = [NOTHING]

    def _stored(self, cells: Sequence[Quantity | None], register: int, offset: int, tag: Tag) -> Lookup:
        self.exact += cells
        return super()._stored(cells, register, offset, tag)


class Compiler:
    """Compiles the rules. The scheme's arrays are then appended, and `program` ends the work.

    Raises `Unsupported` for a model that the kernel cannot run exactly.
    """

    def __init__(self, model: Rules, values: Values) -> None:
        self.model, self.values = model, values
        self.space = Space(model)
        self.assembler = Assembler(self.space)
        self._rates = _Rates(self.assembler, values)
        self._rows: dict[str, list[Any]] = defaultdict(list)  # By the name of their array.
        self._placed: dict[Code, Span] = {}
        #: By update: the change that a fixed rule makes.
        self.changes: list[int] = []
        #: The initial state's.
        self.key = [0]
        #: Which parts of the bound, or which modules in series, read each variable.
        self.part_readers = Readers()

        self._changed = [changes_of(rule, self.space) for rule in model.rules]
        self._clusters = {r: rules[0] for rules in clusters_of(self._changed) if rules[1:] for r in rules}
        self._checks, self._check_readers = self._conditions()
        self.up = self.code(folded(MINIMUM, self._checks) if self._checks else None)
        self._heads = [self._head(index, rule) for index, rule in enumerate(model.rules)]

    def append(self, array: str, rows: Iterable[Any]) -> Span:
        start = len(self._rows[array])
        self._rows[array] += rows
        return start, len(self._rows[array])

    def code(self, code: Code | None) -> Span:
        if code is not None and code not in self._placed:
            self._placed[code] = self.append("code", code.instructions)
        return _EMPTY if code is None else self._placed[code]

    def number(self, amount: Quantity) -> tuple[float, int]:
        value = self.values(amount)
        if amount and not value * amount.sign > 0:
            raise Unsupported  # At this eps it has lost its sign. A table says so if a cycle meets that.
        return scaled(*split(value)) if amount else (0.0, 0)

    @property
    def order_unit(self) -> int:
        return lcm(*(rate.order.denominator for rate in self._rates.exact if rate))

    def program(self, unit: int, needs_leads: bool) -> layout.Program:
        """Orders become multiples of 1/`unit`."""
        self.append("cells", [self._cell(rate, unit, needs_leads) for rate in self._rates.exact])
        self._add_rules()
        self._add_variables()  # Last, when all the registers are known.
        self.append("numbers", self.assembler.numbers)
        return layout.Program(**{name: np.array(self._rows[name], dtype) for name, dtype in _TYPES.items()})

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

    def _conditions(self) -> tuple[list[Code], Readers]:
        """Conditions that all hold exactly in the up states."""
        parts = list(conjuncts(self.model.failed.tree, truth=False))
        try:
            checks = list(map(self.assembler.condition, parts))
        except Unsupported:  # One part may be an error where another guards against that.
            parts = [Operation("not", (self.model.failed.tree,))]
            checks = list(map(self.assembler.condition, parts))
        readers = Readers()
        for index, part in enumerate(parts):
            readers.add(index, self.space.support(part))
        return checks, readers

    def _head(self, index: int, rule: Rule) -> tuple[tuple[int, ...], bool]:
        """A rule's fields as far as `updates`, and whether it is fixed."""
        changes, space, gate = self._changed[index], self.space, (0, -LARGEST, LARGEST)
        whole = self._rates.whole_rule(rule, None) if changes and is_constant(changes) else None
        if whole is not None:
            (lookup,) = whole.lookups.values()
            if whole.gate is not None:
                origin = space.origin(whole.gate.terms)
                gate = space.register(whole.gate.terms), whole.gate.low - origin, whole.gate.high - origin
            guard = factor = None
            updates = [(*_EMPTY, at, 1, 0, 0, 0) for at in changes]
            self.changes += [change for change, _ in changes.values()]
        else:
            guard = self.assembler.condition(rule.when.tree)
            factor, lookup = self._rates.formula(rule.rate, rule.tag)
            updates = []
            for name, new in rule.updates.items():
                at, code = self.model.positions[name], self.assembler.value(new.tree)
                updates.append(
                    (*self.code(code), at, code.denominator, self.model.initial[at], *space.ranges[at])
                )
            self.changes += [0] * len(updates)
        spans = *self.code(guard), *self.code(factor), *self.append("updates", updates)
        return (lookup.register, gate[0], lookup.offset, *gate[1:], *spans), whole is not None

    def _add_rules(self) -> None:
        rules, readers = self.model.rules, Readers()
        for index, rule in enumerate(rules):
            readers.add(index, self.space.support(rule.when.tree, rule.rate.tree))
        for index, (head, is_fixed) in enumerate(self._heads):
            changed = self._changed[index]
            checks = [self._checks[at] for at in self._check_readers.of(changed)]
            spans = (
                *self.code(folded(MINIMUM, checks) if checks else None),
                *self.append("lists", self.part_readers.of(changed)),
                *self.append("lists", readers.of(changed)),
            )
            self.append(
                "rules", [(*head, *spans, self._clusters.get(index, -1), _TAGS[rules[index].tag], is_fixed)]
            )

    def _add_variables(self) -> None:
        uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for terms, register in self.space.registers.items():
            for at, coefficient in terms:
                uses[at].append((register, coefficient))
        owners, shift = self._rows["owners"], 0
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

"""From rules to the arrays of `layout`: for each rule, exactly what has to be redone after it fires."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from asymptotics.algebra.values import Values
from asymptotics.expressions.syntax import Expression
from asymptotics.models.rules import Rules
from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.scheme import Scheme
from simulate.program.amounts import Amounts, TabulatedRule
from simulate.program.collisions import collision_sets, is_constant
from simulate.program.compiler import ALWAYS, EMPTY, Compiler, Readers, Span
from simulate.program.groups import GROUPS, RATES, grouping
from simulate.steppers.rules import layout

_TYPES: dict[str, Any] = {
    "rules": layout.RULE, "adds": layout.ADD, "shifts": layout.SHIFT, "lookups": layout.LOOKUP,
    "slots": layout.SLOT, "groups": layout.GROUP, "shares": layout.SHARE, "collisions": layout.COLLISION_SET,
    "members": layout.MEMBER, "member_slots": np.uint32, "formulas": layout.FORMULA,
}  # fmt: skip
#: Cells are centred on 1, so this bounds the smallest too. It leaves room for factors, sums and shares.
_TAME_CELL = 2.0**250


class RulesCompiler(Compiler):
    def __init__(self, model: Rules, scheme: Scheme, values: Values) -> None:
        super().__init__(model)
        self.grouping = grouping(scheme, values)
        self.weights: Mapping[int, Expression] = scheme.expressions if isinstance(scheme, RuleWeights) else {}
        self.amounts = Amounts(self.assembler, values, self.grouping)
        self._tabulated: dict[int, TabulatedRule] = {}
        self._members: dict[int, Span] = {}  # The updates of each.
        self._collisions: list[Span] = []
        #: By rule and group.
        self.slots: dict[tuple[int, int], int] = {}
        self._lookups: dict[int, tuple[int, ...]] = {}  # By slot.
        self._bounds: dict[int, Span] = {}  # By register.
        self._slot_readers, self._collision_readers = Readers(), Readers()

        for rules in collision_sets(self.changes):
            self._add_collision_set(rules)
        self._add_shares()
        self._add_slots()
        for register, low, high in self.split_up_condition(into_gates=True):
            least, most = self._bounds.get(register, ALWAYS)
            self._bounds[register] = max(low, least), min(high, most)
        self._constant = self.space.register(())  # Always 0.
        self._add_rules()  # Last, when all the registers are known.

    def program(self) -> layout.RulesProgram:
        cells = self.amounts.table()
        return layout.RulesProgram(
            **self.arrays(_TYPES),
            cells=cells,
            has_tame_ratios=not self.grouping.is_weighted and bool(np.nanmax(abs(cells)) < _TAME_CELL),
            is_weighted=self.grouping.is_weighted,
            kinds=np.array(self.amounts.kinds, np.int64),
            group_of_kind=np.array(self.grouping.of_kind, np.int64),
        )

    def _support(self, index: int) -> set[int]:
        rule = self.model.rules[index]
        read = rule.when, rule.rate, self.weights.get(index, rule.rate), *rule.updates.values()
        return self.space.support(*(e.tree for e in read)) | {self.model.positions[n] for n in rule.updates}

    def _add_collision_set(self, rules: list[int]) -> None:
        first = rules[0]
        if len(rules) == 1 and self.changes[first] and is_constant(self.changes[first]):
            tabulated = self.amounts.whole_rule(self.model.rules[first], self.weights.get(first))
            if tabulated is not None:
                self._tabulated[first] = tabulated
                return
        self._collision_readers.add(len(self._collisions), set().union(*map(self._support, rules)))
        self._collisions.append(self.append("members", list(map(self._member, rules))))

    def _member(self, index: int) -> tuple[int, ...]:
        rule = self.model.rules[index]

        def formula(expression: Expression) -> int:
            factor, lookup = self.amounts.formula(expression, rule.tag)
            return self.append("formulas", [(*self.code(factor), *lookup)])[0]

        self._members[index] = self.updates(rule)
        rate = formula(rule.rate)
        weight = formula(self.weights[index]) if index in self.weights else rate
        return *self.code(self.assembler.condition(rule.when.tree)), *self._members[index], rate, weight

    def _add_shares(self) -> None:
        for present, row in enumerate(self.grouping.shares):
            for group, (share, end) in enumerate(zip(row, accumulate(row), strict=True)):
                last_word = int((end if any(row[group + 1 :]) else any(row)) * 2**63)
                self.append("shares", [(last_word, 1 / share if share else 0.0, present)])

    def _add_slots(self) -> None:
        """A group's slots are consecutive, and so are the words that hold their bits."""
        rules, words = range(len(self.model.rules)), 0
        owners = [
            [r for r in rules if r in self._members or g in self._tabulated[r].lookups] for g in range(GROUPS)
        ]
        self.slots = {key: at for at, key in enumerate((r, g) for g in range(GROUPS) for r in owners[g])}
        usual = sum(bool(own) << group for group, own in enumerate(owners))
        for group, own in enumerate(owners):
            slots = [self._slot(r, group, words + at // 64, 1 << at % 64) for at, r in enumerate(own)]
            span = words, (words := words + -(-len(own) // 64))
            empty = 0, 0.0, 0.0, self._rows["shares"][usual * GROUPS + group]
            self.append("groups", [(*self.append("slots", slots), *span, self.grouping.equal[group], *empty)])
        self.append("member_slots", [self.slots[rule, g] for rule in self._members for g in range(GROUPS)])

    def _slot(self, rule: int, group: int, word: int, bit: int) -> tuple[int, ...]:
        slot = self.slots[rule, group]
        if rule in self._tabulated:
            lookup, gate = self._tabulated[rule].lookups[group], self._tabulated[rule].gate
            self._lookups[slot] = slot, *lookup, *self.gate(gate)
            self._slot_readers.add(slot, self._support(rule))
        return group, self.slots.get((rule, RATES), slot) if self.grouping.is_weighted else slot, word, bit

    def _add_rules(self) -> None:
        uses = self.uses()
        firings = [self._firing(index, uses) for index in range(len(self.model.rules))]
        everything = self._packed(
            EMPTY, [], dict.fromkeys(self._bounds, 0), self.check(), list(self._lookups), self._collisions
        )
        self.append("rules", [*(firings[index] for index, _ in self.slots), everything])

    def _firing(self, index: int, uses: Mapping[int, list[tuple[int, int]]]) -> tuple[Any, ...]:
        changes, updates, shifts = self.changes[index], EMPTY, []
        added = {register: 0 for at in changes for register, _ in uses[at]}
        if is_constant(changes):
            for at, (change, _) in changes.items():
                for register, coefficient in uses[at]:
                    added[register] += coefficient * change
        else:
            updates = self._members[index]
            for update, name in enumerate(self.model.rules[index].updates, updates[0]):
                shifts += [(register, update, c) for register, c in uses[self.model.positions[name]]]
        collisions = [self._collisions[at] for at in self._collision_readers.of(changes)]
        return self._packed(
            updates, shifts, added, self.check(changes), self._slot_readers.of(changes), collisions
        )

    def _packed(
        self,
        updates: Span,
        shifts: list[tuple[int, int, int]],
        added: dict[int, int],
        check: Span,
        stale: list[int],
        collisions: list[Span],
    ) -> tuple[Any, ...]:
        adds = []
        for register, change in [*added.items(), *[(self._constant, 0)] * (layout.FIRST_ADDS - len(added))]:
            low, high = self._bounds.get(register, ALWAYS)
            adds.append((register, change, low, high - low))
        padding = len(self.slots), self._constant, 0, 0, 0
        first: dict[int, tuple[int, ...]] = {}
        further = []
        for lookup in (self._lookups[slot] for slot in stale):
            group, _, word, bit = self._rows["slots"][lookup[0]]
            if group in first or lookup[-2:] != ALWAYS:
                further.append(lookup)
            else:
                first[group] = *lookup[:3], word, bit
        spans = (
            *updates,
            *self.append("shifts", shifts),
            *self.append("adds", adds[layout.FIRST_ADDS :]),
            *check,
            *self.append("lookups", further),
            *self.append("collisions", collisions),
        )
        is_plain = spans[::2] == spans[1::2]
        return adds[: layout.FIRST_ADDS], [first.get(g, padding) for g in range(GROUPS)], is_plain, *spans

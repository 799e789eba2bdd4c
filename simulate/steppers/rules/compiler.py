"""From rules to the arrays of `layout`: for each rule, exactly what has to be redone after it fires."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from asymptotics.algebra.values import Values
from asymptotics.expressions.syntax import Expression, Operation
from asymptotics.models.rules import Rules
from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.scheme import Scheme
from simulate.program.amounts import Amounts, TabulatedRule
from simulate.program.bytecode import MINIMUM, Assembler, Code, folded
from simulate.program.collisions import changes_of, clusters_of, is_constant
from simulate.program.groups import GROUPS, RATES, grouping
from simulate.program.space import LARGEST, Interval, Space, Unsupported, conjuncts
from simulate.steppers.rules import layout

Span = tuple[int, int]
_EMPTY = 0, 0
_ALWAYS = -LARGEST, LARGEST
_TYPES: dict[str, Any] = {
    "rules": layout.RULE, "first_adds": layout.ADD, "first_lookups": layout.FIRST_LOOKUP, "adds": layout.ADD,
    "shifts": layout.SHIFT, "lookups": layout.LOOKUP, "slots": layout.SLOT, "groups": layout.GROUP,
    "clusters": layout.CLUSTER, "members": layout.MEMBER, "member_slots": np.uint32,
    "formulas": layout.FORMULA, "updates": layout.UPDATE, "code": layout.INSTRUCTION,
}  # fmt: skip


class _Step(NamedTuple):
    """A rule's rows in `rules`, `first_adds` and `first_lookups`."""

    rule: tuple[int, ...]
    adds: list[tuple[int, int, int, int]]
    lookups: list[tuple[int, ...]]


class Readers:
    """Which items read each variable."""

    def __init__(self) -> None:
        self._items: dict[int, list[int]] = defaultdict(list)

    def add(self, item: int, support: Iterable[int]) -> None:
        for at in support:
            self._items[at].append(item)

    def of(self, variables: Iterable[int]) -> list[int]:
        return sorted({item for at in variables for item in self._items[at]})


class Compiler:
    """Raises `Unsupported` for a model or scheme that the kernel cannot run exactly."""

    def __init__(self, model: Rules, scheme: Scheme, values: Values) -> None:
        self.model = model
        self.grouping = grouping(scheme, values)
        self.weights: Mapping[int, Expression] = scheme.expressions if isinstance(scheme, RuleWeights) else {}
        self.space = Space(model)
        self.assembler = Assembler(self.space)
        self.amounts = Amounts(self.assembler, values, self.grouping)
        self.changes = [changes_of(rule, self.space) for rule in model.rules]

        self._rows: dict[str, list[Any]] = defaultdict(list)  # By the name of their array.
        self._placed: dict[Code, Span] = {}
        self._tabulated: dict[int, TabulatedRule] = {}
        self._members: dict[int, Span] = {}  # The updates of each.
        self._clusters: list[Span] = []
        #: By rule and group.
        self.slots: dict[tuple[int, int], int] = {}
        self._lookups: dict[int, tuple[int, ...]] = {}  # By slot.
        self._bounds: dict[int, Span] = {}  # By register.
        self._checks: list[Code] = []
        self._slot_readers, self._cluster_readers, self._check_readers = Readers(), Readers(), Readers()

        for cluster in clusters_of(self.changes):
            self._add_cluster(cluster)
        self._add_slots()
        self._add_failure()
        self._constant = self.space.register(())  # Always 0.
        self._add_rules()  # Last, when all the registers are known.

    def program(self) -> layout.Program:
        shares = [
            (int((end if any(row[group + 1 :]) else any(row)) * 2**63), 1 / share if share else 0.0)
            for row in self.grouping.shares
            for group, (share, end) in enumerate(zip(row, accumulate(row), strict=True))
        ]
        return layout.Program(
            **{name: np.array(self._rows[name], dtype) for name, dtype in _TYPES.items()},
            shares=np.array(shares, layout.SHARE),
            cells=self.amounts.table(),
            is_weighted=self.grouping.is_weighted,
            kinds=np.array(self.amounts.kinds, np.int64),
            group_of_kind=np.array(self.grouping.of_kind, np.int64),
            numbers=np.array(self.assembler.numbers, np.int64),
        )

    def _append(self, array: str, rows: Iterable[Any]) -> Span:
        start = len(self._rows[array])
        self._rows[array] += rows
        return start, len(self._rows[array])

    def _code(self, code: Code | None) -> Span:
        if code is not None and code not in self._placed:
            self._placed[code] = self._append("code", code.instructions)
        return _EMPTY if code is None else self._placed[code]

    def _support(self, index: int) -> set[int]:
        rule = self.model.rules[index]
        read = rule.when, rule.rate, self.weights.get(index, rule.rate), *rule.updates.values()
        return self.space.support(*(e.tree for e in read)) | {self.model.positions[n] for n in rule.updates}

    def _add_cluster(self, cluster: list[int]) -> None:
        first = cluster[0]
        if len(cluster) == 1 and self.changes[first] and is_constant(self.changes[first]):
            tabulated = self.amounts.whole_rule(self.model.rules[first], self.weights.get(first))
            if tabulated is not None:
                self._tabulated[first] = tabulated
                return
        self._cluster_readers.add(len(self._clusters), set().union(*map(self._support, cluster)))
        self._clusters.append(self._append("members", list(map(self._member, cluster))))

    def _member(self, index: int) -> tuple[int, ...]:
        rule = self.model.rules[index]

        def formula(expression: Expression) -> int:
            factor, lookup = self.amounts.formula(expression, rule.tag)
            return self._append("formulas", [(*self._code(factor), *lookup)])[0]

        def update(name: str, new: Expression) -> tuple[int, ...]:
            at, code = self.model.positions[name], self.assembler.value(new.tree)
            return *self._code(code), at, code.denominator, self.model.initial[at], *self.space.ranges[at]

        self._members[index] = self._append("updates", [update(*item) for item in rule.updates.items()])
        rate = formula(rule.rate)
        weight = formula(self.weights[index]) if index in self.weights else rate
        return *self._code(self.assembler.condition(rule.when.tree)), *self._members[index], rate, weight

    def _add_slots(self) -> None:
        """A group's slots are consecutive, and so are the words that hold their bits."""
        rules, words = range(len(self.model.rules)), 0
        owners = [
            [r for r in rules if r in self._members or g in self._tabulated[r].lookups] for g in range(GROUPS)
        ]
        self.slots = {key: at for at, key in enumerate((r, g) for g in range(GROUPS) for r in owners[g])}
        for group, own in enumerate(owners):
            slots = [self._slot(r, group, words + at // 64, 1 << at % 64) for at, r in enumerate(own)]
            span = words, (words := words + -(-len(own) // 64))
            self._append("groups", [(*self._append("slots", slots), *span, self.grouping.equal[group])])
        self._append("member_slots", [self.slots[rule, g] for rule in self._members for g in range(GROUPS)])

    def _slot(self, rule: int, group: int, word: int, bit: int) -> tuple[int, ...]:
        slot = self.slots[rule, group]
        if rule in self._tabulated:
            lookup, gate = self._tabulated[rule].lookups[group], self._tabulated[rule].gate
            self._lookups[slot] = slot, *lookup, *(self._relative(gate) if gate else (0, *_ALWAYS))
            self._slot_readers.add(slot, self._support(rule))
        return group, self.slots.get((rule, RATES), slot) if self.grouping.is_weighted else slot, word, bit

    def _relative(self, interval: Interval) -> tuple[int, int, int]:
        """A register and its bounds."""
        origin = self.space.origin(interval.terms)
        return self.space.register(interval.terms), interval.low - origin, interval.high - origin

    def _add_failure(self) -> None:
        """The last state was up, so only the conditions for being up that a rule touches need a test."""
        bounds, checks = [], []
        try:
            for part in conjuncts(self.model.failed.tree, truth=False):
                if (interval := self.space.interval(part)) is not None:
                    bounds.append(self._relative(interval))
                else:
                    checks.append((part, self.assembler.condition(part)))
        except Unsupported:  # One part may be an error where another guards against that.
            whole = Operation("not", (self.model.failed.tree,))
            bounds, checks = [], [(whole, self.assembler.condition(whole))]
        for register, low, high in bounds:
            least, most = self._bounds.get(register, _ALWAYS)
            self._bounds[register] = max(low, least), min(high, most)
        for part, code in checks:
            self._check_readers.add(len(self._checks), self.space.support(part))
            self._checks.append(code)

    def _add_rules(self) -> None:
        uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for terms, register in self.space.registers.items():
            for at, coefficient in terms:
                uses[at].append((register, coefficient))
        steps = [self._step(index, uses) for index in range(len(self.model.rules))]
        everything = self._packed(_EMPTY, [], {}, [], list(self._lookups), self._clusters)
        for rule, adds, lookups in [*(steps[index] for index, _ in self.slots), everything]:
            self._append("rules", [rule])
            self._append("first_adds", adds)
            self._append("first_lookups", lookups)

    def _step(self, index: int, uses: Mapping[int, list[tuple[int, int]]]) -> _Step:
        changes, updates, shifts = self.changes[index], _EMPTY, []
        added = {register: 0 for at in changes for register, _ in uses[at]}
        if is_constant(changes):
            for at, (change, _) in changes.items():
                for register, coefficient in uses[at]:
                    added[register] += coefficient * change
        else:
            updates = self._members[index]
            for update, name in enumerate(self.model.rules[index].updates, updates[0]):
                shifts += [(register, update, c) for register, c in uses[self.model.positions[name]]]
        checks = [self._checks[at] for at in self._check_readers.of(changes)]
        clusters = [self._clusters[at] for at in self._cluster_readers.of(changes)]
        return self._packed(updates, shifts, added, checks, self._slot_readers.of(changes), clusters)

    def _packed(
        self,
        updates: Span,
        shifts: list[tuple[int, int, int]],
        added: dict[int, int],
        checks: list[Code],
        stale: list[int],
        clusters: list[Span],
    ) -> _Step:
        adds = []
        for register, change in [*added.items(), *[(self._constant, 0)] * (layout.FIRST_ADDS - len(added))]:
            low, high = self._bounds.get(register, _ALWAYS)
            adds.append((register, change, low, high - low))
        padding = len(self.slots), self._constant, 0, 0, 0
        first: dict[int, tuple[int, ...]] = {}
        further = []
        for lookup in (self._lookups[slot] for slot in stale):
            group, _, word, bit = self._rows["slots"][lookup[0]]
            if group in first or lookup[-2:] != _ALWAYS:
                further.append(lookup)
            else:
                first[group] = *lookup[:3], word, bit
        spans = (
            *updates,
            *self._append("shifts", shifts),
            *self._append("adds", adds[layout.FIRST_ADDS :]),
            *self._code(folded(MINIMUM, checks) if checks else None),
            *self._append("lookups", further),
            *self._append("clusters", clusters),
        )
        is_plain = spans[::2] == spans[1::2]
        return _Step(
            (is_plain, *spans), adds[: layout.FIRST_ADDS], [first.get(g, padding) for g in range(GROUPS)]
        )

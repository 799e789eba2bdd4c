"""The half of compiling rules that the rules engine and the row engine share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from asymptotics.expressions.syntax import Node, Operation
from asymptotics.models.rules import Rule, Rules
from simulate.program.bytecode import MINIMUM, Assembler, Code, folded
from simulate.program.collisions import changes_of
from simulate.program.interpreter import INSTRUCTION, UPDATE
from simulate.program.space import LARGEST, Interval, Space, Unsupported, conjuncts

#: A start and an end in an array.
Span: TypeAlias = tuple[int, int]
EMPTY = 0, 0
#: Bounds that every register is within.
ALWAYS = -LARGEST, LARGEST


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
    """Gathers the rows of named arrays. Raises `Unsupported` for a model that a kernel cannot run exactly."""

    def __init__(self, model: Rules, is_wide: bool = False) -> None:
        self.model = model
        self.space = Space(model, is_wide)
        self.assembler = Assembler(self.space)
        #: By rule.
        self.changes = [changes_of(rule, self.space) for rule in model.rules]
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._placed: dict[Code, Span] = {}
        self._checks: list[Code] = []
        self._check_readers = Readers()

    def append(self, array: str, rows: Iterable[Any]) -> Span:
        start = len(self._rows[array])
        self._rows[array] += rows
        return start, len(self._rows[array])

    def arrays(self, types: Mapping[str, Any]) -> dict[str, Any]:
        """Those with these names and types, and those that the interpreter reads."""
        self._rows["numbers"] = self.assembler.numbers
        types = {**types, "code": INSTRUCTION, "updates": UPDATE, "numbers": np.int64}
        return {name: np.array(self._rows[name], dtype) for name, dtype in types.items()}

    def code(self, code: Code | None) -> Span:
        if code is not None and code not in self._placed:
            self._placed[code] = self.append("code", code.instructions)
        return EMPTY if code is None else self._placed[code]

    def updates(self, rule: Rule, assemble: Callable[[Node], Code] | None = None) -> Span:
        rows = []
        for name, new in rule.updates.items():
            at, code = self.model.positions[name], (assemble or self.assembler.value)(new.tree)
            rows.append(
                (*self.code(code), at, code.denominator, self.model.initial[at], *self.space.ranges[at])
            )
        return self.append("updates", rows)

    def gate(self, interval: Interval | None) -> tuple[int, int, int]:
        """A register and the bounds within which it is while the interval holds."""
        if interval is None:
            return 0, *ALWAYS
        origin = self.space.origin(interval.terms)
        return self.space.register(interval.terms), interval.low - origin, interval.high - origin

    def split_up_condition(self, into_gates: bool) -> list[tuple[int, int, int]]:
        """Into parts that all hold exactly in the up states. Those not returned as gates go to `check`."""
        gates, checks = [], []
        try:
            for part in conjuncts(self.model.failed.tree, truth=False):
                if into_gates and (interval := self.space.interval(part)) is not None:
                    gates.append(self.gate(interval))
                else:
                    checks.append((part, self.assembler.condition(part)))
        except Unsupported:  # One part may be an error where another guards against that.
            whole = Operation("not", (self.model.failed.tree,))
            gates, checks = [], [(whole, self.assembler.condition(whole))]
        for part, code in checks:
            self._check_readers.add(len(self._checks), self.space.support(part))
            self._checks.append(code)
        return gates

    def check(self, changed: Iterable[int] | None = None) -> Span:
        """Code for those parts. A step from an up state needs only the ones that read what it changed."""
        checks = (
            self._checks if changed is None else [self._checks[at] for at in self._check_readers.of(changed)]
        )
        return self.code(folded(MINIMUM, checks) if checks else None)

    def uses(self) -> dict[int, list[tuple[int, int]]]:
        """The registers so far in which each variable is a term, with its coefficient."""
        uses = defaultdict(list)
        for terms, register in self.space.registers.items():
            for at, coefficient in terms:
                uses[at].append((register, coefficient))
        return uses

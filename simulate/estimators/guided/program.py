"""The rules, causes and features as arrays, and what both kernels do with them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Values
from asymptotics.expressions.syntax import Operation
from asymptotics.measures.listing import total_rate
from asymptotics.models.rules import Rules
from simulate.estimators.guided.causes import causes_of
from simulate.estimators.guided.dependencies import Dependencies
from simulate.estimators.guided.sums import Feature, sums_in, whole_form
from simulate.estimators.guided.totals import totals_in
from simulate.kernels.parts import lean_part, rarely
from simulate.program.collisions import is_constant
from simulate.program.floats import operations_address
from simulate.program.interpreter import AT, INTEGER, Records, evaluate, record, span
from simulate.program.space import Unsupported
from simulate.steppers.row.compiler import RowCompiler
from simulate.steppers.row.layout import SPAN, RowProgram
from simulate.steppers.row.moves import fire, is_jump, rate_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

#: In place of the index of a cause: a return to the initial state, any failure, and nothing.
RETURN, ANY, NOTHING = -1, -2, -3
#: In place of a cell, in the table of keys.
FREE = -1

#: A key is the sum of its terms: each is a multiplier times a register, held from `low` to `high`. If it has
#: a `table`, the register counts from that place in the tables, and the entry there stands for it.
TERM = record(
    ("register", AT), ("table", AT), ("low", INTEGER), ("high", INTEGER), ("multiplier", np.uint64),
    ("change", INTEGER),
)  # fmt: skip
#: What the rules in `members` do to the key: they add `shift`, and change each of `terms` by its `change`.
#: If its one rule `varies`, the key is worked out anew.
EFFECT = record(("shift", np.uint64), *span("terms"), *span("members"), ("varies", np.bool_))
PLACE = record(("key", np.uint64), ("cell", INTEGER))


class Walker(NamedTuple):
    """What one thread writes. The `state` is its registers followed by the row engine's key."""

    state: Integers
    registers: Integers
    key: Integers
    stack: Integers
    changes: Integers
    floats_at: int
    #: By rule, and by effect.
    rates: Floats
    sums: Floats


class Cells(NamedTuple):
    """From states to the cells of one guide."""

    #: The first so many make the key.
    terms: Records
    in_key: int
    tables: Integers
    effects: Records
    #: The rules in the order of their effects, and each one's effect.
    members: NDArray[np.uint32]
    effect_of: NDArray[np.uint32]
    #: Open addressing. Its length is a power of 2.
    places: Records


class Program:
    """Raises `Unsupported` for rules that cannot be compiled, or with rates beyond the range of floats."""

    def __init__(self, model: Rules, eps: Fraction | None) -> None:
        values = Values(eps)
        try:
            compiler, self._in_floats = RowCompiler(model, values), False
        except Unsupported:
            compiler, self._in_floats = RowCompiler(model, values, in_floats=True), True
        self.model, self.space, self._changes = model, copy(compiler.space), compiler.changes
        self.space.totals = totals_in(self._changes)  # The copy shares the compiler's registers.
        self.dependencies = Dependencies(self.space, self._changes)
        causes = [Operation("and", cause) for cause in causes_of(self.space)]
        try:
            codes = list(map(compiler.assembler.condition, causes))
        except Unsupported:  # One part may be an error where another guards against that.
            causes = [Operation("and", (model.failed.tree,))]
            codes = [compiler.assembler.condition(model.failed.tree)]
        #: By cause: its code, and the sums that it compares.
        self.causes = np.array(list(map(compiler.code, codes)), SPAN)
        self.sums = [sums_in(cause, self.space, tabulates=True) for cause in causes]
        for each in (*self.sums, *self.dependencies.sums):
            summands = (summand for own in each for summand in (*own.feature, own.edge) if summand)
            for form in dict.fromkeys(summand.form for summand in summands):
                self.space.register(form)
        self.rows = compiler.program(compiler.order_unit, needs_leads=False)
        if self.rows.cells["rate_power"].any():
            raise Unsupported
        self.initial = np.array([0] * len(self.space.registers) + compiler.key, np.int64)
        self._fixed_changes, self.eps = compiler.fixed_changes, eps
        #: Out of the initial state.
        self.first_rate = float(values(total_rate(model.transitions(model.initial))))

    def walker(self) -> Walker:
        state, registers = self.initial.copy(), len(self.space.registers)
        return Walker(
            state,
            state[:registers],
            state[registers:],
            np.zeros(len(self.rows.code) + 1, np.int64),
            np.array(self._fixed_changes, np.int64),
            operations_address() if self._in_floats else 0,
            np.zeros(len(self.model.rules)),
            np.zeros(len(self.model.rules)),
        )

    def cells(self, features: Sequence[Feature], capacity: int) -> Cells:
        """With an empty table for so many."""
        multipliers = np.random.SeedSequence(0).generate_state(len(features), np.uint64).tolist()
        terms: list[tuple[int, ...]] = []
        uses, is_free, tables, starts = defaultdict(list), [], [np.zeros(1, np.int64)], {b"": 0}
        for feature, multiplier in zip(features, multipliers, strict=True):
            for summand in feature:
                form, low, high, weight, table = summand
                for at, coefficient in form:
                    uses[at].append((len(terms), coefficient))
                if table not in starts:
                    starts[table] = sum(map(len, tables))
                    tables.append(summand.entries)
                whole = whole_form(self.space, form)
                start = starts[table] - whole.low if table else 0
                terms.append(
                    (self.space.registers[form], start, low, high, multiplier * int(weight) % 2**64, 0)
                )
                is_free.append(not table and (whole.low, whole.high) == (low, high))
        count = len(terms)
        alike: dict[tuple[int, tuple[tuple[int, int], ...], int | None], list[int]] = defaultdict(list)
        for rule, own in enumerate(self._changes):
            changes = {at: change for at, change in own.items() if at in uses}
            moved: dict[int, int] = defaultdict(int)
            for at, (change, _) in changes.items():
                for term, coefficient in uses[at]:
                    moved[term] += coefficient * change
            shift = sum(terms[term][-2] * change for term, change in moved.items() if is_free[term]) % 2**64
            held = tuple((term, change) for term, change in moved.items() if not is_free[term])
            alike[shift, held, None if is_constant(changes) else rule].append(rule)
        effects, members = list[tuple[int, ...]](), list[int]()
        effect_of = np.zeros(len(self._changes), np.uint32)
        for (shift, held, varying), rules in alike.items():
            effect_of[rules] = len(effects)
            spans = len(terms), len(terms) + len(held), len(members), len(members) + len(rules)
            effects.append((shift, *spans, varying is not None))
            terms += [(*terms[term][:-1], change) for term, change in held]
            members += rules
        arrays = np.array(effects, EFFECT), np.array(members, np.uint32), effect_of
        return Cells(np.array(terms, TERM), count, np.concatenate(tables), *arrays, table_of([], capacity))


def table_of(entries: Sequence[tuple[int, int]], capacity: int) -> Records:
    """Keys and their cells, each where `place_of` looks for it."""
    places, taken = np.zeros(2 << capacity.bit_length(), PLACE), {}
    for entry in entries:
        at = (entry[0] >> 32) % len(places)
        while at in taken:
            at = (at + 1) % len(places)
        taken[at] = entry
    places["cell"] = FREE
    places[list(taken)] = np.array(list(taken.values()), PLACE)
    return places


@lean_part
def rate_now(program: RowProgram, walker: Any, index: int) -> float:
    """0 for a rule that would change nothing, and NaN if the model is wrong."""
    rule = program.rules[index]
    rate = rate_of(program, walker, rule)[0]
    return 0.0 if rate > 0 and not (rule.is_fixed or is_jump(walker, rule)) else rate


@lean_part
def _held(cells: Cells, term: Any, value: int) -> int:
    if rarely(term.table != 0):
        value = cells.tables[min(max(term.table + value, 0), len(cells.tables) - 1)]
    return int(min(max(value, term.low), term.high))


@lean_part
def key_now(cells: Cells, walker: Walker) -> Any:
    key = np.uint64(0)
    for at in range(cells.in_key):
        term = cells.terms[at]
        key += term.multiplier * np.uint64(_held(cells, term, walker.registers[term.register]))
    return key


@lean_part
def key_after(program: RowProgram, cells: Cells, walker: Any, index: int, key: Any) -> Any:
    effect = cells.effects[cells.effect_of[index]]
    if rarely(effect.varies):
        fire(program, walker, program.rules[index], 1)
        key = key_now(cells, walker)
        fire(program, walker, program.rules[index], -1)
        return key
    for at in range(effect.terms_start, effect.terms_end):
        term = cells.terms[at]
        value = walker.registers[term.register]
        rise = _held(cells, term, value + term.change) - _held(cells, term, value)
        key += term.multiplier * np.uint64(rise)
    return key + effect.shift


@lean_part
def place_of(cells: Cells, key: Any) -> Any:
    """The key's place, or the free one where it would go."""
    mask = np.uint64(len(cells.places) - 1)
    at = (key >> np.uint64(32)) & mask
    while cells.places[at].key != key and cells.places[at].cell != FREE:
        at = (at + np.uint64(1)) & mask
    return cells.places[at]


@lean_part
def holds(program: RowProgram, walker: Walker, cause: Any) -> bool:
    return evaluate(program, walker, cause.items_start, cause.items_end) != 0


@lean_part
def displaced(program: RowProgram, walker: Walker) -> int:
    """How many variables are away from their initial values."""
    count = 0
    for at in range(len(program.variables)):
        count += walker.registers[at] != 0
    return count

"""The exact value of an expression in every state of a batch.

Whole numbers are worked on as arrays. Any other operation is done by the model's own evaluator, once for each
distinct choice of operands. So nothing is rounded, and an expression fails here only if it fails in a state.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache, reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from asymptotics import budget
from asymptotics.algebra.quantities import Quantity
from asymptotics.errors import LimitError
from asymptotics.explicit import limits
from asymptotics.explicit.packing import LARGEST, Array, Batch
from asymptotics.expressions.evaluation import COMPARISONS, Evaluator, Scope, Value
from asymptotics.expressions.syntax import Expression, Name, Node, Operation, names

#: For each operator on whole numbers: the function, and the size of its result from those of its operands.
_ON_ARRAYS: dict[str, tuple[Callable[..., Any], Callable[[list[int]], int]]] = {
    "+": (operator.add, sum),
    "*": (operator.mul, prod),
    "min": (np.minimum, max),
    "max": (np.maximum, max),
    "negative": (operator.neg, max),
    "not": (np.logical_not, lambda _: 1),
    **{name: (compare, lambda _: 1) for name, compare in COMPARISONS.items()},
}
#: Of one exact operation, and of turning its result into a rate.
_EXACT_WORK = 25_000


class TooManyValuesError(LimitError):
    """The expressions take too many different values."""


class ValueColumn(NamedTuple):
    """Whole numbers of at most `size`, or else positions in `values`. One entry may stand for all."""

    entries: Array
    values: Sequence[Value] | None = None
    size: int = 0

    def tabulated(self) -> tuple[Array, Sequence[Value]]:
        """Positions in a list of values, each of which occurs."""
        if self.values is not None:
            return self.entries, self.values
        values, positions = distinct(self.entries)
        return positions, values.tolist()

    def mapped(self, function: Callable[[Value], Any], kind: type, count: int) -> Array:
        positions, values = self.tabulated()
        return _filled(np.array([function(value) for value in values], kind).take(positions), count)


Reader = Callable[[Batch], ValueColumn]


def distinct(numbers: Array) -> tuple[Array, Array]:
    """The values that occur, and the position of each number among them."""
    if len(numbers) == 1:
        return numbers.astype(np.int64), np.zeros(1, np.int64)
    low = int(numbers.min())
    if int(numbers.max()) - low > 4 * len(numbers) + 1000:
        return np.unique(numbers, return_inverse=True)
    shifted = np.subtract(numbers, low, dtype=np.int64)
    occurs = np.bincount(shifted) > 0
    return np.flatnonzero(occurs) + low, (np.cumsum(occurs) - 1).take(shifted)


class Columns:
    """Compiles expressions. What it returns takes a batch of one state or more."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._positions = {name: position for position, name in enumerate(scope.variables)}
        self._results: dict[tuple[Any, ...], Value] = {}
        self._monomials: dict[tuple[Any, ...], Quantity] = {}

    def condition(self, node: Node) -> Callable[[Batch], Array]:
        read = self.reader(node)

        def holds(batch: Batch) -> Array:
            column = read(batch)
            if column.values is not None:
                column = self._exactly("!=", [column, _column([0])])
            return _filled(column.entries.astype(bool, copy=False), len(batch))

        return holds

    def reader(self, node: Node) -> Reader:
        if names(node).isdisjoint(self._positions):
            # Not before it is needed: a guard may keep a faulty constant from ever being used.
            constant = cache(lambda: _column([self._scope.value(Expression(node, ""))]))
            return lambda _: constant()
        if isinstance(node, Name):
            position = self._positions[node.name]
            return lambda batch: _variable(batch, position)
        assert isinstance(node, Operation)
        name = node.operator
        if name in ("and", "or"):
            return _short_circuit(name == "or", [self.condition(operand) for operand in node.operands])
        first, *rest = map(self.reader, node.operands)
        if not rest:
            return lambda batch: self._apply(name, [first(batch)])
        return lambda batch: reduce(
            lambda left, read: self._apply(name, [left, read(batch)]), rest, first(batch)
        )

    def _apply(self, name: str, operands: list[ValueColumn]) -> ValueColumn:
        if name in _ON_ARRAYS and all(operand.values is None for operand in operands):
            function, size_of = _ON_ARRAYS[name]
            if (size := size_of([operand.size for operand in operands])) < LARGEST:
                return ValueColumn(
                    function(*(c.entries.astype(np.int64, copy=False) for c in operands)), None, size
                )
        return self._exactly(name, operands)

    def _exactly(self, name: str, operands: list[ValueColumn]) -> ValueColumn:
        positions, values = operands[0].tabulated()
        cases: list[tuple[Value, ...]] = [(value,) for value in values]
        for operand in operands[1:]:
            own, values = operand.tabulated()
            if len(values) == 1:
                cases = [(*case, values[0]) for case in cases]
            else:
                pairs, positions = distinct(positions * len(values) + own)
                cases = [(*cases[pair // len(values)], values[pair % len(values)]) for pair in pairs.tolist()]
        results = _column([self._result(name, case) for case in cases])
        return results._replace(entries=results.entries.take(positions))

    def _result(self, name: str, operands: tuple[Value, ...]) -> Value:
        key = (name, *operands)
        if key not in self._results:
            if len(self._results) >= limits.EXACT_OPERATIONS:
                raise TooManyValuesError(
                    f"the model's expressions take more than {limits.EXACT_OPERATIONS:,} different values, "
                    "which is the limit for listing it; `estimate` can still simulate it"
                )
            budget.spend(_EXACT_WORK)
            value = _operation(name, len(operands))(operands)  # type: ignore[arg-type]
            if (
                isinstance(value, Quantity)
                and value.operator == "monomial"
                and type(value.coefficient) is fmpq
            ):
                value = self._monomials.setdefault((value.order, value.coefficient), value)
            self._results[key] = value
        return self._results[key]


@cache
def _operation(name: str, count: int) -> Evaluator:
    operands = ("left", "right")[:count]
    return Scope({}, operands).evaluator(Expression(Operation(name, tuple(map(Name, operands))), name))


def _column(values: list[Value]) -> ValueColumn:
    whole = [value for value in values if isinstance(value, int)]
    if len(whole) == len(values) and (size := max(map(abs, whole))) < LARGEST:
        return ValueColumn(np.array(whole, np.int64), None, size)
    known: dict[Value, int] = {}
    positions = [known.setdefault(value, len(known)) for value in values]
    return ValueColumn(np.array(positions, np.int64), list(known))


def _variable(batch: Batch, position: int) -> ValueColumn:
    values, field = batch.variable(position), batch.packing.fields[position]
    return ValueColumn(
        values, None, abs(field.offset) + field.mask if field.mask >= 0 else int(abs(values).max())
    )


def _short_circuit(settles: bool, operands: list[Callable[[Batch], Array]]) -> Reader:
    """An operand is evaluated only in the states that those before it left open."""

    def read(batch: Batch) -> ValueColumn:
        result, still_open = np.full(len(batch), settles), np.arange(len(batch))
        for holds in operands:
            kept = np.flatnonzero(holds(batch) != settles)
            if len(kept) < len(batch):
                batch, still_open = batch.take(kept), still_open.take(kept)
            if not len(kept):
                break
        result[still_open] = not settles
        return ValueColumn(result, None, 1)

    return read


def _filled(entries: Array, count: int) -> Array:
    return entries if len(entries) == count else entries.repeat(count)

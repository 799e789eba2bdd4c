"""The stack machine's operations on floats, for what has no integer code, such as an importance function.

A value is two words on the stack: the bits of a numerator and of a positive denominator, both floats. So
arithmetic and comparisons are exact while those stay below 2^53, and have the accuracy of floats beyond. An
error is NaN, which `and` and `or` drop wherever the model's own evaluator would not have looked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import exp, nan

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, wide
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import Expression, Name, Node, Operation, names
from simulate.kernels.parts import lean_part
from simulate.kernels.subroutines import Subroutine
from simulate.program.bytecode import FROM_INTEGER, LOAD, PUSH, TO_FLOAT, TO_INTEGER, Code
from simulate.program.space import LARGEST, Space, Unsupported

_EXACT, _SMALL = 2.0**53, 2**31
NEGATIVE, NOT, EXP, SQRT = range(11, 15)
PLUS, TIMES, DIVIDE, POWER, AND, OR, MIN, MAX, LESS, AT_MOST, MORE, AT_LEAST, EQUAL, UNEQUAL = range(15, 29)
_OPERATORS = "negative not exp sqrt + * / ^ and or min max < <= > >= == !="
_CODES = dict(zip(_OPERATORS.split(), range(NEGATIVE, UNEQUAL + 1), strict=True))


class FloatAssembler:
    """Its code takes eps at its value. It reads the first registers: each variable less its `origin`.

    With a `space`, a sum of variables is read from a register of its own.
    """

    def __init__(
        self, scope: Scope, origin: Sequence[int], values: Values, space: Space | None = None
    ) -> None:
        self._scope, self._values, self._space = scope, values, space
        self._loads = {name: (LOAD, at, origin[at]) for at, name in enumerate(scope.variables)}

    def number(self, node: Node) -> Code:
        """Code for `evaluate_float`."""
        return Code((*self._instructions(node), (TO_FLOAT, 0, 0)), -LARGEST, LARGEST)

    def integer(self, node: Node) -> Code:
        """Code that leaves `LARGEST` unless the value is whole."""
        return Code((*self._instructions(node), (TO_INTEGER, 0, 0)), -LARGEST, LARGEST)

    def _instructions(self, node: Node) -> Iterator[tuple[int, int, int]]:
        if names(node).isdisjoint(self._loads):
            yield from ((PUSH, to_bits(part), 0) for part in self._constant(node))
        elif load := self._loads[node.name] if isinstance(node, Name) else self._sum(node):
            yield from (load, (FROM_INTEGER, 0, 0))
        elif isinstance(node, Operation):
            for position, operand in enumerate(node.operands):
                yield from self._instructions(operand)
                if position or _CODES[node.operator] < PLUS:
                    yield _CODES[node.operator], 0, 0

    def _sum(self, node: Node) -> tuple[int, int, int] | None:
        if not (space := self._space) or not (form := space.linear(node)) or len(form.terms) < 2:
            return None
        if form.denominator != 1 or max(abs(form.constant), *(abs(c) for _, c in form.terms)) > _SMALL:
            return None
        with suppress(Unsupported):
            return LOAD, space.register(form.terms), space.origin(form.terms) + form.constant
        return None

    def _constant(self, node: Node) -> tuple[float, float]:
        try:
            value = self._scope.value(Expression(node, ""))
        except RareproofError:
            return nan, 1
        rational = plain(value)
        if rational is not None and max(abs(rational.numerator), rational.denominator) < _EXACT:
            return rational.numerator, rational.denominator
        ball = self._values(Quantity.of(value))
        return float(wide(ball)) if ball.is_finite() else nan, 1


@lean_part
def to_bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@lean_part
def from_bits(word: int) -> float:
    return float(np.int64(word).view(np.float64))


def operations_address() -> int:
    """For the field `floats_at` of whatever runs such code. Other runs are spared compiling it."""
    return _operate.address(np.zeros(1, np.int64), 0, 0)


@Subroutine
def _operate(stack: NDArray[np.int64], last: int, operation: int) -> int:
    """Carry out an operation on the stack, whose last word is at `last`. Returns where that then is."""
    if operation == FROM_INTEGER:
        stack[last], stack[last + 1] = to_bits(float(stack[last])), to_bits(1.0)
        return last + 1
    top, bottom = from_bits(stack[last - 1]), from_bits(stack[last])
    if operation <= TO_INTEGER:
        value = top / bottom
        whole = int(value) if abs(value) < _EXACT and value == np.floor(value) else LARGEST
        stack[last - 1] = whole if operation == TO_INTEGER else to_bits(value)
        return last - 1
    if operation < PLUS:
        top, bottom = _unary(operation, top, bottom)
    else:
        last -= 2
        top, bottom = _binary(operation, from_bits(stack[last - 1]), from_bits(stack[last]), top, bottom)
        if bottom > _EXACT:
            top, bottom = top / bottom, 1.0
    stack[last - 1], stack[last] = to_bits(top), to_bits(bottom)
    return last


@lean_part
def _unary(code: int, top: float, bottom: float) -> tuple[float, float]:
    if code == NEGATIVE:
        return -top, bottom
    if code == NOT:
        return 1.0 - _truth(top), 1.0
    return (exp(top / bottom), 1.0) if code == EXP else (np.sqrt(top * bottom), bottom)


@lean_part
def _truth(value: float) -> float:
    return value if value != value else 1.0 if value != 0 else 0.0


@lean_part
def _binary(code: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """a/b with c/d."""
    if code == PLUS:
        return (a + c, b) if b == d else (a * d + c * b, b * d)
    if code == TIMES:
        return a * c, b * d
    if code in (AND, OR):
        return _truth(c if _truth(a) == (1.0 if code == AND else 0.0) else a), 1.0
    if a != a or c != c:
        return nan, 1.0
    if code == DIVIDE:
        return (nan, 1.0) if c == 0 else (a * d * np.sign(c), b * abs(c))
    if code == POWER:
        return _power(a, b, c / d)
    left, right = a * d, c * b
    if code <= MAX:
        return (a, b) if (left < right) == (code == MIN) else (c, d)
    if left == right:
        return 1.0 if code in (AT_MOST, AT_LEAST, EQUAL) else 0.0, 1.0
    return 1.0 if code == UNEQUAL or (code != EQUAL and (left < right) == (code <= AT_MOST)) else 0.0, 1.0


@lean_part
def _power(top: float, bottom: float, exponent: float) -> tuple[float, float]:
    if exponent < 0:
        if top == 0:
            return nan, 1.0
        top, bottom, exponent = bottom * np.sign(top), abs(top), -exponent
    if max(abs(top), bottom) ** exponent > _EXACT:
        return (top / bottom) ** exponent, 1.0
    return top**exponent, bottom**exponent

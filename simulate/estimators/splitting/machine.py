"""Expressions as code for a stack machine, for states that were not listed.

A value is a numerator over a positive denominator, both floats. So arithmetic and comparisons are exact
while those stay below 2^53, and have the accuracy of floats beyond. An error is NaN, which `and` and `or`
drop wherever the model's own evaluator would not have looked.
"""

from __future__ import annotations

from math import exp, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, wide
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import Expression, Name, Node, Operation, names
from simulate.kernels.compilation import lean_part, lean_routine

_EXACT = 2.0**53
CONSTANT, VARIABLE, NEGATIVE, NOT, EXP, SQRT = range(6)
ADD, MULTIPLY, DIVIDE, POWER, AND, OR, MIN, MAX, LESS, AT_MOST, MORE, AT_LEAST, EQUAL, UNEQUAL = range(6, 20)
_OPERATORS = "negative not exp sqrt + * / ^ and or min max < <= > >= == !="
_CODES = dict(zip(_OPERATORS.split(), range(NEGATIVE, UNEQUAL + 1), strict=True))
_INSTRUCTION = np.dtype([("code", np.int32), ("position", np.int32), ("top", float), ("bottom", float)])


class Program(NamedTuple):
    instructions: NDArray[np.void]
    #: Expression i is the instructions from `starts[i]` to `starts[i + 1]`.
    starts: NDArray[np.int64]


class Assembler:
    def __init__(self, scope: Scope, values: Values) -> None:
        self._scope, self._values = scope, values
        self._positions = {name: position for position, name in enumerate(scope.variables)}
        self._instructions: list[tuple[int, int, float, float]] = []
        self._starts = [0]
        #: Of the stack.
        self.depth = 1

    def add(self, node: Node) -> int:
        """The number by which `evaluate` knows the expression."""
        self._emit(node, 1)
        self._starts.append(len(self._instructions))
        return len(self._starts) - 2

    def program(self) -> Program:
        return Program(np.array(self._instructions, _INSTRUCTION), np.array(self._starts, np.int64))

    def _emit(self, node: Node, depth: int) -> None:
        self.depth = max(self.depth, depth)
        if not names(node) & self._positions.keys():
            self._instructions.append((CONSTANT, 0, *self._constant(node)))
        elif isinstance(node, Name):
            self._instructions.append((VARIABLE, self._positions[node.name], 0, 1))
        elif isinstance(node, Operation):
            instruction = _CODES[node.operator], 0, 0, 1
            self._emit(node.operands[0], depth)
            if instruction[0] < ADD:
                self._instructions.append(instruction)
            for operand in node.operands[1:]:
                self._emit(operand, depth + 1)
                self._instructions.append(instruction)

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


@lean_routine
def evaluate(
    program: Program, expression: int, state: NDArray[np.int64], stack: NDArray[np.float64]
) -> float:
    top, bottom, depth = 0.0, 1.0, 0
    for at in range(program.starts[expression], program.starts[expression + 1]):
        instruction = program.instructions[at]
        code = instruction["code"]
        if code <= VARIABLE:
            stack[depth, 0], stack[depth, 1] = top, bottom
            depth += 1
            top = instruction["top"] if code == CONSTANT else float(state[instruction["position"]])
            bottom = instruction["bottom"]
        elif code < ADD:
            top, bottom = _unary(code, top, bottom)
        else:
            depth -= 1
            top, bottom = _binary(code, stack[depth, 0], stack[depth, 1], top, bottom)
            if bottom > _EXACT:
                top, bottom = top / bottom, 1.0
    return top / bottom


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
    if code == ADD:
        return (a + c, b) if b == d else (a * d + c * b, b * d)
    if code == MULTIPLY:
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

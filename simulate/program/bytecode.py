"""Guards, updates and conditions as code for a stack machine on 64-bit integers.

A rational value is an integer over a denominator that is known beforehand, and the range of every
intermediate value is known too, so the code is exact and cannot overflow or fail. What the machine has no
instruction for is looked up in a table that the model's own evaluator fills.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from math import lcm
from typing import NamedTuple

from asymptotics.expressions.evaluation import COMPARISONS, plain
from asymptotics.expressions.syntax import Node, Number, Operation
from simulate.program.space import LARGEST, Linear, Space, Unsupported, solutions
from simulate.program.tabulation import tabulated

#: PUSH a; LOAD register a, plus b; LOOKUP number b + register a; WITHIN a to b; and four on two operands.
PUSH, LOAD, LOOKUP, WITHIN, ADD, MULTIPLY, MINIMUM, MAXIMUM = range(8)
#: The conversions to and from the values of `floats`, whose other operations have the numbers after these.
FROM_INTEGER, TO_FLOAT, TO_INTEGER = range(8, 11)

_LARGEST_POWER = 8
_COMBINE: dict[int, Callable[[int, int], int]] = {ADD: int.__add__, MINIMUM: min, MAXIMUM: max}


class Code(NamedTuple):
    """It leaves an integer from `low` to `high`, which stands for that integer over `denominator`."""

    instructions: tuple[tuple[int, int, int], ...]
    low: int
    high: int
    denominator: int = 1


def _checked(code: Code) -> Code:
    if max(-code.low, code.high, code.denominator) > LARGEST:
        raise Unsupported
    return code


def constant(value: int, denominator: int = 1) -> Code:
    return _checked(Code(((PUSH, value, 0),), value, value, denominator))


def multiplied(left: Code, right: Code) -> Code:
    ends = [a * b for a in (left.low, left.high) for b in (right.low, right.high)]
    instructions = (*left.instructions, *right.instructions, (MULTIPLY, 0, 0))
    return _checked(Code(instructions, min(ends), max(ends), left.denominator * right.denominator))


def folded(operation: int, parts: Sequence[Code]) -> Code:
    """The sum, the least or the greatest of the parts."""
    denominator = lcm(*(part.denominator for part in parts))
    combine = _COMBINE[operation]

    def common(part: Code) -> Code:
        factor = denominator // part.denominator
        return part if factor == 1 else multiplied(part, constant(factor, factor))

    def pair(left: Code, right: Code) -> Code:
        instructions = (*left.instructions, *right.instructions, (operation, 0, 0))
        return _checked(
            Code(instructions, combine(left.low, right.low), combine(left.high, right.high), denominator)
        )

    return reduce(pair, map(common, parts))


def _within(code: Code, low: int, high: int) -> Code:
    return Code((*code.instructions, (WITHIN, low, high)), 0, 1)


class Assembler:
    def __init__(self, space: Space) -> None:
        self.space = space
        #: The tables that LOOKUP reads, end to end.
        self.numbers: list[int] = []

    def condition(self, node: Node) -> Code:
        """Code that leaves 1 or 0."""
        code = self.value(node)
        is_truth = code.low >= 0 and code.high <= 1 and code.denominator == 1
        return code if is_truth else _within(_within(code, 0, 0), 0, 0)

    def value(self, node: Node) -> Code:
        try:
            return self._computed(node)
        except Unsupported:
            return self._tabulated(node)

    def _computed(self, node: Node) -> Code:
        if (form := self.space.linear(node)) is not None:
            return self._loaded(form)
        if not isinstance(node, Operation):
            raise Unsupported
        if node.operator not in (*COMPARISONS, "not", "and", "or"):
            return self._arithmetic(node.operator, node.operands)
        if (interval := self.space.interval(node)) is not None:
            return _within(self._loaded(Linear(interval.terms, 0)), interval.low, interval.high)
        return self._logic(node.operator, node.operands)

    def _loaded(self, form: Linear) -> Code:
        if not form.terms:
            return constant(form.constant, form.denominator)
        low, high = self.space.extent(form.terms)
        load = LOAD, self.space.register(form.terms), self.space.origin(form.terms) + form.constant
        return _checked(Code((load,), low + form.constant, high + form.constant, form.denominator))

    def _logic(self, operator: str, operands: Sequence[Node]) -> Code:
        if operator in ("and", "or"):
            return folded(MINIMUM if operator == "and" else MAXIMUM, list(map(self.condition, operands)))
        if operator == "not":
            return _within(self.value(operands[0]), 0, 0)
        gap = self._computed(Operation("+", (operands[0], Operation("negative", (operands[1],)))))
        if operator == "!=":
            return _within(_within(gap, 0, 0), 0, 0)
        return _within(gap, *solutions(operator, 0, gap.low, gap.high))

    def _arithmetic(self, operator: str, operands: Sequence[Node]) -> Code:
        if operator in ("+", "min", "max"):
            return folded(
                {"+": ADD, "min": MINIMUM, "max": MAXIMUM}[operator], list(map(self.value, operands))
            )
        if operator == "*":
            return reduce(multiplied, map(self.value, operands))
        if operator == "negative":
            return multiplied(self.value(operands[0]), constant(-1))
        second = self.space.linear(operands[-1])
        if operator in ("/", "^") and second is not None and not second.terms:
            number = Fraction(second.constant, second.denominator)
            if operator == "/" and number:
                return multiplied(self.value(operands[0]), self.value(Number(1 / number)))
            if operator == "^" and number in range(1, _LARGEST_POWER + 1):
                return reduce(multiplied, [self.value(operands[0])] * int(number))
        raise Unsupported

    def _tabulated(self, node: Node) -> Code:
        """Refused if any cell is an error, which leaves it to a larger part that guards against that."""
        register, offset, cells = tabulated(node, self.space)
        values = [number for cell in cells if cell is not None and (number := plain(cell)) is not None]
        if len(values) < len(cells):
            raise Unsupported
        denominator = lcm(*(value.denominator for value in values))
        numbers = [int(value * denominator) for value in values]
        lookup = LOOKUP, register, len(self.numbers) + offset
        code = _checked(Code((lookup,), min(numbers), max(numbers), denominator))
        self.numbers += numbers
        return code

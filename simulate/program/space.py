"""The variables of a model with their ranges, and linear forms in them.

The kernel keeps each form that it needs in a *register*, as its distance from the form's initial value,
and a step adds to the registers that it changes. So a sum over all variables costs one addition, and so
does the position in a table. A condition that says "this form lies in this interval" costs one test.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import lcm, prod
from typing import NamedTuple, TypeAlias

from asymptotics.algebra.coefficients import Rational
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import COMPARISONS, plain
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation, names
from asymptotics.models.rules import Rules, Values
from simulate import limits

#: Pairs of a variable's position and its coefficient, in order.
Terms: TypeAlias = tuple[tuple[int, int], ...]

#: No integer in the kernel is larger, so a sum or difference of two fits 64 bits.
LARGEST = 2**62 - 1


class Unsupported(Exception):
    """An engine cannot do this exactly, so the model runs in another, and at last from a table."""


class Linear(NamedTuple):
    """(Σ coefficient · variable + constant) / denominator."""

    terms: Terms
    constant: int
    denominator: int = 1

    @staticmethod
    def of(value: Rational) -> Linear:
        return Linear((), value.numerator, value.denominator)

    def scaled(self, factor: Rational) -> Linear:
        terms = tuple((at, c * factor.numerator) for at, c in self.terms if factor)
        return Linear(terms, self.constant * factor.numerator, self.denominator * factor.denominator)


def added(parts: Sequence[Linear]) -> Linear:
    denominator = lcm(*(part.denominator for part in parts))
    terms: dict[int, int] = {}
    for part in parts:
        for at, coefficient in part.terms:
            terms[at] = terms.get(at, 0) + coefficient * (denominator // part.denominator)
    constant = sum(part.constant * (denominator // part.denominator) for part in parts)
    return Linear(tuple(sorted((at, c) for at, c in terms.items() if c)), constant, denominator)


class Interval(NamedTuple):
    """The condition low ≤ Σ coefficient · variable ≤ high."""

    terms: Terms
    low: int
    high: int


def conjuncts(node: Node, truth: bool = True) -> Iterator[Node]:
    """Conditions that all hold exactly when `node` has this truth value."""
    if isinstance(node, Operation) and node.operator == "not":
        yield from conjuncts(node.operands[0], not truth)
    elif isinstance(node, Operation) and node.operator == ("and" if truth else "or"):
        for operand in node.operands:
            yield from conjuncts(operand, truth)
    else:
        yield node if truth else Operation("not", (node,))


class Space:
    def __init__(self, model: Rules, is_wide: bool = False) -> None:
        self.model = model
        reach = limits.WIDE_REACH if is_wide else limits.VARIABLE_REACH
        self.ranges = [
            (
                v.initial - reach if v.minimum is None else max(v.minimum, v.initial - reach),
                v.initial + reach if v.maximum is None else min(v.maximum, v.initial + reach),
            )
            for v in model.variables
        ]
        #: The first registers are the variables themselves.
        self.registers: dict[Terms, int] = {((at, 1),): at for at in range(len(self.ranges))}
        #: Variables that are read as a form in others, which always moves with them.
        self.totals: dict[int, Terms] = {}

    def register(self, terms: Terms) -> int:
        if sum(abs(c) * max(1, *map(abs, self.ranges[at])) for at, c in terms) > LARGEST // 2:
            raise Unsupported
        return self.registers.setdefault(terms, len(self.registers))

    def origin(self, terms: Terms) -> int:
        """The value that a register's 0 stands for."""
        return sum(c * self.model.variables[at].initial for at, c in terms)

    def extent(self, terms: Terms, ranges: Sequence[tuple[int, int]] = ()) -> tuple[int, int]:
        ends = [sorted(c * end for end in (ranges or self.ranges)[at]) for at, c in terms]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def support(self, *nodes: Node) -> set[int]:
        positions = self.model.positions
        return {positions[name] for node in nodes for name in names(node) if name in positions}

    def cells(self, support: Iterable[int]) -> int:
        return prod(self.ranges[at][1] - self.ranges[at][0] + 1 for at in support)

    def states(self, support: set[int]) -> Iterator[Values]:
        """One state for each cell of a table over `support`."""
        order, state = sorted(support, reverse=True), list(self.model.initial)
        for values in product(*(range(self.ranges[at][0], self.ranges[at][1] + 1) for at in order)):
            for at, value in zip(order, values, strict=True):
                state[at] = value
            yield tuple(state)

    def place(self, support: set[int]) -> Terms:
        """A form that differs by a constant from the current state's place in `states(support)`."""
        order = sorted(support)
        return tuple((at, self.cells(order[:place])) for place, at in enumerate(order))

    def index(self, support: set[int]) -> tuple[int, int]:
        """A register and an offset whose sum is that place."""
        terms = self.place(support)
        return self.register(terms), self.origin(terms) - self.extent(terms)[0]

    def linear(self, node: Node) -> Linear | None:
        if isinstance(node, Number):
            return Linear.of(node.value)
        if isinstance(node, Name) and node.name in self.model.positions:
            at = self.model.positions[node.name]
            terms = self.totals.get(at, ((at, 1),))
            return Linear(terms, self.model.variables[at].initial - self.origin(terms))
        if not self.support(node):
            return self._constant(node)
        assert isinstance(node, Operation)
        if node.operator not in ("+", "negative", "*", "/"):
            return None
        parts = [part for part in map(self.linear, node.operands) if part is not None]
        if len(parts) < len(node.operands):
            return None
        match node.operator, parts:
            case "+", _:
                return added(parts)
            case "negative", [part]:
                return part.scaled(-1)
            case ("*", [part, Linear((), above, below)]) | ("*", [Linear((), above, below), part]):
                return part.scaled(Fraction(above, below))
            case "/", [part, Linear((), above, below)] if above:
                return part.scaled(Fraction(below, above))
        return None

    def _constant(self, node: Node) -> Linear | None:
        try:
            value = plain(self.model.scope.value(Expression(node, "")))
        except RareproofError:
            return None
        return None if value is None else Linear.of(value)

    def interval(self, node: Node) -> Interval | None:
        """The condition `node` as an interval, if it is one for all values in range."""
        if not isinstance(node, Operation):
            return self.interval(Operation("!=", (node, Number(0))))
        if node.operator == "not":
            return self._complement(self.interval(node.operands[0]))
        if node.operator == "and":
            return self.joint([self.interval(operand) for operand in node.operands])
        if node.operator == "or":
            return self._complement(self.joint([self._complement(self.interval(o)) for o in node.operands]))
        if node.operator == "!=":
            return self._complement(self.interval(Operation("==", node.operands)))
        if node.operator not in COMPARISONS:
            return None
        gap = self.linear(Operation("+", (node.operands[0], Operation("negative", node.operands[1:]))))
        if gap is None:
            return None
        return Interval(gap.terms, *solutions(node.operator, -gap.constant, *self.extent(gap.terms)))

    def joint(self, intervals: Sequence[Interval | None]) -> Interval | None:
        """All of them as one. Forms are all at their largest exactly when their sum is at its largest."""
        if len(intervals) == 1:
            return intervals[0]
        parts = []
        for interval in intervals:
            if interval is None:
                return None
            least, most = self.extent(interval.terms)
            if interval.low == interval.high == most:
                parts.append(Linear(interval.terms, most))
            elif interval.low == interval.high == least:
                parts.append(Linear(interval.terms, least).scaled(-1))
            else:
                return None
        whole = added(parts)
        return Interval(whole.terms, whole.constant, min(whole.constant, self.extent(whole.terms)[1]))

    def _complement(self, interval: Interval | None) -> Interval | None:
        if interval is None:
            return None
        terms, low, high = interval
        least, most = self.extent(terms)
        if low > high:
            return Interval(terms, least, most)
        if low == least:
            return Interval(terms, high + 1, most)
        return Interval(terms, least, low - 1) if high == most else None


def solutions(comparison: str, value: int, least: int, most: int) -> tuple[int, int]:
    """The first and last integer from `least` to `most` that compare so with `value`; (1, 0) if none does."""
    low = {">": value + 1, ">=": value, "==": value}.get(comparison, least)
    high = {"<": value - 1, "<=": value, "==": value}.get(comparison, most)
    low, high = max(low, least), min(high, most)
    return (low, high) if low <= high else (1, 0)

"""What is known where an expression is translated: the variables, the constants and the guards."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from asymptotics.errors import InputError
from asymptotics.expressions.evaluation import Scope, Value, plain
from asymptotics.expressions.syntax import Expression, Node, Number, Operation, names
from asymptotics.models.guards import Box, can_hold
from rareproof.formats.automata.logic import all_of, any_of, negation, sum_of, times
from rareproof.formats.expression_text import written
from rareproof.formats.reading import identifier


class Context:
    def __init__(self) -> None:
        #: Conditions that hold wherever the expression in hand is evaluated.
        self._given: list[Node] = []
        #: By our name: the value of each parameter, and the constants that it follows from.
        self.values: dict[str, Value] = {}
        self._sources: dict[str, set[str]] = {}
        #: Constants whose values went into a number, so that they could not be changed afterwards.
        self.consumed: set[str] = set()
        #: Whether a constant called eps serves as ε, and its value if it has one.
        self.has_eps = False
        self.eps: Fraction | None = None
        #: By our name. None for a variable without bounds.
        self.ranges: dict[str, range | None] = {}

    def new_name(self, name: str) -> str:
        return identifier(name, self._sources.keys() | self.ranges.keys())

    @contextmanager
    def given(self, condition: Node) -> Iterator[None]:
        self._given.append(condition)
        yield
        self._given.pop()

    def varies(self, node: Node) -> bool:
        return bool(names(node) & self.ranges.keys())

    def has_eps_in(self, node: Node) -> bool:
        return self.has_eps and any("eps" in self._sources.get(name, ()) for name in names(node))

    def rational(self, node: Node) -> Fraction | None:
        """The value of an expression, if it is a rational constant."""
        if self.varies(node):
            return None
        value = plain(Scope(self.values).value(Expression(node, written(node))))
        return None if value is None else Fraction(value)

    def is_zero(self, constant: Node) -> bool:
        try:
            return self.rational(constant) == 0
        except InputError:
            return True

    def consume(self, node: Node) -> None:
        self.consumed.update(*(self._sources.get(name, ()) for name in names(node)))

    @property
    def box(self) -> Box:
        return {
            name: (own.start, own.stop - 1) if own else (-math.inf, math.inf)
            for name, own in self.ranges.items()
        }

    def can_hold(self, condition: Node, *guards: Node) -> bool | None:
        if self.has_eps_in(condition):
            return None
        return can_hold(condition, all_of([*self._given, *guards]), self.box, self.values)

    def choice(self, condition: Node, then: Node, otherwise: Node) -> Node:
        """A condition counts as 0 or 1. Both branches are evaluated, so each must have a value everywhere."""
        if isinstance(condition, Number):
            return then if condition.value else otherwise
        branches = ((condition, then), (negation(condition), otherwise))
        return sum_of(times(taken, self._total(branch, taken)) for taken, branch in branches)

    def _total(self, node: Node, taken: Node) -> Node:
        """An expression that equals `node` where `taken` holds, errors included, and is defined elsewhere."""
        if not isinstance(node, Operation):
            return node
        operands = [self._total(operand, taken) for operand in node.operands]
        at = {"/": 1, "^": 0}.get(node.operator)
        if at is not None and (self.varies(risky := operands[at]) or self.is_zero(risky)):
            is_zero = Operation("==", (risky, Number(0)))
            if node.operator == "/" and not (self.has_eps_in(risky) or self.can_hold(is_zero, taken)):
                operands[at] = sum_of([risky, is_zero])
            elif node.operator == "/" or self._may_have_no_power(*operands):
                operands[at] = sum_of([times(taken, risky), negation(taken)])
        return Operation(node.operator, tuple(operands))

    def _may_have_no_power(self, base: Node, exponent: Node) -> bool:
        value, zero = self.rational(exponent), Number(0)
        if value is not None and value >= 0 and value.denominator == 1:
            return False
        is_pole = all_of([Operation("==", (base, zero)), Operation("<", (exponent, zero))])
        return self.can_hold(any_of([is_pole, Operation("<", (base, zero))])) is not False

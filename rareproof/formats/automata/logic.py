"""Building expression trees, simplified as they are built."""

from __future__ import annotations

from collections.abc import Iterable

from asymptotics.expressions.conditions import parts, without_not
from asymptotics.expressions.syntax import Name, Node, Number, Operation

TRUE, FALSE = Number(1), Number(0)


def all_of(conditions: Iterable[Node]) -> Node:
    return _joined("and", conditions, TRUE, FALSE)


def any_of(conditions: Iterable[Node]) -> Node:
    return _joined("or", conditions, FALSE, TRUE)


def _joined(word: str, conditions: Iterable[Node], neutral: Node, deciding: Node) -> Node:
    flat = dict.fromkeys(
        part for condition in conditions for part in parts(condition, word) if part != neutral
    )
    if deciding in flat:
        return deciding
    return Operation(word, tuple(flat)) if len(flat) > 1 else next(iter(flat), neutral)


def negation(condition: Node) -> Node:
    if isinstance(condition, Number):
        return FALSE if condition.value else TRUE
    return without_not(condition, negate=True)


def equals(name: str, value: int) -> Node:
    return Operation("==", (Name(name), Number(value)))


def sum_of(addends: Iterable[Node]) -> Node:
    flat = [part for addend in addends for part in parts(addend, "+") if part != Number(0)]
    return Operation("+", tuple(flat)) if len(flat) > 1 else flat[0] if flat else Number(0)


def times(left: Node, right: Node) -> Node:
    """Also undoes ``rate * (share / rate)``, which is how a PRISM command is written in JANI."""
    if isinstance(right, Operation) and right.operator == "/" and right.operands[1] == left:
        return right.operands[0]
    if isinstance(left, Number) and isinstance(right, Number):
        return Number(left.value * right.value)
    if Number(0) in (left, right):
        return Number(0)
    return right if left == Number(1) else left if right == Number(1) else Operation("*", (left, right))

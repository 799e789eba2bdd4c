"""Expressions compared by their form, and rewritten."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import reduce

from asymptotics.expressions.conditions import parts
from asymptotics.expressions.evaluation import Value
from asymptotics.expressions.syntax import Name, Node, Number, Operation

ASSOCIATIVE = ("+", "*", "and", "or", "min", "max")
COMMUTATIVE = (*ASSOCIATIVE, "==", "!=")
MIRRORED = {">": "<", ">=": "<="}


def plain_parameters(parameters: Mapping[str, Value]) -> dict[str, Node]:
    return {name: Number(value) for name, value in parameters.items() if isinstance(value, int | Fraction)}


def substituted(node: Node, replacements: Mapping[str, Node]) -> Node:
    if isinstance(node, Operation):
        return Operation(node.operator, tuple(substituted(part, replacements) for part in node.operands))
    return replacements.get(node.name, node) if isinstance(node, Name) else node


def joined(operator: str, operands: Sequence[Node]) -> Node:
    """An associative operation on one operand or more. A lone operand of `and` or `or` keeps its value."""
    if operator == "*":  # Only a product of two can be evaluated.
        return reduce(lambda left, right: Operation("*", (left, right)), operands)
    return operands[0] if len(operands) == 1 else Operation(operator, tuple(operands))


def flattened(node: Node) -> Node:
    """For comparison only: with no brackets inside an associative operation, and no `>` or `>=`."""
    if not isinstance(node, Operation):
        return node
    operator = node.operator
    operands = tuple(map(flattened, parts(node, operator) if operator in ASSOCIATIVE else node.operands))
    if operator in MIRRORED:
        return Operation(MIRRORED[operator], operands[::-1])
    return Operation(operator, operands)


def form(node: Node, renaming: Mapping[str, str]) -> Hashable:
    """Equal for expressions that differ, once renamed, only in the order of commutative operands."""
    if isinstance(node, Operation):
        operands = [form(operand, renaming) for operand in node.operands]
        is_commutative = node.operator in COMMUTATIVE
        return node.operator, frozenset(Counter(operands).items()) if is_commutative else tuple(operands)
    return renaming.get(node.name, node.name) if isinstance(node, Name) else node.value

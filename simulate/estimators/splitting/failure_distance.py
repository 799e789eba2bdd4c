"""The distance to failure as the failed condition itself measures it, for a model too large to list.

A comparison is as far from holding as its sides are apart. An `and` adds the distances of its parts, and an
`or` takes the least.
"""

from __future__ import annotations

from asymptotics.expressions.conditions import without_not
from asymptotics.expressions.syntax import Node, Number, Operation


def closeness(failed: Node) -> Node:
    """An importance function: 0 in failed states, and negative by the distance elsewhere."""
    return Operation("negative", (_distance(without_not(failed)),))


def _distance(node: Node) -> Node:
    if isinstance(node, Operation):
        if node.operator in ("and", "or"):
            return Operation("+" if node.operator == "and" else "min", tuple(map(_distance, node.operands)))
        if node.operator == "==":
            return Operation("max", (_excess(*node.operands), _excess(*reversed(node.operands))))
        if node.operator in ("<", "<=", ">", ">="):
            lesser, greater = node.operands if "<" in node.operator else reversed(node.operands)
            gap = Operation("max", (_excess(lesser, greater), Number(0)))
            return gap if "=" in node.operator else Operation("+", (gap, Operation("not", (node,))))
    return Operation("not", (node,))


def _excess(left: Node, right: Node) -> Node:
    return Operation("+", (left, Operation("negative", (right,))))

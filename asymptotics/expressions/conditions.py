"""The shape of a condition: its and/or tree, and the linear forms in its comparisons."""

from __future__ import annotations

from fractions import Fraction

from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import Expression, Name, Node, Operation

_OPPOSITE = {"and": "or", "or": "and", "<": ">=", ">=": "<", ">": "<=", "<=": ">", "==": "!=", "!=": "=="}

#: Coefficients by the variable's position, with the constant under None.
Linear = dict[int | None, Fraction]


def as_expression(node: Node) -> Expression:
    return Expression(node, "a part of the condition")


def without_not(node: Node, negate: bool = False) -> Node:
    """The same condition, or its negation, with `not` pushed inside every `and`, `or` and comparison."""
    if isinstance(node, Operation):
        if node.operator == "not":
            return without_not(node.operands[0], not negate)
        if node.operator in _OPPOSITE:
            operator, operands = _OPPOSITE[node.operator] if negate else node.operator, node.operands
            if operator in ("and", "or"):
                operands = tuple(without_not(operand, negate) for operand in operands)
            return Operation(operator, operands)
    return Operation("not", (node,)) if negate else node


def parts(node: Node, operator: str) -> list[Node]:
    """The operands of nested uses of one operator; just the node if it is something else."""
    if isinstance(node, Operation) and node.operator == operator:
        return [part for operand in node.operands for part in parts(operand, operator)]
    return [node]


def linear_form(node: Node, scope: Scope) -> Linear | None:
    if not scope.support(as_expression(node)):
        constant = plain(scope.value(as_expression(node)))
        return None if constant is None else {None: Fraction(constant)}
    if isinstance(node, Name):
        return {scope.variables.index(node.name): Fraction(1)}
    assert isinstance(node, Operation)
    if node.operator not in ("+", "negative", "*", "/"):
        return None
    forms = [form for operand in node.operands if (form := linear_form(operand, scope)) is not None]
    if len(forms) < len(node.operands):
        return None
    if node.operator == "+":
        total: Linear = {}
        for form in forms:
            total.update({key: total.get(key, 0) + value for key, value in form.items()})
        return total
    if node.operator == "negative":
        return _scaled(forms[0], Fraction(-1))
    if forms[1].keys() == {None} and forms[1][None]:
        return _scaled(forms[0], forms[1][None] if node.operator == "*" else 1 / forms[1][None])
    return _scaled(forms[1], forms[0][None]) if node.operator == "*" and forms[0].keys() == {None} else None


def _scaled(form: Linear, factor: Fraction) -> Linear:
    return {key: factor * value for key, value in form.items()}

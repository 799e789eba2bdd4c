"""Text to expression trees, through a whitelist over Python's `ast`.

Numbers and names are swapped for placeholders before Python sees the text. So decimals stay exact,
and a parameter may be called ``lambda``.
"""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from asymptotics import limits
from asymptotics.algebra.coefficients import Rational, simplest
from asymptotics.errors import InputError, LimitError, quoted, unknown


@dataclass(frozen=True, slots=True)
class Number:
    value: Rational


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Operation:
    """`+ * and or min max` take any number of operands; `/ ^` and comparisons two; the rest one."""

    operator: str
    operands: tuple[Node, ...]


Node: TypeAlias = Number | Name | Operation


@dataclass(frozen=True, slots=True)
class Expression:
    """A tree with the text it came from, which messages quote."""

    tree: Node
    text: str = field(compare=False)


FUNCTIONS = ("min", "max", "exp", "sqrt")
RESERVED = (*FUNCTIONS, "eps", "ε", "and", "or", "not", "true", "false")
NAME = re.compile(r"[^\W\d]\w*")

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*(?:({_NUMBER})|({NAME.pattern})|(\*\*|[<>=!]=|[-+*/^<>(),])|(\S))")
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_CONSTANTS: dict[str, Node] = {"ε": Name("eps"), "true": Number(1), "false": Number(0)}
_HINTS = {"=": 'write "==" to compare', "&": 'write "and"', "|": 'write "or"', "!": 'write "not"'}


def number(text: str) -> Rational:
    """A decimal literal, read exactly."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > 1000 or len(exponent) > 6 or abs(int(exponent or 0)) > 10 * limits.EXPONENT:
        raise LimitError(f"the number {quoted(text)} has too many digits or too large an exponent")
    return simplest(Fraction(text))


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise LimitError(f"an expression may have at most {limits.EXPRESSION_CHARACTERS:,} characters")
    leaves: list[Node] = []
    source = " ".join(_placeholder(token, leaves, text) for token in _TOKEN.finditer(text.strip()))
    try:
        tree = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep(text) from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise _too_deep(text) from None
        raise InputError(
            f"{quoted(text)} is not a complete expression; check its brackets and operators (2*eps, not 2eps)"
        ) from None
    return Expression(_Translation(leaves, text).node(tree, 0), text)


def _placeholder(token: re.Match[str], leaves: list[Node], text: str) -> str:
    digits, name, operator, other = token.groups()
    if other:
        hint = _HINTS.get(other, "an expression is arithmetic, not code")
        raise InputError(f"{quoted(text)} has the character {quoted(other)}; {hint}")
    if operator:
        return "**" if operator == "^" else operator
    if name in ("and", "or", "not"):
        return name
    leaves.append(Number(number(digits)) if digits else _CONSTANTS.get(name, Name(name)))
    return f"x{len(leaves) - 1}"


def _too_deep(text: str) -> LimitError:
    return LimitError(f"{quoted(text)} is too long or nested more than {limits.EXPRESSION_DEPTH} deep")


@dataclass(frozen=True)
class _Translation:
    leaves: list[Node]
    text: str

    def node(self, tree: ast.expr, depth: int) -> Node:
        if depth > limits.EXPRESSION_DEPTH:
            raise _too_deep(self.text)

        def operation(operator: str, *operands: ast.expr) -> Operation:
            return Operation(operator, tuple(self.node(operand, depth + 1) for operand in operands))

        match tree:
            case ast.Name(id=placeholder):
                return self.leaves[int(placeholder[1:])]
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.sum(tree, depth)
            case ast.BinOp(left, ast.Mult() | ast.Div() | ast.Pow() as operator, right):
                return operation({ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}[type(operator)], left, right)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.node(operand, depth + 1)
            case ast.UnaryOp(ast.USub() | ast.Not() as operator, operand):
                return operation("not" if isinstance(operator, ast.Not) else "negative", operand)
            case ast.BoolOp(operator, operands):
                return operation("and" if isinstance(operator, ast.And) else "or", *operands)
            case ast.Compare(left, operators, rights):
                # Each side is translated once, or nested chains would double the work at every level.
                sides = operation("", left, *rights).operands
                pairs = [
                    Operation(_COMPARISONS[type(op)], sides[i : i + 2]) for i, op in enumerate(operators)
                ]
                if any(_is_comparison(node) for side in sides[1:-1] for node in walk(side)):
                    raise InputError(f'{quoted(self.text)} chains comparisons of comparisons; use "and"')
                return pairs[0] if len(pairs) == 1 else Operation("and", tuple(pairs))
            case ast.Call(ast.Name() as function, arguments, []):
                return operation(self.function(self.node(function, depth), len(arguments)), *arguments)
        raise InputError(f"{quoted(self.text)} is not an arithmetic expression")

    def sum(self, tree: ast.expr, depth: int) -> Node:
        """A long sum is one level deep, however Python nests it."""
        parts = []
        while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
            part = self.node(tree.right, depth + 1)
            parts.append(part if isinstance(tree.op, ast.Add) else Operation("negative", (part,)))
            tree = tree.left
        return Operation("+", (self.node(tree, depth + 1), *reversed(parts)))

    def function(self, callee: Node, arguments: int) -> str:
        if not isinstance(callee, Name):
            raise InputError(f'{quoted(self.text)} lacks a "*" before a bracket')
        if callee.name not in FUNCTIONS:
            raise InputError(f"{quoted(self.text)}: {unknown('function', callee.name, FUNCTIONS)}")
        single = callee.name in ("exp", "sqrt")
        if arguments != 1 if single else arguments < 2:
            needs = "one argument" if single else "two or more arguments"
            raise InputError(f"{quoted(self.text)}: {callee.name} takes {needs}")
        return callee.name


def _is_comparison(node: Node) -> bool:
    return isinstance(node, Operation) and node.operator in _COMPARISONS.values()


def walk(tree: Node) -> list[Node]:
    """The tree and every node below it."""
    nodes = [tree]
    for node in nodes:
        if isinstance(node, Operation):
            nodes += node.operands
    return nodes


def names(tree: Node) -> set[str]:
    return {node.name for node in walk(tree) if isinstance(node, Name)}

"""Expression trees and exact numbers as the text of a model file."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from asymptotics import limits
from asymptotics.errors import LimitError
from asymptotics.expressions.evaluation import COMPARISONS
from asymptotics.expressions.syntax import Name, Node, Number, Operation

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
#: Python refuses to print integers of more than 4,300 digits, and a literal may have 1,000.
_LONGEST_NUMBER_BITS = 3300


def number_text(value: Fraction | int) -> str:
    """A decimal such as 2.5e-6 if there is one, and otherwise a quotient such as 1/6000."""
    top, bottom = value.numerator, value.denominator
    if max(top.bit_length(), bottom.bit_length()) > _LONGEST_NUMBER_BITS:
        raise LimitError("a number has more than 1,000 digits")
    places = bottom.bit_length()
    digits, remainder = divmod(top * 10**places, bottom)
    if bottom == 1 or remainder:
        return str(value)
    shortest = str(digits).rstrip("0")
    decimal = Decimal(f"{shortest}e{len(str(digits)) - len(shortest) - places}")
    return f"{decimal:f}" if decimal.adjusted() >= -4 else f"{decimal:e}"


def written(node: Node) -> str:
    """With no more brackets than it needs."""
    return _text(node, _OR)


def _text(node: Node, least: int) -> str:
    text, strength = _with_strength(node)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise LimitError(f"an expression may have at most {limits.EXPRESSION_CHARACTERS:,} characters")
    return text if strength >= least else f"({text})"


def _with_strength(node: Node) -> tuple[str, int]:
    match node:
        case Name(name):
            return name, _ATOM
        case Number(value):
            text = number_text(value)
            return text, _PRODUCT if "/" in text else _SIGN if value < 0 else _ATOM
        case Operation("or" | "and" as word, parts):
            strength = _OR if word == "or" else _AND
            return f" {word} ".join(_text(part, strength) for part in parts), strength
        case Operation("not", (part,)):
            return f"not {_text(part, _SUM)}", _NOT
        case Operation(symbol, (left, right)) if symbol in COMPARISONS:
            return f"{_text(left, _SUM)} {symbol} {_text(right, _SUM)}", _COMPARISON
        case Operation("+", (first, *rest)):
            return _text(first, _SUM) + "".join(map(_addend, rest)), _SUM
        case Operation("*" | "/" as symbol, (first, *rest)):
            return f" {symbol} ".join([_text(first, _PRODUCT), *(_text(p, _SIGN) for p in rest)]), _PRODUCT
        case Operation("negative", (part,)):
            return f"-{_text(part, _POWER)}", _SIGN
        case Operation("^", (base, exponent)):
            return f"{_text(base, _ATOM)}^{_text(exponent, _ATOM)}", _POWER
    assert isinstance(node, Operation)
    return f"{node.operator}({', '.join(map(written, node.operands))})", _ATOM


def _addend(node: Node) -> str:
    if isinstance(node, Operation) and node.operator == "negative":
        return f" - {_text(node.operands[0], _PRODUCT)}"
    return f" + {_text(node, _SUM)}"

"""The exact value of an expression in a state."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

from flint import fmpq

from asymptotics import limits
from asymptotics.algebra import lazy_sympy as sympy
from asymptotics.algebra import quantities
from asymptotics.algebra.coefficients import Rational, simplest
from asymptotics.algebra.quantities import EPSILON, NOTHING, Formulas, Quantity
from asymptotics.algebra.rational_functions import from_sympy, require_number
from asymptotics.algebra.terms import eps_symbol
from asymptotics.algebra.values import Values
from asymptotics.errors import InputError, LimitError, RareproofError, quoted, unknown
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation, names

#: Plain numbers stay plain, because conditions and updates are evaluated in every state.
Value: TypeAlias = Rational | Quantity
Evaluator: TypeAlias = Callable[[Sequence[int]], Any]

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


#: Among the parameters, the eps at which a model is read. No expression can name it.
READ_AT = "read at"


@dataclass(frozen=True)
class Scope:
    """The names that an expression may use: eps, parameters, and the variables of a state, in order."""

    parameters: Mapping[str, Value] = field(default_factory=dict)
    variables: Sequence[str] = ()

    def value(self, expression: Expression) -> Value:
        """The value of an expression that uses no variable."""
        value: Value = Scope(self.parameters).evaluator(expression)(())
        return value

    def whole(self, expression: Expression) -> int:
        return whole(self.value(expression), expression)

    def support(self, *expressions: Expression) -> list[int]:
        """The positions of the variables that these expressions read."""
        used = set().union(*(names(expression.tree) for expression in expressions))
        return [position for position, name in enumerate(self.variables) if name in used]

    def evaluator(self, expression: Expression) -> Evaluator:
        """A function from a state to the expression's value."""
        evaluate, eps = self._compiled(expression), self.parameters.get(READ_AT)
        if isinstance(eps, Fraction):
            return _explained(expression, lambda state: _read_at(evaluate(state), eps))
        return _explained(expression, evaluate)

    def has_kink(self, expression: Expression) -> bool:
        """Whether it takes the `min` or `max` of something that depends on eps."""

        def varies(name: str) -> bool:
            return name == "eps" or isinstance(self.parameters.get(name), Quantity)

        def search(node: Node) -> bool:
            if isinstance(node, Name):
                return quantities.has_kink(Quantity.of(self.parameters.get(node.name, 0)))
            if not isinstance(node, Operation):
                return False
            if node.operator in ("min", "max"):
                return any(map(varies, names(node)))
            return any(map(search, node.operands))

        return search(expression.tree)

    def condition(self, expression: Expression) -> Callable[[Sequence[int]], bool]:
        evaluate = self._compiled(expression)
        return _explained(expression, lambda state: _truth(evaluate(state)))

    def _compiled(self, expression: Expression) -> Evaluator:
        positions = {name: position for position, name in enumerate(self.variables)}
        constants = {**self.parameters, "eps": EPSILON}
        if strangers := names(expression.tree) - positions.keys() - constants.keys():
            error = unknown("name", min(strangers), [*positions, *constants])
            raise InputError(f"{quoted(expression.text)}: {error}")

        def build(node: Node) -> Evaluator:
            if isinstance(node, Name) and node.name in positions:
                return operator.itemgetter(positions[node.name])
            if isinstance(node, Number | Name):
                constant = node.value if isinstance(node, Number) else constants[node.name]
                return lambda _: constant
            return _operation(node.operator, [build(operand) for operand in node.operands])

        return build(expression.tree)


def _read_at(value: Value, eps: Fraction) -> Value:
    """A `min` or `max` can make a value 0 for small eps and not at this one, or the reverse."""
    if not isinstance(value, Quantity) or not quantities.has_kink(value):
        return value
    if Values(eps)(value) == 0:
        return 0
    if value:
        return value
    return _demoted(Quantity(0, from_sympy(Formulas()(value).xreplace({eps_symbol(): sympy.Rational(eps)}))))


def _explained(expression: Expression, evaluate: Evaluator) -> Evaluator:
    def explained(state: Sequence[int]) -> Any:
        try:
            return evaluate(state)
        except ZeroDivisionError:
            raise InputError(f"{quoted(expression.text)} divides by zero") from None
        except RareproofError as error:
            raise type(error)(f"{quoted(expression.text)} cannot be used: {error}") from None

    return explained


def _operation(name: str, operands: list[Evaluator]) -> Evaluator:
    if name in ("and", "or"):
        deciding = name == "or"

        def connective(state: Sequence[int]) -> bool:
            for operand in operands:
                value = operand(state)
                if (value if isinstance(value, bool) else _truth(value)) is deciding:
                    return deciding
            return not deciding

        return connective
    if name in COMPARISONS:
        compare, (left, right) = COMPARISONS[name], operands
        return lambda state: _compare(compare, left(state), right(state))
    function = _FUNCTIONS[name]
    return lambda state: function(*[operand(state) for operand in operands])


def plain(value: Value) -> Rational | None:
    """The value as a rational number, if it is one."""
    if not isinstance(value, Quantity):
        return simplest(value)
    if value.is_constant and isinstance(value.coefficient, fmpq):
        return simplest(Fraction(int(value.coefficient.p), int(value.coefficient.q)))
    return None


def whole(value: Value, expression: Expression) -> int:
    found = plain(value)
    if not isinstance(found, int):
        needed = f"{quoted(expression.text)} must be a whole number"
        require_number(Quantity.of(value).coefficient, f"{needed}, but it")
        raise InputError(needed + (f", not {found}" if found else ""))
    if abs(found) >= 2**62:
        raise LimitError(f"{quoted(expression.text)} is beyond ±2^62")
    return found


def _compare(compare: Callable[[Any, Any], Any], left: Value, right: Value) -> bool:
    if isinstance(left, Quantity) or isinstance(right, Quantity):
        gap = Quantity.of(left) - right
        if not gap.is_constant:
            raise InputError("a condition must not depend on eps")
        return bool(compare(gap.sign, 0))
    return bool(compare(left, right))


def _truth(value: Value) -> bool:
    return _compare(operator.ne, value, 0) if isinstance(value, Quantity) else bool(value)


def _is_extreme(exponent: Rational) -> bool:
    return not -limits.EXPONENT <= exponent <= limits.EXPONENT or exponent.denominator > 10**6


def _bounded(value: Value) -> Value:
    """Refuse a number so large that the next operation on it could hang."""
    if not isinstance(value, Quantity):
        bits = value.numerator.bit_length() + value.denominator.bit_length()
    elif _is_extreme(value.order):
        raise LimitError(f"its power of eps is beyond ±{limits.EXPONENT} or has more than six decimals")
    else:
        bits = value.coefficient.height_bits() if isinstance(value.coefficient, fmpq) else 0
    if bits > limits.NUMBER_BITS:
        raise LimitError(f"a number in it needs more than {limits.NUMBER_BITS:,} bits")
    return value


def _add(*parts: Any) -> Value:
    if Quantity in map(type, parts):
        return quantities.total(map(Quantity.of, parts))
    total: Value = sum(parts)
    return total


def _divide(left: Value, right: Value) -> Value:
    if isinstance(left, Quantity) or isinstance(right, Quantity):
        return _bounded(Quantity.of(left) / right)
    return _bounded(simplest(Fraction(left) / right))


def _power(base: Value, exponent: Value) -> Value:
    rational = plain(exponent)
    if rational is None:
        require_number(Quantity.of(exponent).coefficient, "an exponent must be a rational number, but it")
        raise InputError("an exponent must be a rational number, without eps")
    if _is_extreme(rational):
        raise LimitError(f"an exponent is beyond ±{limits.EXPONENT} or has more than six decimals")
    return _bounded(_demoted(Quantity.of(base) ** rational))


def _demoted(quantity: Quantity) -> Value:
    rational = plain(quantity)
    return quantity if rational is None else rational


def _minimum(*parts: Any) -> Value:
    if Quantity in map(type, parts):
        return _demoted(reduce(quantities.minimum, map(Quantity.of, parts)))
    least: Value = min(parts)
    return least


_FUNCTIONS: dict[str, Any] = {
    "+": _add,
    "*": lambda left, right: _bounded(left * right),
    "/": _divide,
    "^": _power,
    "negative": operator.neg,
    "not": lambda value: not _truth(value),
    "min": _minimum,
    "max": lambda *parts: -_minimum(*(-part for part in parts)),
    "sqrt": lambda value: _power(value, Fraction(1, 2)),
    "exp": lambda value: _demoted(quantities.exponential(Quantity.of(value))),
}


def nonnegative(value: Value, what: str, expression: Expression) -> Quantity:
    """A rate, weight or probability; `what` says which.

    One that is 0 for small eps is left out. It is there again when the model is read at an eps (`READ_AT`).
    """
    quantity = Quantity.of(value)
    if quantity.sign < 0:
        when = "" if quantity.is_constant else " for small eps"
        raise InputError(f"the {what} {quoted(expression.text)} is negative{when}")
    return quantity or NOTHING

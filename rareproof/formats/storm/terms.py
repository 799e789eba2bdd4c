"""JANI's expressions as ours.

Constants become parameters. We have no rounding, remainder or logarithm: on constants they are worked out
here, and on variables they become a table over the variables' ranges.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import Scope, Value, plain
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation, names
from rareproof.formats.expression_text import written
from rareproof.formats.reading import identifier
from rareproof.formats.storm.logic import all_of, any_of, choice, equals, negation, sum_of, times

#: What each name stands for, built anew at each use so that the size of the result is counted.
Meanings: TypeAlias = Mapping[str, Callable[[], Node]]

_MOST_NODES = 1_000_000
_LARGEST_TABLE = 500
_COMPARISONS = {"=": "==", "⇔": "==", "≠": "!=", "xor": "!=", "<": "<", "≤": "<=", ">": ">", "≥": ">="}
_OR = "\N{LOGICAL OR}"


def _logarithm(value: Fraction, base: Fraction) -> Fraction:
    inexact = math.log(value) / math.log(base)
    return Fraction(round(inexact)) if base ** round(inexact) == value else Fraction(repr(inexact))


_TABULATED: dict[str, Callable[..., Fraction | int]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "trc": math.trunc,
    "%": operator.mod,
    "log": _logarithm,
}


def _parts(source: Any) -> list[Any]:
    """The operator and its operands, or nothing for a name or a number."""
    if not isinstance(source, Mapping):
        return []
    keys = [key for key in ("if", "then", "else", "left", "right", "exp") if key in source]
    return [source.get("op"), *(source.get("args") or map(source.get, keys))]


def _wrapped_remainder(source: Any) -> Any:
    """Storm parses mod(a, n) as ``a >= 0 ? a % n : a % n + n``, because its % keeps the sign of a.

    Ours is PRISM's mod already, so adding n would be wrong for every negative a.
    """
    match _parts(source):
        case ["ite", condition, then, otherwise]:
            match _parts(then):
                case ["%", value, modulus] if _parts(condition) == ["≥", value, 0]:
                    return then if _parts(otherwise) == ["+", then, modulus] else None
    return None


class EpsIsNeededError(Exception):
    """The constant called eps shapes the states, so it cannot serve as ε."""


class Terms:
    def __init__(
        self, model: Mapping[str, Any], settings: Mapping[str, Source], inlined: frozenset[str]
    ) -> None:
        self._constants = {constant["name"]: constant for constant in model.get("constants", ())}
        self._functions = {function["name"]: function for function in model.get("functions", ())}
        self._settings, self._inlined = settings, inlined
        self._nodes = 0
        self._known: dict[str, Node] = {}
        self._values: dict[str, Value] = {}
        #: By our name: the text of each parameter, and the constants that its value follows from.
        self.parameters: dict[str, str] = {}
        self._sources: dict[str, set[str]] = {}
        #: Constants whose values went into a number, so that they could not be changed afterwards.
        self.consumed: set[str] = set()
        #: Whether a constant called eps serves as ε, and its value if it has one.
        self.has_eps = False
        self.eps: Fraction | None = None
        #: By our name. None for a variable without bounds.
        self.ranges: dict[str, range | None] = {}
        self.bounds: dict[str, list[Node]] = {}
        self.booleans: set[str] = set()

    def new_name(self, name: str) -> str:
        return identifier(name, self._sources.keys() | self.ranges.keys())

    def add_functions(self, automaton: Mapping[str, Any]) -> None:
        self._functions |= {function["name"]: function for function in automaton.get("functions", ())}

    def exact(self, source: Any, meanings: Meanings) -> Node:
        """A guard, a bound or an update, which must not depend on ε."""
        return self._without_eps(self.node(source, meanings))

    def node(self, source: Any, meanings: Meanings) -> Node:
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise LimitError(
                f"its expressions have more than {_MOST_NODES:,} parts once formulas are expanded"
            )
        if isinstance(source, str):
            return meanings[source]() if source in meanings else self._constant(source)
        if isinstance(source, int | Decimal):
            return expression(source).tree
        if "op" not in source:
            if source.get("constant") == "e":
                return Operation("exp", (Number(1),))
            raise InputError(f"the expression {quoted(source)} is not supported")
        if source["op"] == "call":
            return self._call(source, meanings)
        if (remainder := _wrapped_remainder(source)) is not None:
            return self.node(remainder, meanings)
        operands = [self.node(each, meanings) for each in _parts(source)[1:]]
        result = self._operation(source["op"], operands)
        if isinstance(result, Operation) and all(isinstance(operand, Number) for operand in result.operands):
            return self._folded(result)
        return result

    def _folded(self, node: Operation) -> Node:
        if node.operator == "/" and node.operands[1] == Number(0):
            return node  # An error only if it is ever evaluated.
        value = self.rational(node)
        return node if value is None else Number(value.numerator if value.denominator == 1 else value)

    def _call(self, source: Any, meanings: Meanings) -> Node:
        function = self._functions[source["function"]]
        given = zip(function["parameters"], source["args"], strict=True)
        own = {parameter["name"]: lambda each=each: self.node(each, meanings) for parameter, each in given}
        return self.node(function["body"], {**meanings, **own})

    def _operation(self, symbol: str, operands: list[Node]) -> Node:
        if symbol in _COMPARISONS:
            return Operation(_COMPARISONS[symbol], tuple(map(self._without_eps, operands)))
        if symbol in _TABULATED:
            return self._tabulated(symbol, operands)
        match symbol, operands:
            case "∧", _:
                return all_of(operands)
            case _, _ if symbol == _OR:
                return any_of(operands)
            case "¬", [Operation("==", (Name(name), Number(0 | 1 as truth)))] if name in self.booleans:
                return equals(name, int(not truth))
            case "¬", [condition]:
                return negation(condition)
            case "⇒", [premise, conclusion]:
                return any_of([negation(premise), conclusion])
            case "ite", [condition, then, otherwise] if not self.varies(condition):
                self.consume(condition)
                return then if self.rational(condition) else otherwise
            case "ite", [condition, then, otherwise]:
                return choice(condition, then, otherwise, self.varies)
            case "+", _:
                return sum_of(operands)
            case "-", [*first, last]:
                return sum_of([*first, Operation("negative", (last,))])
            case "*", [left, right]:
                return times(left, right)
            case "/", [top, bottom] if top == bottom:
                return Number(1)
            case "/" | "min" | "max" | "pow" | "exp", _:
                return Operation("^" if symbol == "pow" else symbol, tuple(operands))
            case "abs", [value]:
                return Operation("max", (value, Operation("negative", (value,))))
            case "sgn", [value]:
                above, below = (self._operation(side, [value, Number(0)]) for side in "><")
                return self._operation("-", [above, below])
        raise InputError(f"the operator {quoted(symbol)} is not supported")

    def varies(self, node: Node) -> bool:
        return bool(names(node) & self.ranges.keys())

    def _without_eps(self, node: Node) -> Node:
        if self.has_eps and any("eps" in self._sources.get(name, ()) for name in names(node)):
            raise EpsIsNeededError
        return node

    def _tabulated(self, symbol: str, operands: list[Node]) -> Node:
        used = set().union(*(names(self._without_eps(operand)) for operand in operands))
        variables = sorted(used & self.ranges.keys())
        for node in (*operands, *(bound for name in variables for bound in self.bounds.get(name, ()))):
            self.consume(node)
        ranges = [self.ranges[name] or range(_LARGEST_TABLE + 1) for name in variables]
        if math.prod(each.stop - each.start for each in ranges) > _LARGEST_TABLE:
            raise LimitError(
                f"{quoted(symbol)} is supported on variables with at most {_LARGEST_TABLE} values between "
                f"them, and {', '.join(variables)} can take more"
            )
        evaluators = [Scope(self._values, variables).evaluator(Expression(o, written(o))) for o in operands]
        cases = []
        for state in product(*ranges):
            try:
                value = _TABULATED[symbol](*(Fraction(plain(each(state))) for each in evaluators))  # type: ignore[arg-type]
            except (InputError, ArithmeticError, ValueError, TypeError):
                if not variables:
                    raise InputError(
                        f"{symbol} of {quoted(written(operands[0]))} has no rational value"
                    ) from None
                continue  # The model's guards must keep it out of this state.
            cases.append(times(all_of(map(equals, variables, state)), Number(value)))
        return sum_of(cases)

    def rational(self, node: Node) -> Fraction | None:
        """The value of an expression, if it is a rational constant."""
        if self.varies(node):
            return None
        value = plain(Scope(self._values).value(Expression(node, written(node))))
        return None if value is None else Fraction(value)

    def condition(self, node: Node, variables: list[str]) -> Callable[[tuple[int, ...]], bool]:
        return Scope(self._values, variables).condition(Expression(node, written(node)))

    def consume(self, node: Node) -> None:
        self.consumed.update(*(self._sources.get(name, ()) for name in names(node)))

    def _constant(self, name: str) -> Node:
        if name not in self._known:
            if name not in self._constants:
                raise InputError(f"unknown name {quoted(name)}")
            self._known[name] = self._define(name, self._constants[name])
        return self._known[name]

    def _define(self, name: str, constant: Mapping[str, Any]) -> Node:
        kind = constant["type"] if isinstance(constant["type"], str) else constant["type"]["base"]
        node = None
        if name in self._settings:
            with located(f"--set {name}"):
                given = self._settings[name]
                node = expression(
                    given.strip().lower() if kind == "bool" and isinstance(given, str) else given
                ).tree
                if names(node) - {"eps"} or (names(node) and kind != "real"):
                    raise InputError(f"expected a number, not {quoted(given)}")
        elif "value" in constant:
            node = self.node(constant["value"], {})
        value = None if node is None else self.rational(node)
        if (
            name == "eps"
            and kind == "real"
            and name not in self._inlined
            and (node is None or 0 < (value or 0) < 1)
        ):
            self.has_eps, self.eps, self._sources["eps"] = True, value, {"eps"}
            self.consume(node or Number(0))
            return Name("eps")
        if node is None:
            missing = [
                n for n, own in self._constants.items() if "value" not in own and n not in self._settings
            ]
            others = f" (also without one: {', '.join(n for n in missing[:9] if n != name)})" * (
                len(missing) > 1
            )
            raise InputError(
                f"the constant {quoted(name)} has no value; give it one with --set {name}=VALUE{others}"
            )
        if kind != "real" and (
            value is None or value.denominator != 1 or (kind == "bool" and value not in (0, 1))
        ):
            expected = "true or false" if kind == "bool" else "a whole number"
            raise InputError(f"the constant {quoted(name)} must be {expected}, not {quoted(written(node))}")
        if value is not None and (kind == "bool" or name in self._inlined):
            self.consume(node)
            return Number(value)
        own = self.new_name(name)
        self._sources[own] = {name}.union(*(self._sources.get(each, ()) for each in names(node)))
        self.parameters[own] = written(node)
        self._values[own] = Scope(self._values).value(expression(self.parameters[own]))
        return Name(own)

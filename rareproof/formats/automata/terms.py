"""JANI's expressions as ours.

Constants become parameters. We have no rounding, remainder or logarithm: on constants they are worked out
here, and on variables they become a table over the variables' ranges.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias

from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Name, Node, Number, Operation, names
from rareproof.formats.automata.context import Context
from rareproof.formats.automata.logic import all_of, any_of, equals, negation, sum_of, times
from rareproof.formats.automata.operators import AND, OR, base_type, parts_of, wrapped_remainder
from rareproof.formats.automata.tables import LARGEST_TABLE, TABULATED, rows
from rareproof.formats.expression_text import written

#: What each name stands for, built anew at each use so that the size of the result is counted. A function
#: is under ``("call", name)``, and takes the meanings of its arguments.
Meanings: TypeAlias = dict[Hashable, Callable[..., Node]]

_MOST_NODES = 1_000_000
_COMPARISONS = {"=": "==", "⇔": "==", "≠": "!=", "<": "<", "≤": "<=", ">": ">", "≥": ">="}
_NEGATIVE_MODULO = (
    "% may be given a negative number, on which tools differ. It was read as PRISM's mod: -1 % 3 is 2."
)


class EpsIsNeededError(Exception):
    """The constant called eps shapes the states, so it cannot serve as ε."""


class Terms(Context):
    def __init__(
        self, model: Mapping[str, Any], settings: Mapping[str, Source], inlined: frozenset[str]
    ) -> None:
        super().__init__()
        self._constants = {constant["name"]: constant for constant in model.get("constants", ())}
        self._fixed = self.with_functions(model, {})
        self.notes: dict[str, None] = {}
        self._settings, self._inlined = settings, inlined
        self._nodes = 0
        #: The constants that have been used. One that is being defined is None.
        self.known: dict[str, Node | None] = {}
        #: The text of each parameter, by our name.
        self.parameters: dict[str, str] = {}
        self.bounds: dict[str, list[Node]] = {}
        self.booleans: set[str] = set()

    def with_functions(self, owner: Mapping[str, Any], meanings: Meanings) -> Meanings:
        """Add the owner's functions. A body sees these meanings and its parameters, never its caller's."""

        def call(function: Mapping[str, Any], *arguments: Callable[[], Node]) -> Node:
            given = zip((own["name"] for own in function["parameters"]), arguments, strict=True)
            return self.node(function["body"], meanings | dict(given))

        meanings.update({("call", own["name"]): partial(call, own) for own in owner.get("functions", ())})
        return meanings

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
            if "ref" in source:
                return meanings[source["ref"]]()
            if source["constant"] == "e":
                return Operation("exp", (Number(1),))
            raise InputError(f"the constant {quoted(source['constant'])} is not supported")
        if source["op"] == "call":
            arguments = (partial(self.node, each, meanings) for each in source["args"])
            return meanings["call", source["function"]](*arguments)
        if (remainder := wrapped_remainder(source)) is not None:
            return self.node(remainder, meanings)
        if source["op"] == "ite":
            return self._choice(parts_of(source)[1:], meanings)
        operands = self._operands(source, meanings)
        result = self._operation(source["op"], operands)
        if isinstance(result, Operation) and all(isinstance(operand, Number) for operand in result.operands):
            return self._folded(result)
        return result

    def _folded(self, node: Operation) -> Node:
        try:
            value = self.rational(node)
        except InputError:
            return node  # An error only if it is ever evaluated.
        return node if value is None else Number(value.numerator if value.denominator == 1 else value)

    def _operands(self, source: Any, meanings: Meanings) -> list[Node]:
        """Each part of a conjunction or a disjunction is evaluated only if those before it leave it open."""
        symbol, *sources = parts_of(source)
        operands, depth = [], len(self._given)
        for each in sources:
            operands.append(self.node(each, meanings))
            if symbol in (AND, OR, "⇒"):
                self._given.append(negation(operands[-1]) if symbol == OR else operands[-1])
        del self._given[depth:]
        return operands

    def _choice(self, sources: list[Any], meanings: Meanings) -> Node:
        condition = self.node(sources[0], meanings)
        if not self.varies(condition):
            self.consume(condition)
            return self.node(sources[1 if self.rational(condition) else 2], meanings)
        with self.given(condition):
            then = self.node(sources[1], meanings)
        with self.given(negation(condition)):
            otherwise = self.node(sources[2], meanings)
        return self.choice(condition, then, otherwise)

    def _operation(self, symbol: str, operands: list[Node]) -> Node:
        if symbol in _COMPARISONS:
            return Operation(_COMPARISONS[symbol], tuple(map(self._without_eps, operands)))
        if symbol in TABULATED:
            return self._tabulated(symbol, operands)
        match symbol, operands:
            case _, _ if symbol == AND:
                return all_of(operands)
            case _, _ if symbol == OR:
                return any_of(operands)
            case "¬", [Operation("==", (Name(name), Number(0 | 1 as truth)))] if name in self.booleans:
                return equals(name, int(not truth))
            case "¬", [condition]:
                return negation(condition)
            case "⇒", [premise, conclusion]:
                return any_of([negation(premise), conclusion])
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
            case "value", [value]:
                return self._folded(value) if isinstance(value, Operation) else value
            case "abs", [value]:
                return Operation("max", (value, Operation("negative", (value,))))
            case "sgn", [value]:
                above, below = (self._operation(side, [value, Number(0)]) for side in "><")
                return self._operation("-", [above, below])
        raise InputError(f"the operator {quoted(symbol)} is not supported")

    def _without_eps(self, node: Node) -> Node:
        if self.has_eps_in(node):
            raise EpsIsNeededError
        return node

    def _tabulated(self, symbol: str, operands: list[Node]) -> Node:
        used = set().union(*(names(self._without_eps(operand)) for operand in operands))
        variables = sorted(used & self.ranges.keys())
        for node in (*operands, *(bound for name in variables for bound in self.bounds.get(name, ()))):
            self.consume(node)
        ranges = [self.ranges[name] or range(LARGEST_TABLE + 1) for name in variables]
        if math.prod(each.stop - each.start for each in ranges) > LARGEST_TABLE:
            raise LimitError(
                f"{quoted(symbol)} is supported on variables with at most {LARGEST_TABLE} values between "
                f"them, and {', '.join(variables)} can take more"
            )
        cases, faults = [], []
        for state, given, value in rows(symbol, operands, Scope(self.values, variables), ranges):
            there = all_of(map(equals, variables, state))
            if value is not None:
                cases.append(times(there, Number(value)))
                if symbol == "%" and min(given) < 0 and value and self.can_hold(there) is not False:
                    self.notes[_NEGATIVE_MODULO] = None
            elif self.can_hold(there) is not False:
                if not variables and not self._given:
                    raise InputError(f"{symbol} of {quoted(', '.join(map(written, operands)))} has no value")
                faults.append(there)
        if faults:  # It divides by zero there, which is an error only if such a state is reached.
            cases.append(Operation("/", (Number(0), negation(any_of(faults)))))
        return sum_of(cases)

    def _constant(self, name: str) -> Node:
        if name not in self.known:
            if name not in self._constants:
                raise InputError(f"{quoted(name)} is not a constant, and only a constant can be used here")
            self.known[name], given, self._given = None, self._given, []
            self.known[name], self._given = self._define(name, self._constants[name]), given
        if (node := self.known[name]) is None:
            raise InputError(f"the constant {quoted(name)} is defined in terms of itself")
        return node

    def _define(self, name: str, constant: Mapping[str, Any]) -> Node:
        kind = base_type(constant)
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
            node = self.node(constant["value"], self._fixed)
        value = None if node is None else self.rational(node)
        may_be_eps = name == "eps" and kind == "real" and name not in self._inlined
        if may_be_eps and (node is None or 0 < (value or 0) < 1):
            self.has_eps, self.eps, self._sources["eps"] = True, value, {"eps"}
            self.consume(node or Number(0))
            return Name("eps")
        if node is None:
            open_ones = (n for n, own in self._constants.items() if "value" not in own)
            missing = [n for n in open_ones if n not in self._settings]
            others = ", ".join(n for n in missing[:9] if n != name)
            also = f" (also without one: {others})" if others else ""
            raise InputError(
                f"the constant {quoted(name)} has no value; give it one with --set {name}=VALUE{also}"
            )
        is_whole = value is not None and value.denominator == 1
        if kind != "real" and (not is_whole or (kind == "bool" and value not in (0, 1))):
            expected = "true or false" if kind == "bool" else "a whole number"
            raise InputError(f"the constant {quoted(name)} must be {expected}, not {quoted(written(node))}")
        if value is not None and (kind == "bool" or name in self._inlined):
            self.consume(node)
            return Number(value)
        own = self.new_name(name)
        self._sources[own] = {name}.union(*(self._sources.get(each, ()) for each in names(node)))
        self.parameters[own] = written(node)
        self.values[own] = Scope(self.values).value(expression(self.parameters[own]))
        return Name(own)

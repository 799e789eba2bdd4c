"""A Markov model given by guarded rules over integer variables. Its states are never listed here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from operator import itemgetter
from typing import Any, TypeAlias

from asymptotics.algebra.quantities import NOTHING, Quantity
from asymptotics.errors import InputError, RareproofError, located, quoted, unknown
from asymptotics.expressions.evaluation import Scope, Value, nonnegative, whole
from asymptotics.expressions.syntax import NAME, RESERVED, Expression
from asymptotics.models.markov import MarkovModel, Move, Tag

Values: TypeAlias = tuple[int, ...]
#: A rule's rate and the new values of the variables that it sets, by position.
Effect: TypeAlias = tuple[Quantity, list[tuple[int, int]]]

#: With more variables than this, a label names only those that differ from the initial state.
_LABELLED_IN_FULL = 6


@dataclass(frozen=True)
class Variable:
    name: str
    initial: int
    minimum: int | None = None
    maximum: int | None = None

    def check(self, value: int) -> int:
        if self.minimum is not None and value < self.minimum:
            raise InputError(f"{self.name} would be {value}, below its min of {self.minimum}")
        if self.maximum is not None and value > self.maximum:
            raise InputError(f"{self.name} would be {value}, above its max of {self.maximum}")
        return value


@dataclass(frozen=True)
class Rule:
    name: str
    when: Expression
    rate: Expression
    updates: Mapping[str, Expression]
    tag: Tag = None


class Rules(MarkovModel):
    #: In discrete time, what refuses a state whose moves are no distribution.
    check_row: Callable[[Values, Sequence[Move]], None] | None = None

    def __init__(
        self,
        variables: Sequence[Variable],
        rules: Sequence[Rule],
        failed: Expression,
        parameters: Mapping[str, Value],
    ) -> None:
        self.variables = tuple(variables)
        self.rules = tuple(rules)
        self.failed = failed
        self.scope = Scope(parameters, [variable.name for variable in variables])
        self.positions = {name: position for position, name in enumerate(self.scope.variables)}
        self.initial = tuple(variable.initial for variable in variables)
        self.ranges = {
            v.name: (-inf if v.minimum is None else v.minimum, inf if v.maximum is None else v.maximum)
            for v in variables
        }
        self._effects: list[Callable[[Values], Effect]] = []
        for index, rule in enumerate(rules):
            with located(self.place(index)):
                self._effects.append(remembered(self.effect_of(rule), self.read_by(index)))
        self.has_kink = any(self.scope.has_kink(rule.rate) for rule in rules)
        with located("failed"):
            self._is_failed = self.scope.condition(failed)
        if self.is_failed(self.initial):
            raise InputError(
                f"the initial state {quoted(self.label(self.initial))} is already a failed state"
            )

    def place(self, rule: int) -> str:
        """Where in the model a message about this rule should point."""
        return f"rules[{rule}] ({quoted(self.rules[rule].name)})"

    def read_by(self, rule: int) -> list[int]:
        """The positions of the variables that a rule reads."""
        own = self.rules[rule]
        return self.scope.support(own.when, own.rate, *own.updates.values())

    def touched_by(self, rule: int) -> set[int]:
        """The positions of those that it reads or sets."""
        return {*self.read_by(rule), *(self.positions[name] for name in self.rules[rule].updates)}

    def is_failed(self, state: Values) -> bool:
        try:
            return self._is_failed(state)
        except RareproofError as error:
            raise type(error)(f"in state {quoted(self.label(state))}: {error}") from None

    def moves(self, state: Values) -> Iterator[Move]:
        moves = list(self.row(state))
        if self.check_row is not None:
            self.check_row(state, moves)
        return (move for move in moves if self.rules[move.rule].updates)

    def row(self, state: Values) -> Iterator[Move]:
        """The moves before any check of their sum, with those of rules that set nothing."""
        for index, effect_in in enumerate(self._effects):
            try:
                rate, changes = effect_in(state)
            except RareproofError as error:
                place = f"{self.place(index)}: in state {quoted(self.label(state))}"
                raise type(error)(f"{place}: {error}") from None
            if changes or (rate and not self.rules[index].updates):
                target = list(state)
                for position, value in changes:
                    target[position] = value
                yield Move(tuple(target), rate, self.rules[index].tag, index)

    def effect(self, rule: int, state: Values) -> Effect:
        return self._effects[rule](state)

    def effect_of(self, rule: Rule) -> Callable[[Values], Effect]:
        """Of one of the model's rules, or of a variant of one. The rate is 0 where it is not enabled."""
        for name in rule.updates:
            if name not in self.positions:
                raise unknown("variable", name, self.positions)
        enabled, rate_in = self.scope.condition(rule.when), self.scope.evaluator(rule.rate)
        updates = [
            (self.positions[name], self.scope.evaluator(new), new) for name, new in rule.updates.items()
        ]

        def effect(state: Values) -> Effect:
            rate = nonnegative(rate_in(state), "rate", rule.rate) if enabled(state) else NOTHING
            if not rate:
                return rate, []
            return rate, [
                (at, self.variables[at].check(whole(new(state), text))) for at, new, text in updates
            ]

        return effect

    def label(self, state: Values) -> str:
        in_full = len(state) <= _LABELLED_IN_FULL
        shown = zip(self.variables, state, strict=True)
        return (
            ",".join(f"{v.name}={value}" for v, value in shown if in_full or value != v.initial) or "initial"
        )

    def state(self, label: str) -> Values:
        values = list(self.initial)
        for part in [] if label == "initial" else label.split(","):
            name, _, value = map(str.strip, part.partition("="))
            if name not in self.positions or not value.removeprefix("-").isdecimal() or len(value) > 19:
                example = f"{self.variables[0].name}={self.initial[0]}"
                raise InputError(
                    f'unknown state {quoted(label)}; write values as in "{example}", with commas'
                )
            values[self.positions[name]] = self.variables[self.positions[name]].check(int(value))
        return tuple(values)


def remembered(function: Callable[[Values], Any], support: Sequence[int]) -> Callable[[Values], Any]:
    """A function of the state that reads only `support`, evaluated once for each value of those."""
    key_of = itemgetter(*support) if support else lambda _: None
    known: dict[object, Any] = {}

    def lookup(state: Values) -> Any:
        key = key_of(state)
        if key not in known:
            known[key] = function(state)
        return known[key]

    return lookup


def check_name(name: str, taken: Sequence[str] | Mapping[str, object]) -> str:
    """A variable, component or parameter must be usable in an expression."""
    if not NAME.fullmatch(name):
        raise InputError(f"the name {quoted(name)} must be letters, digits and _, and not start with a digit")
    if name in RESERVED:
        raise InputError(f"the name {quoted(name)} is reserved")
    if name in taken:
        raise InputError(f"the name {quoted(name)} is used twice")
    return name

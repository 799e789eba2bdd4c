"""The size of a rate that may depend on the state.

A rate is split into summands, each a constant times a factor that reads the state. The factor counts for
the value nearest to 1 that it takes, so ``lambda * working`` has the magnitude of ``lambda``.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from typing import NamedTuple

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, split
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import Scope, Value, plain
from asymptotics.expressions.syntax import Expression, Node, Number, Operation
from asymptotics.models.rules import Rules, Variable
from rareproof.model.compiling import Model, analyzer_of, parameter_scope
from rareproof.scaling.grouping import decades

_MOST_SUMMANDS = 32
_MOST_SAMPLES = 200


class Summand(NamedTuple):
    node: Node
    magnitude: Fraction
    #: A summand that can be negative is never scaled apart from the others.
    is_positive: bool = True


class Magnitudes:
    def __init__(self, model: Model, parameters: Mapping[str, Value] | None = None) -> None:
        """`parameters` take the place of the model's own."""
        rules = compiled if isinstance(compiled := analyzer_of(model).compiled, Rules) else None
        scope = rules.scope if rules else parameter_scope(model._definition)
        self._scope = scope if parameters is None else replace(scope, parameters=parameters)
        self._variables = rules.variables if rules else ()
        self._known: dict[Node, Summand] = {}

    def summands(self, node: Node) -> list[Summand]:
        """They add up to `node`."""
        if isinstance(node, Number):
            return [Summand(node, abs(Fraction(node.value)), node.value >= 0)]
        if not isinstance(node, Operation) or not self._support(node):
            return [self._whole(node)]
        found = []
        if node.operator == "+":
            found = [summand for part in node.operands for summand in self.summands(part)]
        elif node.operator == "*":
            left, right = map(self.summands, node.operands)
            found = [_joined("*", a, b, a.magnitude * b.magnitude) for a, b in product(left, right)]
        elif node.operator == "/" and (bottom := self._whole(node.operands[1])).magnitude:
            tops = self.summands(node.operands[0])
            found = [_joined("/", top, bottom, top.magnitude / bottom.magnitude) for top in tops]
        if len(found) == 1 or (0 < len(found) <= _MOST_SUMMANDS and all(s.is_positive for s in found)):
            return found
        return [self._whole(node)]

    def least_order(self, node: Node) -> Fraction:
        """For a scope in which a parameter stands for ε."""
        return Fraction(min((Quantity.of(value).order for value in self._samples(node) if value), default=0))

    def _support(self, node: Node) -> list[int]:
        return self._scope.support(Expression(node, "")) if self._variables else []

    def _whole(self, node: Node) -> Summand:
        if node not in self._known:
            values = list(map(_fraction, self._samples(node)))
            # A factor that was 0 wherever it was tried is a condition that is seldom true.
            otherwise = Fraction(bool(self._support(node)))
            nearest = min(filter(None, map(abs, values)), key=lambda v: abs(decades(v)), default=otherwise)
            self._known[node] = Summand(node, nearest, all(value >= 0 for value in values))
        return self._known[node]

    def _samples(self, node: Node) -> Iterator[Value]:
        scope = self._scope if self._variables else Scope(self._scope.parameters)
        evaluate, support = scope.evaluator(Expression(node, "")), self._support(node)
        state = [variable.initial for variable in self._variables]
        for values in islice(
            product(*(_sample_values(self._variables[at]) for at in support)), _MOST_SAMPLES
        ):
            for at, value in zip(support, values, strict=True):
                state[at] = value
            with suppress(RareproofError):  # The state may be one that the rule's guard excludes.
                yield evaluate(state)


def _joined(operator: str, left: Summand, right: Summand, magnitude: Fraction) -> Summand:
    return Summand(
        Operation(operator, (left.node, right.node)), magnitude, left.is_positive and right.is_positive
    )


def _sample_values(variable: Variable) -> list[int]:
    """The values next to a variable's start, to its bounds and to 0."""
    low, high = variable.minimum, variable.maximum
    marks = [mark for mark in (variable.initial, low, high, 0) if mark is not None]
    values = dict.fromkeys(mark + step for step in (0, 1, -1) for mark in marks)
    return [v for v in values if (low is None or v >= low) and (high is None or v <= high)]


def _fraction(value: Value) -> Fraction:
    """Exact if the value is rational. Only the choice of orders rests on it otherwise."""
    if (rational := plain(value)) is not None:
        return Fraction(rational)
    mantissa, exponent = split(Values(None)(Quantity.of(value)))
    return Fraction(mantissa) * Fraction(2) ** max(-50_000, min(exponent, 50_000))

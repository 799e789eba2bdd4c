"""The chance that the failed condition holds, from what independent modules are each likely to show.

A module shows the values of its *features*, the largest parts of the condition that read it alone. The
modules are fixed one after another, and choices that leave the same rest of the condition are merged, as in a
decision diagram. Only sums and products of chances occur, so a small result keeps its relative accuracy.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import inf, prod
from typing import Any, TypeAlias, TypeVar

from asymptotics import budget
from asymptotics.algebra.coefficients import Rational
from asymptotics.errors import LimitError
from asymptotics.expressions.conditions import as_expression, parts, without_not
from asymptotics.expressions.evaluation import COMPARISONS, Scope, Value, plain
from asymptotics.expressions.syntax import Name, Node, Number, Operation, names, walk
from asymptotics.models.rules import Rules
from asymptotics.reduction.forms import ASSOCIATIVE, joined
from asymptotics.reduction.modules import independent, restricted

#: The values of one module's features.
Outcome: TypeAlias = tuple[Rational, ...]
Chance = TypeVar("Chance", bound=Any)
#: The least and the greatest value.
_Span: TypeAlias = tuple[Any, Any]

#: The outcomes tried, times the size of the conditions that they are put into, over all modules.
MOST_WORK = 5_000_000
#: The work of one of those, in the unit of `budget`.
_NODE_WORK = 700


class Separated:
    """The modules that the failed condition reads, in the order in which it first does so."""

    def __init__(self, model: Rules) -> None:
        self._model, groups = model, independent(model)
        self._owners = {model.variables[at].name: index for index, group in enumerate(groups) for at in group}
        self._features: dict[int, dict[Node, str]] = {}
        self._condition = self._cut(without_not(model.failed.tree))
        self.modules = [restricted(model, groups[index]) for index in self._features]
        self.features = [list(features) for features in self._features.values()]
        self._names = [list(features.values()) for features in self._features.values()]

    def _read_by(self, node: Node) -> set[int]:
        return {self._owners[name] for name in names(node) if name in self._owners}

    def _cut(self, node: Node) -> Node:
        if not (owners := self._read_by(node)):
            return Number(rational(self._model.scope.value(as_expression(node))))
        if len(owners) == 1:
            features = self._features.setdefault(owner := owners.pop(), {})
            return Name(features.setdefault(node, f"{owner}.{len(features)}"))
        assert isinstance(node, Operation)
        operator = node.operator
        if operator in ASSOCIATIVE:
            alike: dict[object, list[Node]] = {}
            for place, operand in enumerate(parts(node, operator)):
                own = self._read_by(operand)
                alike.setdefault(place if len(own) > 1 else frozenset(own), []).append(operand)
            return joined(operator, [self._cut(joined(operator, each)) for each in alike.values()])
        return Operation(operator, tuple(map(self._cut, node.operands)))

    def reader(self, index: int) -> Callable[[Sequence[int]], Outcome]:
        """From a state of one module to its outcome."""
        readers = [self.modules[index].scope.evaluator(as_expression(node)) for node in self.features[index]]
        return lambda state: tuple(rational(read(state)) for read in readers)

    def chances(
        self,
        outcomes: Sequence[Mapping[Outcome, Chance]],
        total: Callable[[list[Chance]], Chance],
        one: Chance,
        most_work: int = MOST_WORK,
    ) -> dict[bool, Chance]:
        """That the condition holds and that it does not, where that is possible."""
        spans, chances = self._spans(outcomes), {self._condition: one}
        for own_names, own in zip(self._names, outcomes, strict=True):
            work = len(own) * sum(3 + len(walk(condition)) for condition in chances)
            if (most_work := most_work - work) < 0:
                raise LimitError("the failed condition has too many cases")
            budget.spend(work * _NODE_WORK)
            rests: dict[Node, list[Chance]] = {}
            for outcome, chance in own.items():
                spans.update((name, (value, value)) for name, value in zip(own_names, outcome, strict=True))
                for condition, before in chances.items():
                    rests.setdefault(_narrowed(condition, spans)[0], []).append(before * chance)
            if len(rests) <= len(chances):
                budget.expect_success()
            chances = {condition: total(each) for condition, each in rests.items()}
        ends: dict[bool, list[Chance]] = {}
        for condition, chance in chances.items():
            assert isinstance(condition, Number)
            ends.setdefault(bool(condition.value), []).append(chance)
        return {holds: total(each) for holds, each in ends.items()}

    def stays_failed(self, steps: Sequence[set[tuple[Outcome, Outcome]]]) -> bool:
        """True only if none of these changes of outcome can end a failure. Each module has one at least."""
        trends = {
            name: {(new[at] > old[at]) - (new[at] < old[at]) for old, new in own} - {0}
            for own_names, own in zip(self._names, steps, strict=True)
            for at, name in enumerate(own_names)
        }
        spans = self._spans([[outcome for step in own for outcome in step] for own in steps])
        return -1 not in _trends(Operation("or", (self._condition,)), trends, spans)

    def _spans(self, outcomes: Sequence[Any]) -> dict[str, _Span]:
        return {
            name: (min(values), max(values))
            for own_names, own in zip(self._names, outcomes, strict=True)
            for name, values in zip(own_names, zip(*own, strict=True), strict=True)
        }


def rational(value: Value) -> Rational:
    if (found := plain(value)) is None:
        raise LimitError("a part of the failed condition is not a rational number")
    return int(found) if isinstance(found, bool) else found


def _narrowed(node: Node, spans: Mapping[str, _Span]) -> tuple[Node, Any, Any]:
    """The expression with numbers for the parts that the spans settle, and its own span."""
    if isinstance(node, Number):
        return node, node.value, node.value
    if isinstance(node, Name):
        low, high = spans[node.name]
        return Number(low) if low == high else node, low, high
    operator = node.operator
    operands, lows, highs = zip(*[_narrowed(operand, spans) for operand in node.operands], strict=True)
    rest = [operand for operand in operands if not isinstance(operand, Number)]
    low, high = _span(operator, lows, highs)
    if low == high:
        return Number(low), low, high
    if not rest:
        value = rational(Scope().value(as_expression(Operation(operator, operands))))
        return Number(value), value, value
    if operator in ("and", "or"):
        operands = tuple(rest)
    elif operator in _FOLDS and len(rest) < len(operands):
        known = [operand.value for operand in operands if isinstance(operand, Number)]
        operands = Number(_FOLDS[operator](known)), *rest
    return Operation(operator, operands), low, high


_FOLDS: dict[str, Callable[[Any], Any]] = {"+": sum, "min": min, "max": max}


def _span(operator: str, lows: Sequence[Any], highs: Sequence[Any]) -> _Span:
    if operator in _FOLDS:
        return _FOLDS[operator](lows), _FOLDS[operator](highs)
    if operator == "negative":
        return -highs[0], -lows[0]
    if operator == "*" and min(lows) >= 0 and max(highs) < inf:
        return prod(lows), prod(highs)
    if operator in COMPARISONS:
        least, most = lows[0] - highs[1], highs[0] - lows[1]
        truths = [COMPARISONS[operator](gap, 0) for gap in (least, most, min(max(least, 0), most))]
        return int(all(truths)), int(any(truths))
    if operator in ("and", "or", "not"):
        must = [low > 0 or high < 0 for low, high in zip(lows, highs, strict=True)]
        may = [low != 0 or high != 0 for low, high in zip(lows, highs, strict=True)]
        if operator == "not":
            return int(not may[0]), int(not must[0])
        return (int(all(must)), int(all(may))) if operator == "and" else (int(any(must)), int(any(may)))
    return -inf, inf


def _trends(node: Node, trends: Mapping[str, set[int]], spans: Mapping[str, _Span]) -> set[int]:
    """It holds 1 if the value may rise, and −1 if it may fall."""
    if not isinstance(node, Operation):
        return trends[node.name] if isinstance(node, Name) else set()
    operator, operands = node.operator, node.operands
    _, lows, highs = zip(*[_narrowed(operand, spans) for operand in operands], strict=True)
    if operator in ("==", "!="):
        # At one end of their spans, equality is an inequality.
        if highs[0] <= lows[1]:
            operator = ">=" if operator == "==" else "<"
        elif lows[0] >= highs[1]:
            operator = "<=" if operator == "==" else ">"
    if operator in _FOLDS or (operator in ("and", "or", "*") and min(lows) >= 0):
        signs = [1] * len(operands)
    elif operator == "negative" or (operator == "not" and lows[0] >= 0):
        signs = [-1]
    elif operator in ("<", "<=", ">", ">="):
        signs = [1, -1] if ">" in operator else [-1, 1]
    else:
        return {1, -1}
    pairs = zip(signs, operands, strict=True)
    return {sign * trend for sign, operand in pairs for trend in _trends(operand, trends, spans)}

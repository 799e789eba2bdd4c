"""The unavailability of a system whose types fail and are repaired independently, without listing states.

Each type is a birth-death chain, and the steady state is the product of theirs. The types are fixed one after
another, and all choices that leave the same rest of the `up` condition are merged, as in a decision diagram.
Only sums and products of positive quantities occur.
"""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.quantities import UNITY, Quantity, total
from asymptotics.errors import RareproofError
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation, names, walk
from asymptotics.models.markov import MarkovModel
from asymptotics.models.system import System

#: The values tried for a type, times the size of the conditions that they are put into, over all types.
MOST_WORK = 3_000_000


class ProductForm:
    """Raises `NotIndependentError` if the model has no product form, or it is too much work."""

    def __init__(self, model: MarkovModel, most_work: int = MOST_WORK) -> None:
        if not isinstance(model, System) or (model.repair == "priority" and len(model.components) > 1):
            raise NotIndependentError
        self._model, self._work = model, most_work
        #: Every rate used, with what a message calls it.
        self.rates: list[tuple[Quantity, str]] = []
        try:
            self.unavailability = self._chance_of_down()
        except RareproofError:  # Perhaps only in a state that is never reached. Listing will tell.
            raise NotIndependentError from None

    def _chance_of_down(self) -> Quantity:
        chances: dict[Node, Quantity] = {self._model.up.tree: UNITY}
        for index, component in enumerate(self._model.components):
            self._work -= (component.count + 1) * sum(20 + len(walk(condition)) for condition in chances)
            if self._work < 0:
                raise NotIndependentError
            parts: dict[Node, list[Quantity]] = {}
            for working, chance in self._steady_state(index):
                for condition, before in chances.items():
                    rest = _given(condition, component.name, working, self._model.scope)
                    parts.setdefault(rest, []).append(before * chance)
            chances = {condition: total(each) for condition, each in parts.items()}
        holds = Scope(self._model.scope.parameters).condition
        return total(chance for rest, chance in chances.items() if not holds(Expression(rest, ""))(()))

    def _steady_state(self, index: int) -> Iterator[tuple[int, Quantity]]:
        model, component = self._model, self._model.components[index]
        rules = model.rules[2 * index : 2 * index + 2]
        if set(model.scope.support(*(rule.rate for rule in rules))) - {index}:
            raise NotIndependentError
        failure, repair = (model.scope.evaluator(rule.rate) for rule in rules)
        weights = {component.count: UNITY}
        for working in range(component.count, 0, -1):
            down = Quantity.of(failure([working] * (index + 1)))
            if not down:
                break
            up = Quantity.of(repair([working - 1] * (index + 1)))
            if down.sign <= 0 or up.sign <= 0:
                raise NotIndependentError
            self.rates += [(rate, f"a rate of {model.place(2 * index)}") for rate in (down, up)]
            weights[working - 1] = weights[working] * down / up
        whole = total(weights.values())
        return ((working, weight / whole) for working, weight in weights.items())


class NotIndependentError(Exception):
    """The states have to be listed."""


def _given(node: Node, name: str, value: int, scope: Scope) -> Node:
    """The expression with a value for one variable, and with the numbers that this leaves combined."""
    if not isinstance(node, Operation):
        return Number(value) if isinstance(node, Name) and node.name == name else node
    operands = tuple(_given(operand, name, value, scope) for operand in node.operands)
    if operands == node.operands:
        return node
    operator = node.operator
    if operator == "+":  # Nested sums would keep their numbers apart.
        operands = tuple(part for operand in operands for part in _summands(operand))
    known = [operand.value for operand in operands if isinstance(operand, Number)]
    rest = tuple(operand for operand in operands if not isinstance(operand, Number))
    if operator in ("and", "or"):
        settles = operator == "or"
        if any(bool(number) == settles for number in known):
            return Number(int(settles))
        return Operation(operator, rest) if rest else Number(int(not settles))
    if operator == "+":
        return Operation(operator, (Number(sum(known)), *rest)) if rest else Number(sum(known))
    if operator in ("min", "max") and known and rest:
        return Operation(operator, (Number(min(known) if operator == "min" else max(known)), *rest))
    result = Operation(operator, operands)
    if rest and not names(result).isdisjoint(scope.variables):
        return result
    number = plain(scope.value(Expression(result, "")))
    return result if number is None else Number(number)


def _summands(node: Node) -> tuple[Node, ...]:
    return node.operands if isinstance(node, Operation) and node.operator == "+" else (node,)

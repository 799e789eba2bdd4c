"""Schemes that users write: a table of weights, a weight for each rule, or a function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

from asymptotics.algebra.quantities import NOTHING, Quantity, total
from asymptotics.algebra.terms import Order
from asymptotics.errors import InputError, RareproofError, located, quoted, unknown
from asymptotics.expressions.evaluation import READ_AT, nonnegative
from asymptotics.expressions.syntax import Expression
from asymptotics.models.markov import MarkovModel, Move, State, Transition
from asymptotics.models.rules import Rules, Values, remembered
from asymptotics.schemes.scheme import Scheme, original_row, sampled_row
from asymptotics.structure.repairable import firings, highly_reliable


class WeightTable(Scheme):
    """Rows that it does not name stay as they are. A transition missing from a named row gets 0."""

    description = "A table of weights, normalised in each state; states that it does not name are unchanged."

    def __init__(self, name: str, model: MarkovModel, weights: Iterable[tuple[str, str, Expression]]) -> None:
        self.name = name
        self._rows: dict[State, dict[State, Quantity]] = {}
        for index, (source_label, target_label, weight) in enumerate(weights):
            with located(f"weights[{index}]"):
                source, target = model.state(source_label), model.state(target_label)
                if source not in self._rows:
                    self._rows[source] = {t.target: NOTHING for t in model.transitions(source)}
                if target == source:
                    continue
                value = nonnegative(model.scope.value(weight), "weight", weight)
                if target in self._rows[source]:
                    self._rows[source][target] += value
                elif value and not (model.has_kink or READ_AT in model.scope.parameters):
                    raise InputError(f"{model.describe(source, target)} is not in the model")

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity] | None:
        named = self._rows.get(state)
        return None if named is None else [named[transition.target] for transition in row]


class RuleWeights(Scheme):
    """Each named rule has a weight, an expression in the state, in place of its rate."""

    description = "A weight for each rule in place of its rate, normalised in each state."

    def __init__(self, name: str, model: Rules, weights: Mapping[str, Expression]) -> None:
        self.name = name
        self.model = model
        known = [rule.name for rule in model.rules]
        for rule_name in weights:
            if rule_name not in known:
                raise unknown("rule", rule_name, known)
        #: By the rule's position in the model.
        self.expressions = {index: weights[rule] for index, rule in enumerate(known) if rule in weights}
        self._weights = {}
        for index, weight in self.expressions.items():
            with located(f"rules.{quoted(known[index])}"):
                self._weights[index] = self._evaluator(weight)

    def _evaluator(self, weight: Expression) -> Callable[[Values], Quantity]:
        evaluate = self.model.scope.evaluator(weight)
        support = self.model.scope.support(weight)
        return remembered(lambda state: nonnegative(evaluate(state), "weight", weight), support)

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity]:
        def weight(move: Move) -> Quantity:
            return self._weights[move.rule](state) if move.rule in self._weights else move.rate

        try:
            return [total(map(weight, transition.moves)) for transition in row]
        except RareproofError as error:
            place = f"scheme {quoted(self.name)}: in state {quoted(self.model.label(state))}"
            raise type(error)(f"{place}: {error}") from None

    def largest_order(self, order: Order, least: Order) -> Order | None:
        return None if self._highest_order is None else min(order, self._highest_order)

    @cached_property
    def _highest_order(self) -> Order | None:
        """Of any weight, if each is positive with an order from 0 to its rate's, in every state."""
        model, structure = self.model, highly_reliable(self.model)
        if structure is None:
            return None
        highest: Order = 0
        try:
            for index, rule in enumerate(model.rules):
                expression = self.expressions.get(index, rule.rate)
                for state, rate, _ in firings(model, structure.ranges, rule, expression):
                    weight = self._weights[index](state) if index in self._weights else rate
                    if not (weight and 0 <= weight.order <= rate.order):
                        return None
                    highest = max(highest, weight.order)
            # No repair sets the scale in the initial state, so there normalising could raise an order.
            _, original, sampled = sampled_row(model, self, model.initial, original_row(model, model.initial))
        except RareproofError:
            return None
        return highest if all(q.order <= p.order for p, q in zip(original, sampled, strict=True)) else None


class WeightFunction(Scheme):
    description = "Weights from a Python function of the state and its transitions."

    def __init__(
        self, name: str, function: Callable[[State, Sequence[Transition]], Sequence[Quantity] | None]
    ) -> None:
        self.name = name
        self._function = function

    def weights(self, state: State, row: Sequence[Transition]) -> Sequence[Quantity] | None:
        return self._function(state, row)

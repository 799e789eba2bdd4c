"""Rates and weights rewritten in ε, with the same exact value at the ε chosen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from asymptotics.expressions.conversion import expression
from asymptotics.expressions.syntax import Expression, Name, Node, Number, Operation, names
from asymptotics.models.rules import Rules
from rareproof.formats.expression_text import number_text, written
from rareproof.model.compiling import Model, analyzer_of
from rareproof.scaling.grouping import Choice, decades, nearest_order
from rareproof.scaling.magnitudes import Magnitudes, Summand
from rareproof.scaling.sites import Change

#: Its path in the definition, and its value.
_Weight = tuple[Sequence[str | int], Expression]

#: A weight counts as rare from this many decades above the largest rare rate.
_MARGIN = 0.71


def in_eps(rate: Expression, summands: Sequence[Summand], orders: Sequence[Fraction], eps: Fraction) -> str:
    """Each summand is multiplied by (ε / `eps`) to the power of its order."""
    if len(set(orders)) > 1:
        parts = (_scaled(s.node, order, eps) for s, order in zip(summands, orders, strict=True))
        return written(Operation("+", tuple(parts)))
    order, value = orders[0], summands[0].magnitude
    if order.denominator == 1 and _is_literal(rate.tree):
        coefficient, power = value / eps**order.numerator, written(_power(Name("eps"), order))
        return power if coefficient == 1 else f"{number_text(coefficient)} * {power}"
    return written(_scaled(rate.tree, order, eps))


def _is_literal(node: Node) -> bool:
    if isinstance(node, Operation):
        return node.operator in ("*", "/") and all(map(_is_literal, node.operands))
    return isinstance(node, Number)


def _power(base: Node, order: Fraction) -> Node:
    return base if order == 1 else Operation("^", (base, Number(order)))


def _scaled(node: Node, order: Fraction, eps: Fraction) -> Node:
    ratio = Operation("/", (Name("eps"), Number(eps)))
    return Operation("*", (node, _power(ratio, order))) if order else node


def weight_changes(model: Model, magnitudes: Magnitudes, choice: Choice, eps: Fraction) -> Iterator[Change]:
    """A weight as small as a rare rate shrinks with ε too.

    Otherwise a scheme that copies the model's own rates would seem to favour failures as ε → 0, and would be
    judged sound. A scheme that is already written in ε is left as it is.
    """
    rare = [choice.reference - decades(rate) for rate, order in choice.orders.items() if order]
    if not rare or choice.unit is None:
        return
    threshold = max(min(rare) - _MARGIN, min(rare) / 2)
    for row, replaces_rates in _rows(model):
        found = [(path, weight, magnitudes.summands(weight.tree)) for path, weight in row]
        levels = [decades(s.magnitude) for _, _, summands in found for s in summands if s.magnitude]
        top = max([*levels, choice.reference] if replaces_rates else levels, default=0)
        for path, weight, summands in found:
            depths = [top - decades(s.magnitude) if s.magnitude else 0 for s in summands]
            orders = [max(nearest_order(d, choice.unit), Fraction(1)) * (d >= threshold) for d in depths]
            if any(orders):
                yield path, in_eps(weight, summands, orders, eps)


def _rows(model: Model) -> Iterator[tuple[list[_Weight], bool]]:
    """Weights that compete with each other, and whether they also compete with the model's rates."""
    compiled = analyzer_of(model).compiled
    rules = [rule.name for rule in compiled.rules] if isinstance(compiled, Rules) else []
    for name, scheme in (model._definition.get("schemes") or {}).items():
        rows: dict[str, list[_Weight]] = {}
        for at, (source, target, weight) in enumerate(scheme.get("weights") or ()):
            if str(source) != str(target):
                path = ("schemes", name, "weights", at, 2)
                rows.setdefault(str(source), []).append((path, expression(weight)))
        by_rule = scheme.get("rules") or {}
        for rule, weight in by_rule.items():
            rows.setdefault("", []).append((("schemes", name, "rules", rule), expression(weight)))
        if not any("eps" in names(weight.tree) for row in rows.values() for _, weight in row):
            some_unnamed = bool(by_rule) and not set(map(str, by_rule)).issuperset(rules)
            yield from ((row, some_unnamed) for row in rows.values())

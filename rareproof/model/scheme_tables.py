"""A ``[schemes.NAME]`` table: weights for transitions, weights for rules, or a tuned built-in scheme."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import show, wide
from asymptotics.errors import InputError, quoted, unknown
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.numbers import read_positive, read_share
from asymptotics.expressions.syntax import Expression
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.models.rules import Rules
from asymptotics.schemes.built_in import recipe_of
from asymptotics.schemes.custom import RuleWeights, WeightTable
from asymptotics.schemes.recipes import RECIPES, Recipe
from asymptotics.schemes.scheme import Scheme
from rareproof.model.fields import Fields, items, text

_FORMS = ("weights", "rules", "base")
_SETTINGS = ("bias", "focus", "floor")
_LEARNED = (
    "This scheme was learned at ε = {eps}. The verdicts are about these very weights, kept as ε tends to 0, "
    "and not about learning afresh at each ε, which `validate` examines. Of them only “unbiased” speaks for "
    "ε = {eps} itself: there, go by the exact relative error."
)


def compile_scheme(name: str, definition: Mapping[str, Any], functions: ValueFunctions) -> Scheme:
    fields = Fields(definition, (*_FORMS, *_SETTINGS, "learned_at"))
    if sum(form in definition for form in _FORMS) != 1:
        raise InputError('a scheme has exactly one of "weights", "rules" and "base"')
    scheme: Scheme
    if "base" in definition:
        scheme = _tuned(name, fields, functions)
    elif "weights" in definition:
        scheme = WeightTable(name, functions.model, fields.each("weights", _weight))
    elif isinstance(functions.model, Rules):
        scheme = RuleWeights(name, functions.model, fields.entries("rules", expression))
    else:
        raise InputError('a chain has no rules; give "weights"')
    for key in _SETTINGS:
        if key in definition and key not in (recipe_of(scheme) or Recipe()).settings:
            raise InputError(f"this scheme has no {quoted(key)}")
    if eps := fields.optional("learned_at", read_positive):
        scheme.notes = (_LEARNED.format(eps=show(wide(eps))),)
    return scheme


def _tuned(name: str, fields: Fields, functions: ValueFunctions) -> Scheme:
    base = fields.required("base", text)
    if base not in RECIPES:
        raise unknown("built-in scheme", base, RECIPES)
    settings = {key: Quantity.of(fields.required(key, read_share)) for key in _SETTINGS if key in fields.data}
    scheme = built_in(base, functions, Tuning(**settings))
    scheme.name = name
    return scheme


def _weight(value: object) -> tuple[str, str, Expression]:
    source, target, weight = items(value, "[from, to, weight]", 3)
    return text(source), text(target), expression(weight)

"""From what a user passes as a scheme to the scheme itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from asymptotics.algebra.quantities import Formulas, Quantity
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import nonnegative
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.models import markov
from asymptotics.models.markov import MarkovModel, State
from asymptotics.schemes.custom import WeightFunction
from asymptotics.schemes.recipes import DEFAULT_BIAS, RECIPES
from asymptotics.schemes.scheme import Scheme
from rareproof.formats.numbers import read_share
from rareproof.formats.scheme_tables import compile_scheme
from rareproof.model import Model


@dataclass(frozen=True)
class Transition:
    """What a scheme written in Python sees of one transition."""

    #: A name in a chain; otherwise a dictionary from variables or component types to their values.
    target: Any
    #: In terms of `rareproof.eps`.
    rate: sympy.Expr
    is_failure: bool


#: From a state and its transitions to their weights, or to None to leave them as they are.
SchemeFunction: TypeAlias = Callable[[Any, Sequence[Transition]], Sequence[Source] | None]
#: A name, a table like ``[schemes.NAME]`` in a file, or a function.
SchemeLike: TypeAlias = str | Mapping[str, Any] | SchemeFunction


def read_bias(source: Source | None) -> Fraction:
    with located("bias"):
        return DEFAULT_BIAS if source is None else read_share(source)


def resolve_scheme(model: Model, scheme: SchemeLike, bias: Quantity) -> Scheme:
    """The model's own schemes come first, so that a new built-in name never changes a file's meaning."""
    outlook = model._outlook
    assert outlook is not None
    if isinstance(scheme, Mapping):
        with located("scheme"):
            return compile_scheme("custom", scheme, outlook)
    if callable(scheme):
        return _from_function(outlook.model, scheme)
    if not isinstance(scheme, str):
        raise InputError(f"a scheme is a name, a dictionary or a function, not {quoted(scheme)}")
    if scheme in model._schemes:
        return model._schemes[scheme]
    if scheme not in RECIPES:
        raise unknown("scheme", scheme, [*model._schemes, *RECIPES])
    return built_in(scheme, outlook, Tuning(bias))


def _from_function(model: MarkovModel, function: SchemeFunction) -> Scheme:
    name = getattr(function, "__name__", "<lambda>").replace("<lambda>", "custom")
    formula = Formulas()

    def shown(state: State) -> Any:
        return state if isinstance(state, str) else dict(zip(model.scope.variables, state, strict=True))

    def weight(source: Source) -> Quantity:
        parsed = expression(source)
        return nonnegative(model.scope.value(parsed), "weight", parsed)

    def weights(state: State, row: Sequence[markov.Transition]) -> list[Quantity] | None:
        given = function(
            shown(state), [Transition(shown(t.target), formula(t.rate), t.is_failure) for t in row]
        )
        if given is None:
            return None
        with located(f"scheme {quoted(name)}: in state {quoted(model.label(state))}"):
            if isinstance(given, str | Mapping) or not hasattr(given, "__len__") or len(given) != len(row):
                raise InputError(f"expected a list of {len(row)} weights, one for each transition")
            return list(map(weight, given))

    return WeightFunction(name, weights)

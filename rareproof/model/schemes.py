"""From what a user passes as a scheme to the scheme itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from asymptotics.algebra.quantities import Formulas, Quantity
from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.markov_study import SchemeSource
from asymptotics.analyzer.studies import study_of
from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import nonnegative
from asymptotics.expressions.numbers import read_share
from asymptotics.expressions.syntax import NAME, RESERVED
from asymptotics.models import markov
from asymptotics.models.markov import MarkovModel, State
from asymptotics.schemes.custom import WeightFunction
from asymptotics.schemes.scheme import Scheme
from rareproof.model.compiling import Model, analyzer_of
from rareproof.model.scheme_tables import compile_scheme

if TYPE_CHECKING:
    import sympy

#: The name of every scheme that is given as a table, so that none can pose as a built-in one.
TABLE_NAME = "custom"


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


def study(model: Model, scheme: SchemeLike, bias: Source | None = None) -> Study:
    return study_of(analyzer_of(model), read_scheme(scheme), read_bias(bias))


def read_bias(source: Source | None) -> Fraction | None:
    with located("bias"):
        return None if source is None else read_share(source)


def read_scheme(scheme: SchemeLike) -> SchemeSource:
    if isinstance(scheme, Mapping):
        return located("scheme")(partial(compile_scheme, TABLE_NAME, scheme))
    if callable(scheme):
        return lambda functions: _from_function(functions.model, scheme)
    if not isinstance(scheme, str):
        raise InputError(f"a scheme is a name, a dictionary or a function, not {quoted(scheme)}")
    return scheme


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


def bias_symbol(bias: Source | None) -> str | None:
    """The name, if the bias is a symbol and not a number."""
    name = str(bias).strip() if isinstance(bias, str) or getattr(bias, "is_Symbol", False) else ""
    return name if NAME.fullmatch(name) and name.lower() not in (*RESERVED, "nan", "inf") else None

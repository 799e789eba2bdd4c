"""Which methods learn, and the options that they take."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.syntax import Expression, names
from asymptotics.models.rules import Rules
from rareproof.formats.numbers import read_number
from rareproof.model import Model
from simulate.estimators.learning import limits

METHODS = {
    "ce": "cross-entropy",
    "amc": "adaptive Monte Carlo",
    "asa": "adaptive stochastic approximation",
    "vm": "variance minimisation",
}
DEFAULT_FLOOR = 0.05


@dataclass(frozen=True)
class Settings:
    method: str
    #: None leaves the choice to the learner.
    rounds: int | None
    samples: int | None
    basis: tuple[Expression, ...]
    floor: float


def read_settings(
    model: object,
    method: object,
    rounds: Source | None,
    samples: Source | None,
    basis: Sequence[Source] | None,
    floor: Source | None = None,
) -> Settings | None:
    """None for a method that learns nothing, which may have none of these options.

    The model's own schemes come first, whatever their names.
    """
    if isinstance(model, Model) and isinstance(method, str) and method in METHODS.keys() - model._schemes:
        return learner_settings(model, method, rounds, samples, basis, floor)
    if any(option is not None for option in (rounds, samples, basis, floor)):
        raise InputError(f"the options for learning belong to the methods {', '.join(METHODS)}")
    return None


def learner_settings(
    model: Model,
    method: str,
    rounds: Source | None,
    samples: Source | None,
    basis: Sequence[Source] | None,
    floor: Source | None,
) -> Settings:
    if model.kind == "network":
        raise InputError(f"{method} learns a scheme for a Markov model; for a network, use `compare`")
    with located("basis"):
        functions = () if basis is None else _basis(model, method, basis)
    with located("floor"):
        share = DEFAULT_FLOOR if floor is None else read_number(floor)
        if not 0 <= share <= 1:
            raise InputError(f"it must be from 0 to 1, not {quoted(floor)}")
    counts = _count(rounds, "rounds", limits.ROUNDS), _count(samples, "learning samples", limits.SAMPLES)
    return Settings(method, *counts, functions, float(share))


def _count(source: Source | None, what: str, most: int) -> int | None:
    if source is None:
        return None
    with located(what):
        count = read_number(source)
        if count > most:
            raise LimitError(f"there may be at most {most:,}")
        if count < 1 or count % 1:
            raise InputError(f"expected a whole number from 1 to {most:,}, not {quoted(source)}")
    return int(count)


def _basis(model: Model, method: str, basis: object) -> tuple[Expression, ...]:
    compiled = model._compiled
    if method not in limits.BASIS_METHODS:
        raise InputError(
            f"{method} learns a weight for each transition or rule; basis functions are for amc and asa"
        )
    if not isinstance(compiled, Rules):
        raise InputError("a chain has no variables to write basis functions in")
    given = list(basis) if isinstance(basis, Iterable) and not isinstance(basis, str) else [basis]
    if not 0 < len(given) <= limits.BASIS_FUNCTIONS:
        raise InputError(f"give from 1 to {limits.BASIS_FUNCTIONS} functions")
    functions = tuple(map(expression, given))
    for function in functions:
        compiled.scope.evaluator(function)(compiled.initial)
        if "eps" in names(function.tree) or not compiled.scope.support(function):
            raise InputError(f"{quoted(function.text)} must depend on the model's variables, and not on eps")
    return functions

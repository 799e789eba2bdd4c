"""Exact values of a Markov model, by the route that suits its size.

A small model is listed with exact quantities and solved to any precision. A larger one is listed in bulk and
solved in doubles. Where that falls short, the first route is tried after all, if the model is within its
reach. The choice depends on the model, the scheme and eps alone.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from asymptotics import limits
from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError, quoted
from asymptotics.explicit.bounds import GOOD_ACCURACY, Bounds
from asymptotics.explicit.space import ExplicitSpace
from asymptotics.explicit.support import has_explicit_form
from asymptotics.measures import values
from asymptotics.measures.listing import MOST_STATES
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.graph import TooManyStatesError
from asymptotics.statespace.space import ALWAYS_LISTED
from rareproof.model import Model

if TYPE_CHECKING:
    from asymptotics.explicit.estimator import Estimator

_SPACES: WeakKeyDictionary[Model, ExplicitSpace] = WeakKeyDictionary()


def _bulk_space(model: Model) -> ExplicitSpace | None:
    """None for a small model, and for a chain, whose file lists it already."""
    assert model._outlook is not None
    if not isinstance(model._compiled, Rules) or model._outlook.space.fits(ALWAYS_LISTED):
        return None
    return _shared_space(model)


def _shared_space(model: Model) -> ExplicitSpace:
    assert isinstance(model._compiled, Rules)
    if model not in _SPACES:
        _SPACES[model] = ExplicitSpace(model._compiled)
    return _SPACES[model]


def _solved(
    space: ExplicitSpace | None,
    in_bulk: Callable[[ExplicitSpace], Bounds],
    listed: Callable[[], Wide],
    most_listed: int = limits.STATES,
) -> Bounds:
    if space is None:
        return Bounds.exactly(listed())
    try:
        found = in_bulk(space)
    except LimitError:
        if space.fewest_states <= most_listed:
            with suppress(TooManyStatesError):
                return Bounds.exactly(listed())
        raise
    if not found.agree(GOOD_ACCURACY) and space.fewest_states <= most_listed:
        with suppress(LimitError):
            return Bounds.exactly(listed())
    return found


def gamma(model: Model, eps: Fraction | None, listed: Callable[[], Wide]) -> Wide:
    return _solved(_bulk_space(model), lambda space: space.gamma(eps), listed).value("γ")


def bounded_gamma(model: Model, eps: Fraction | None, listed: Callable[[], Wide]) -> Bounds:
    """Unlike `gamma`, it goes on to the likeliest part of a model that is beyond the limit."""
    return _solved(_bulk_space(model), lambda space: space.bounded_gamma(eps), listed)


def measure(model: Model, name: str, eps: Fraction | None, time: Fraction | None) -> Bounds:
    """The unreliability by `time`, or without one the mttf or the unavailability."""
    compiled = model._compiled
    assert isinstance(compiled, MarkovModel)

    def listed(most_states: int = MOST_STATES) -> Wide:
        if time is not None:
            return values.unreliability(compiled, eps, time, most_states)
        return (values.mttf if name == "mttf" else values.unavailability)(compiled, eps, most_states)

    def in_bulk(space: ExplicitSpace) -> Bounds:
        if time is not None:
            return space.unreliability(eps, time)
        return space.mttf(eps) if name == "mttf" else space.unavailability(eps)

    if not isinstance(compiled, Rules):
        return Bounds.exactly(listed())
    with suppress(TooManyStatesError):
        return Bounds.exactly(listed(ALWAYS_LISTED))
    space = ExplicitSpace(compiled, through_failed=True) if name == "unavailability" else _shared_space(model)
    return _solved(space, in_bulk, listed, MOST_STATES)


def variance(model: Model, scheme: Scheme, eps: Fraction | None, listed: Callable[[], Wide]) -> Wide:
    found = _solved(_bulk_space(model), lambda space: _estimator(space, scheme, eps).variance, listed)
    return found.value("the variance")


def cost(model: Model, scheme: Scheme, eps: Fraction | None, listed: Callable[[], Wide]) -> Wide:
    return _solved(_bulk_space(model), lambda space: _estimator(space, scheme, eps).cost, listed).value(
        "the cost"
    )


def is_biased(model: Model, scheme: Scheme, eps: Fraction | None, listed: Callable[[], bool]) -> bool:
    """For a model whose variance has been found, without an analysis that may be beyond reach."""
    if space := _bulk_space(model):
        with suppress(LimitError):
            return _estimator(space, scheme, eps).is_biased
    return listed()


def _estimator(space: ExplicitSpace, scheme: Scheme, eps: Fraction | None) -> Estimator:
    if not has_explicit_form(scheme):
        raise LimitError(
            f"a scheme such as {quoted(scheme.name)} has exact values only up to {limits.STATES:,} up states "
            f"and {limits.TRANSITIONS:,} transitions; `estimate` can still simulate it"
        )
    return space.estimator(eps, scheme)

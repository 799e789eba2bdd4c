"""`exact`: values at one eps, without simulation."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.errors import located
from asymptotics.expressions.conversion import Source
from asymptotics.measures import values
from asymptotics.models.markov import MarkovModel
from rareproof.measures.measure import Measure, read_measure
from rareproof.model import Model
from rareproof.results.exact import ExactResult
from rareproof.results.result import log10, to_float
from rareproof.schemes import SchemeLike
from rareproof.study import Study, chosen_eps, source_of, study

_NORMAL_QUANTILE = 1.959963984540054
_WHY_ZERO = {
    "unavailability": "The model is never down in the long run.",
    "unreliability": "The model cannot fail.",
}


def exact(
    model: Model,
    scheme: SchemeLike | None = None,
    *,
    eps: Source | None = None,
    bias: Source | None = None,
    measure: str = "gamma",
    time: Source | None = None,
) -> ExactResult:
    """A measure at `eps`, which defaults to the model's own.

    `measure` is "gamma", "mttf", "unavailability", or "unreliability" by `time`. With a scheme, the result
    also has the variance of one replication of its estimator of γ.
    """
    with located(source_of(model)):
        wanted, at = read_measure(model, measure, time), chosen_eps(model, eps)
        subject = study(model, "crude" if scheme is None else scheme, bias)
        if wanted.name == "gamma":
            return exact_values(subject, at, with_variance=scheme is not None)
        value = _value(model, wanted, at)
        result = ExactResult(model.name, measure, at, to_float(value), log10(value), time=wanted.time)
        if not value:
            result = replace(result, notes=(_WHY_ZERO[measure],))
        if scheme is None:
            return result
        note = f"The figures under {subject.name} are those of its estimator of γ, not of the {wanted}."
        of_gamma = exact_values(subject, at)
        own = {name: getattr(result, name) for name in ("measure", "time", "value", "log10")}
        return replace(of_gamma, **own, notes=(*of_gamma.notes, note))


def _value(model: Model, measure: Measure, eps: Fraction | None) -> Wide:
    compiled = model._compiled
    assert isinstance(compiled, MarkovModel)
    if measure.time is not None:
        return values.unreliability(compiled, eps, measure.time)
    return values.mttf(compiled, eps) if measure.name == "mttf" else values.unavailability(compiled, eps)


def exact_values(subject: Study, eps: Fraction | None, with_variance: bool = True) -> ExactResult:
    gamma = subject.gamma(eps)
    notes = () if gamma else ("The model cannot fail.",)
    result = ExactResult(subject.model.name, "gamma", eps, to_float(gamma), log10(gamma), notes=notes)
    if not with_variance:
        return result
    variance = subject.variance(eps)
    result = replace(result, scheme=subject.name, variance=to_float(variance), log10_variance=log10(variance))
    if mpmath.isinf(variance):
        result = replace(result, variance="infinite", relative_error="infinite")
    if subject.is_biased:
        note = "The scheme is biased: this is the variance of an estimate that converges to less than γ."
        return replace(result, notes=(note,))
    if not gamma or mpmath.isinf(variance):
        return result
    relative_error = mpmath.sqrt(variance) / gamma
    return replace(
        result, relative_error=to_float(relative_error), replications=_replications(relative_error)
    )


def _replications(relative_error: Wide) -> int | None:
    needed = mpmath.ceil((100 * _NORMAL_QUANTILE * relative_error) ** 2)
    return max(1, int(needed)) if needed < 1e300 else None

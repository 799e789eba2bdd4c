"""`exact`: values at one eps, without simulation."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import inf, nextafter

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.errors import located
from asymptotics.explicit.bounds import LEAST_ACCURACY, Bounds
from asymptotics.expressions.conversion import Source
from rareproof.measures.measure import Measure, read_measure
from rareproof.model import Model
from rareproof.results.exact import ExactResult
from rareproof.results.result import log10, to_float
from rareproof.scaling.wording import notes_with_choice
from rareproof.schemes import SchemeLike
from rareproof.study import MarkovStudy, Study, chosen_eps, model_at, source_of, study, values
from simulate.run.summary import NORMAL_QUANTILE

_WHY_APART = (
    "The bounds are certain. They allow for rounding and for whatever happens in states that were too many "
    "to explore. `estimate` can simulate the whole model."
)
_WHY_ZERO = {
    "gamma": "The model cannot fail.",
    "unavailability": "The model is never down in the long run.",
    "unreliability": "The model cannot fail by then.",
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
    also has the variance of one replication of its estimator of γ. A large model's value comes with certified
    `bounds`, and is None if they are more than 1e-6 apart, relatively.
    """
    with located(source_of(model)):
        wanted, at = read_measure(model, measure, time), chosen_eps(model, eps)
        subject = study(model_at(model, at), "crude" if scheme is None else scheme, bias)
        result = _exact(subject, wanted, at, with_variance=scheme is not None)
    return replace(result, notes=(*result.notes, *notes_with_choice(model, at)))


def _exact(subject: Study, wanted: Measure, at: Fraction | None, with_variance: bool) -> ExactResult:
    model = subject.model
    if not isinstance(subject, MarkovStudy):
        return exact_values(subject, at, with_variance)
    of_scheme = exact_values(subject, at) if with_variance else None
    if wanted.name == "gamma":
        found = values.bounded_gamma(model, at, lambda: subject.gamma(at))
    else:
        found = values.measure(model, wanted.name, at, wanted.time)
    result = _bounded(model, wanted, at, found)
    if of_scheme is None:
        return result
    notes = of_scheme.notes
    if wanted.name != "gamma":
        notes += (f"The figures under {subject.name} are those of its estimator of γ, not of the {wanted}.",)
    own = ("measure", "time", "value", "log10", "bounds", "log10_bounds")
    return replace(of_scheme, **{name: getattr(result, name) for name in own}, notes=notes)


def _bounded(model: Model, measure: Measure, eps: Fraction | None, found: Bounds) -> ExactResult:
    result = ExactResult(model.name, measure.name, eps, None, None, time=measure.time)
    if found.agree(LEAST_ACCURACY):
        result = replace(result, value=to_float(found.middle), log10=log10(found.middle))
    else:
        result = replace(result, notes=(_WHY_APART,))
    if found.lower == found.upper:
        return result if found.upper else replace(result, notes=(_WHY_ZERO[measure.name],))
    lower, upper = to_float(found.lower), to_float(found.upper)
    # Beyond the range of floats, the nearest one may be on the wrong side.
    lower = lower if lower <= found.lower else nextafter(lower, 0)
    upper = upper if upper >= found.upper else nextafter(upper, inf)
    return replace(result, bounds=(lower, upper), log10_bounds=(log10(found.lower), log10(found.upper)))


def exact_values(subject: Study, eps: Fraction | None, with_variance: bool = True) -> ExactResult:
    subject = subject.there(eps)
    gamma = subject.gamma(eps)
    notes = () if gamma else (_WHY_ZERO["gamma"],)
    result = ExactResult(subject.model.name, "gamma", eps, to_float(gamma), log10(gamma), notes=notes)
    if not with_variance:
        return result
    variance = subject.variance(eps)
    result = replace(result, scheme=subject.name, variance=to_float(variance), log10_variance=log10(variance))
    if mpmath.isinf(variance):
        result = replace(result, variance="infinite", relative_error="infinite")
    if _is_biased(subject, eps):
        note = "The scheme is biased: this is the variance of an estimate that converges to less than γ."
        return replace(result, notes=(note,))
    if not gamma or mpmath.isinf(variance):
        return result
    relative_error = mpmath.sqrt(variance) / gamma
    return replace(
        result, relative_error=to_float(relative_error), replications=_replications(relative_error)
    )


def _is_biased(subject: Study, eps: Fraction | None) -> bool:
    if isinstance(subject, MarkovStudy):
        return values.is_biased(subject.model, subject.scheme, eps, lambda: subject.is_biased)
    return subject.is_biased


def _replications(relative_error: Wide) -> int | None:
    needed = mpmath.ceil((100 * NORMAL_QUANTILE * relative_error) ** 2)
    return max(1, int(needed)) if needed < 1e300 else None

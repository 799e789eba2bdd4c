"""`exact`: values at one eps, without simulation."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import inf, nextafter

import mpmath

from asymptotics.analyzer.interface import ExactValues
from asymptotics.analyzer.measures import Gamma, Measure
from asymptotics.errors import located
from asymptotics.explicit.bounds import LEAST_ACCURACY, Bounds
from asymptotics.expressions.conversion import Source
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.model.compiling import Model, analyzer_of, chosen_eps, source_of
from rareproof.model.schemes import SchemeLike, study
from rareproof.results.exact import ExactResult
from rareproof.results.result import log10
from rareproof.scaling.wording import notes_with_choice
from simulate.diagnostics.assessment import replications

_WHY_APART = (
    "The bounds are certain. They allow for rounding and for whatever happens in states that were too many "
    "to explore. `estimate` can simulate the whole model."
)


@noting_ignored_options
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
    also has the variance of one replication of its estimator of γ. A large model's value may come with
    `bounds`, and is None if they are more than 1e-6 apart, relatively.
    """
    with located(source_of(model)):
        at, wanted = chosen_eps(model, eps), analyzer_of(model).measure(measure, time)
        subject = study(model, "crude" if scheme is None else scheme, bias)
        values = None if scheme is None else subject.values(at)
        found = analyzer_of(model).at(at).solve(wanted, at)
        result = _bounded(model, wanted, at, found)
    if values:
        under = exact_result(model, subject.name, at, values)
        notes = under.notes
        if not isinstance(wanted, Gamma):
            notes += (
                f"The figures under {subject.name} are those of its estimator of γ, not of the {wanted}.",
            )
        own = ("measure", "time", "value", "log10", "bounds", "log10_bounds", "certain")
        result = replace(under, **{name: getattr(result, name) for name in own}, notes=notes)
    return replace(result, notes=(*result.notes, *found.notes, *notes_with_choice(model, at)))


def _bounded(model: Model, measure: Measure, eps: Fraction | None, found: Bounds) -> ExactResult:
    result = ExactResult(model.name, measure.name, eps, None, None, time=measure.time)
    if found.agree(LEAST_ACCURACY):
        result = replace(result, value=float(found.middle), log10=log10(found.middle))
    else:
        result = replace(result, notes=(_WHY_APART,))
    if found.lower == found.upper:
        return result if found.upper else replace(result, notes=(measure.if_zero,))
    lower, upper = float(found.lower), float(found.upper)
    # Beyond the range of floats, the nearest one may be on the wrong side.
    lower = lower if lower <= found.lower else nextafter(lower, 0)
    upper = upper if upper >= found.upper else nextafter(upper, inf)
    logarithms = log10(found.lower), log10(found.upper)
    return replace(result, bounds=(lower, upper), log10_bounds=logarithms, certain=not found.is_estimate)


def exact_result(model: Model, scheme: str, eps: Fraction | None, values: ExactValues) -> ExactResult:
    gamma, variance, is_biased = values
    notes = () if gamma else (Gamma.if_zero,)
    result = ExactResult(model.name, Gamma.name, eps, float(gamma), log10(gamma), notes=notes)
    if variance is None:
        return result
    result = replace(result, scheme=scheme, variance=float(variance), log10_variance=log10(variance))
    if mpmath.isinf(variance):
        result = replace(result, variance="infinite", relative_error="infinite")
    elif values.relative_variance is not None:
        relative_error = float(mpmath.sqrt(values.relative_variance))
        result = replace(result, relative_error=relative_error, replications=replications(values))
    note = "The scheme is biased: this is the variance of an estimate that converges to less than γ."
    return replace(result, notes=(note,)) if is_biased else result

"""`exact`: values at one eps, without simulation."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.errors import located
from asymptotics.expressions.conversion import Source
from rareproof.model import Model
from rareproof.results.exact import ExactResult
from rareproof.results.result import log10, to_float
from rareproof.schemes import SchemeLike
from rareproof.study import Study, chosen_eps, source_of, study

_NORMAL_QUANTILE = 1.959963984540054


def exact(
    model: Model, scheme: SchemeLike | None = None, *, eps: Source | None = None, bias: Source | None = None
) -> ExactResult:
    """γ at `eps`, which defaults to the model's own; with a scheme, also the variance of one replication."""
    with located(source_of(model)):
        subject = study(model, "crude" if scheme is None else scheme, bias)
        return exact_values(subject, chosen_eps(model, eps), with_variance=scheme is not None)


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

"""Warnings about a run that only the analyzer can give: a sample says nothing of the paths it missed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from math import inf

import mpmath

from asymptotics.activity import doing
from asymptotics.algebra.quantities import total
from asymptotics.algebra.values import Values, Wide, at_eps, counted, show, wide
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import LimitError, RareproofError
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.space import has_explicit_form
from asymptotics.gc_pause import gc_paused
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.partial import has_bounded_error_by_construction
from asymptotics.markov.properties import decide
from asymptotics.markov.visibility import scarcest_leading_paths
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.space import StateSpace
from asymptotics.structure.distance import failure_bound
from asymptotics.structure.repairable import Structure
from asymptotics.verdicts import as_clause
from simulate.diagnostics.unseen import too_short
from simulate.run.confidence import NORMAL_QUANTILE, normal_quantile
from simulate.run.summary import Run
from simulate.run.warnings import RunWarning

#: With fewer draws expected than this, more than one sample in twenty has none.
_FEW_DRAWS = 3
#: Leading paths with less than this share of their moment at eps lead only for far smaller eps.
_RELEVANT = 1e-3
_ROUNDING = 1e-10
#: The chance of a second failure before a repair at which small models begin to have infinite variance.
_OVERLAP = 0.25


class MarkovDiagnosis:
    """Made before a run, so that a fault in the model is reported before any time is spent."""

    @doing("checking the scheme")
    @gc_paused()
    def __init__(self, study: MarkovStudy, eps: Fraction | None) -> None:
        self._warnings: list[RunWarning] = []
        self._scarcest = None
        self._listed: tuple[Wide, Wide] | None = None
        self._study, self._eps = study, eps
        space, scheme = study.space, study.scheme
        if space.structure:
            self._warnings.extend(_overlap(space, scheme, eps))
            is_guided = isinstance(scheme, BuiltIn) and scheme.recipe.value not in (None, "likeliest")
            if is_guided and has_bounded_error_by_construction(space, scheme) and _may_fail(space.structure):
                return  # No leading path is rare under it, so a search could find no fault.
        try:
            if not study.is_quick:
                raise LimitError
            self._warnings.extend(_faults(study, eps))
            if not study.is_biased:
                graph = study.analysis.graph
                at = study.at(eps) if graph.is_complete else AtEps(graph, eps)
                self._scarcest = scarcest_leading_paths(study.analysis, at, _RELEVANT)
                self._listed = (at.mean(), at.variance()) if graph.is_complete else None
        except LimitError:
            # Crude's scores are 0 or 1, so its sample shows whatever is wrong with it.
            if not (isinstance(scheme, Crude) or has_bounded_error_by_construction(space, scheme)):
                message = (
                    "the model is too large to check the scheme before a run, so the estimate can be out by "
                    "over a hundred orders of magnitude however narrow its interval, and more replications "
                    "do not cure that; do not rely on it unless `exact` or --method guided agrees"
                )
                self._warnings.append(RunWarning("unchecked", message))

    @cached_property
    def _exact(self) -> tuple[Wide, Wide] | None:
        """γ and the variance, where the model can be listed and the scheme is not known to be biased."""
        study = self._study
        if self._listed or isinstance(study.scheme, Crude):
            return self._listed
        is_biased = any(each.code == "biased" for each in self._warnings)
        if not is_biased and has_explicit_form(study.scheme) and study.analyzer.is_listable:
            with suppress(RareproofError):  # The run is over, and must not be lost.
                return study.gamma(self._eps), study.variance(self._eps)
        return None

    @property
    def relative_variance(self) -> Wide | None:
        """Of one replication of the estimator of γ, at eps."""
        return self._exact[1] / self._exact[0] ** 2 if self._exact and self._exact[0] else None

    @property
    def gamma(self) -> Bounds | None:
        return self._exact and Bounds.exactly(self._exact[0])

    def of_gamma(self, done: Run) -> list[RunWarning]:
        """For a run that estimates γ itself, whose interval can also be held against the exact variance."""
        warnings = self.warnings(done.samples)
        if warnings or self._exact is None or not (done.hits and done.interval):
            return warnings
        gamma, variance = self._exact
        scale = normal_quantile(done.confidence) / NORMAL_QUANTILE
        claimed, true = done.interval[1] - done.mean, 2 * scale * mpmath.sqrt(variance / done.samples)
        if 2 * claimed >= true or abs(done.mean - gamma) <= claimed + _ROUNDING * gamma:
            return []
        message = (
            f"the sample has missed rare runs: the exact variance makes the half-width {show(true, 2)}, not "
            f"{show(claimed, 2)}, and the exact γ, {show(gamma, 10)}, lies outside the interval"
        )
        return [RunWarning("variance-unseen", message)]

    def warnings(self, samples: int) -> list[RunWarning]:
        variance, codes = self.relative_variance, {each.code for each in self._warnings}
        is_news = variance is not None and "infinite-variance" not in codes
        short = too_short(self._study.scheme, variance, samples) if is_news else []
        return [*self._seldom_drawn(samples), *self._warnings, *short]

    def _seldom_drawn(self, samples: int) -> list[RunWarning]:
        paths = self._scarcest
        if paths is None or samples * paths.probability >= _FEW_DRAWS:
            return []
        draws, enough = show(samples * paths.probability, 2), counted(30 / paths.probability)
        message = (
            f"{paths.of} rests on runs like the {paths.example}, which {counted(samples)} replications "
            f"draw {draws} times on average, so the interval is probably wrong however narrow it looks; "
            f"use another scheme, or {enough} replications"
        )
        return [RunWarning("paths-unseen", message)]


def _may_fail(structure: Structure) -> bool:
    return bool(failure_bound(structure, structure.unit_costs(lambda _: 1)).at(structure.model.initial) < inf)


def _overlap(space: StateSpace, scheme: Scheme, eps: Fraction | None) -> Iterator[RunWarning]:
    """A large model's variance at eps is unknown. It is often infinite once failures tend to overlap."""
    model, values = space.model, Values(eps)
    firsts = [t for t in model.transitions(model.initial) if not model.is_failed(t.target)]
    if isinstance(scheme, Crude) or not firsts:
        return
    row = space.row(max(firsts, key=lambda first: wide(values(first.rate))).target)
    chance = wide(
        values(total(p for t, p in zip(row.transitions, row.original, strict=True) if t.is_failure))
    )
    allows_for_it = isinstance(scheme, BuiltIn) and scheme.recipe.value == "series"
    if chance > _OVERLAP * (2 if allows_for_it else 1):
        message = (
            f"failures are not rare{at_eps(eps)}: the likeliest is followed by another before any repair "
            f"with probability {show(chance, 2)}, so the variance may be infinite and the estimate too low; "
            "compare it with that of crude"
        )
        yield RunWarning("not-rare", message)


def _faults(study: MarkovStudy, eps: Fraction | None) -> Iterator[RunWarning]:
    analysis = study.analysis
    if not analysis.original.live:
        yield RunWarning("cannot-fail", "the model cannot fail, so γ is exactly 0")
    elif analysis.dropped:
        yield RunWarning("biased", as_clause(decide(analysis, "unbiased").reason))
    elif (finite := decide(analysis, "finite_variance")).fails:
        yield RunWarning("infinite-variance", as_clause(finite.reason))
    else:
        if analysis.graph.is_complete and mpmath.isinf(study.variance(eps)):
            message = f"the variance is infinite{at_eps(eps)}, so the interval means nothing; bias less"
            yield RunWarning("infinite-variance", message)
        if (bounded := decide(analysis, "bre")).fails:
            yield RunWarning("no-bre", as_clause(bounded.reason))

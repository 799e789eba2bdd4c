"""Warnings from holding a sample against the exact variance, which shows whether it has missed rare runs."""

from __future__ import annotations

from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide, at_eps, counted, show
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.schemes.scheme import Crude, Scheme
from simulate import limits
from simulate.run.confidence import NORMAL_QUANTILE
from simulate.run.summary import Run
from simulate.run.warnings import RunWarning

#: By these factors a sample's variance may fall short of the exact one, in general and after learning.
_MARGIN, _LEARNED_MARGIN = 4, 2
#: Relative variances are not accurate below these.
_NEGLIGIBLE, _LEARNED_NEGLIGIBLE = 1e-7, 1e-10


def too_short(scheme: Scheme, relative_variance: Wide, samples: int) -> list[RunWarning]:
    """A warning if the run's true standard error is above the value. Crude's own sample shows that."""
    if relative_variance <= max(samples, 1) or isinstance(scheme, Crude):
        return []
    advice = "leave out the method, or use `exact`"
    if mpmath.isinf(relative_variance):
        message = (
            f"the variance under {scheme.name} is infinite here, so the interval means nothing; {advice}"
        )
        return [RunWarning("infinite-variance", message)]
    needed = counted(relative_variance * (10 * NORMAL_QUANTILE) ** 2)
    message = (
        f"this run is far too short: by the exact variance under {scheme.name}, ±10% takes {needed} "
        f"replications, not {counted(samples)}; the estimate can be out by many orders of magnitude, "
        f"whatever its interval says; {advice}"
    )
    return [RunWarning("variance-unseen", message)]


def assured_by(relative_variance: Wide | None, samples: int) -> str | None:
    """An exact variance assures a run only if the run is long enough for it."""
    if relative_variance is None or limits.FEW_HITS * relative_variance > samples:
        return None
    return "its exact variance at these numbers is finite, and small enough for a run of this length"


def unseen(done: Run, scheme: Scheme, variance: Wide | None, what: str) -> list[RunWarning]:
    """`variance` is the exact relative one of the cycles under the scheme."""
    if variance is None:
        return []
    narrow = understated(done.variance / done.mean**2, variance, what) if done.hits else []
    return [*narrow, *too_short(scheme, variance, done.samples)]


def understated(shown: Wide, variance: Wide, what: str) -> list[RunWarning]:
    """A sample that shows far less variance than the analyzer finds has missed the paths that carry it."""
    if variance <= _MARGIN * shown + _NEGLIGIBLE:
        return []
    expected = "no finite value" if mpmath.isinf(variance) else f"about {show(variance, 2)}"
    message = (
        f"the {what} rests on paths that this scheme seldom draws: the sample shows a relative variance of "
        f"{show(shown, 2)} where the analyzer finds {expected}, so the interval is probably too narrow; "
        "use another method, or leave the choice to `estimate`"
    )
    return [RunWarning("paths-unseen", message)]


def of_learned_scheme(study: MarkovStudy, eps: Fraction | None, done: Run | None) -> list[RunWarning]:
    """`done` is the run, if it estimates γ."""
    variance, advice = study.variance(eps), "learn from more samples or in more rounds, or use another method"
    if mpmath.isinf(variance):
        fault = f"the learned scheme's variance is infinite{at_eps(eps)}, so the interval means nothing"
        return [RunWarning("infinite-variance", f"{fault}; {advice}")]
    if not (done and done.hits):
        return []
    if variance <= _LEARNED_MARGIN * done.variance + _LEARNED_NEGLIGIBLE * study.gamma(eps) ** 2:
        return []
    fault = (
        f"the sample shows a variance of {show(done.variance, 2)} where the learned scheme's is "
        f"{show(variance, 2)}, so it has missed runs that matter and the interval is too narrow"
    )
    return [RunWarning("variance-unseen", f"{fault}; {advice}")]

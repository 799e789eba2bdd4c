"""Warnings about a run on a network that the sample itself cannot give.

Every network estimator is unbiased. But the variance of `rvr`, `rvr-path` and `zva` often comes from draws
too rare for the run to contain, and then the interval is too narrow.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import mpmath

from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide, counted, show, wide
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.errors import LimitError
from asymptotics.verdicts import as_clause, show_links
from simulate import limits
from simulate.estimators.sampling import sampler_of
from simulate.run.warnings import RunWarning

_INSTEAD = "use the method rvr-split"


def network_warnings(study: NetworkStudy, eps: Fraction | None, samples: int) -> Iterator[RunWarning]:
    from asymptotics.network.reduced import reduced_at

    left = reduced_at(study.network, eps)
    if not (left.chances or left.lost):
        yield RunWarning("cannot-fail", "the network cannot fail, so γ is exactly 0")
    elif not (left.chances or study.scores_indicator):
        yield RunWarning(
            "exact", "series-parallel reductions solve the network, so the estimate is γ exactly"
        )
    elif study.name == "rvr-split":
        yield from _of_splitting(study, eps, samples)
    else:
        if not study.scores_indicator:
            yield from _of_interval(study, eps, samples)
        with suppress(LimitError):
            verdict = study.findings.properties["breff"]
            if verdict.witness and verdict.witness.cut:
                reason = as_clause(verdict.reason)
                yield RunWarning("no-bre", f"{reason} (witness: the cut {show_links(verdict.witness.cut)})")


def _of_splitting(study: NetworkStudy, eps: Fraction | None, samples: int) -> Iterator[RunWarning]:
    from simulate.estimators.network.rvr_split import SplitSampler

    sampler = sampler_of(study, eps)
    assert isinstance(sampler, SplitSampler)
    if samples < sampler.fewest_samples:
        yield RunWarning(
            "cuts-unseen",
            f"so many cuts matter at these probabilities that {counted(samples)} replications may have "
            "missed much of γ, and the interval may be too low; use at least "
            f"{counted(sampler.fewest_samples)}",
        )


def _of_interval(study: NetworkStudy, eps: Fraction | None, samples: int) -> Iterator[RunWarning]:
    try:
        variance, fourth, _ = study.spread(eps)
    except LimitError:
        yield _from_leading_terms(study, eps, samples)
        return
    # An outcome of probability p that makes up the variance gives a kurtosis of about 1/p.
    if variance and samples < (needed := limits.FEW_HITS * fourth / variance**2):
        yield RunWarning(
            "variance-unseen",
            f"the variance comes from draws too rare for {counted(samples)} replications, so the interval "
            f"cannot be trusted: the estimate's exact standard deviation is "
            f"{show(mpmath.sqrt(variance / max(samples, 1)), 3)}; {_INSTEAD}, or {counted(needed)} "
            "replications",
        )


def _from_leading_terms(study: NetworkStudy, eps: Fraction | None, samples: int) -> RunWarning:
    with suppress(LimitError):
        found = study.findings
        witness = found.properties["bre"].witness
        if (
            eps
            and witness
            and witness.cut
            and (needed := _replications(found.gamma, found.variance, eps)) > samples
        ):
            return RunWarning(
                "cuts-unseen",
                f"{counted(samples)} replications will probably not reach cuts like "
                f"{show_links(witness.cut)}, so the interval is probably wrong however narrow it looks; "
                f"{_INSTEAD}, or {counted(needed)} replications",
            )
    return RunWarning(
        "unchecked",
        f"the network is too large to tell whether the run saw the rare draws behind the variance of "
        f"{study.name}, so the interval may be too narrow; {_INSTEAD} for one that is proved",
    )


def _replications(gamma: Term | str, variance: Term | str, eps: Fraction) -> Wide:
    """Enough to see the draws behind the variance, by the leading terms; 0 if those are not known."""
    if (
        isinstance(gamma, str)
        or isinstance(variance, str)
        or None in (gamma.coefficient, variance.coefficient)
    ):
        return Wide(0)
    ratio = variance / (gamma * gamma)
    return limits.FEW_HITS * wide(ball(ratio.coefficient)) * wide(eps) ** wide(Fraction(ratio.order))

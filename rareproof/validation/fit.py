"""The runs at one eps set against exact values, and what would refute those."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import mpmath

from asymptotics.algebra.values import Wide, show
from rareproof.results.result import percent
from rareproof.validation import bounds
from rareproof.validation.observation import Observation
from rareproof.validation.theory import ExactMoments

#: Exact values and sums of scores are good to this relative error, and single scores to the second.
ROUNDING, _SCORE_ROUNDING = 1e-9, 1e-12
#: The statistical tests at one point: of the mean, the variance and the coverage.
TESTS = 3
#: A run sees an outcome if it draws it this often on average.
DRAWS = 10
#: The relative error that a test must be able to notice, and that within which two values agree.
_RESOLVED, CLOSE = 0.4, 0.2


def near(observed: Wide, expected: Wide) -> bool:
    return bool(mpmath.isfinite(expected) and abs(observed - expected) <= CLOSE * expected)


@dataclass(frozen=True)
class Fit:
    """The fit of runs to the values that they should show, which have a relative error up to `accuracy`."""

    seen: Observation
    exact: ExactMoments
    risk: float
    accuracy: float = ROUNDING

    @cached_property
    def variance(self) -> Wide | None:
        """Of a score, at most. Scores between 0 and a bound have one even if it is not known exactly."""
        mean, bound = self.exact.mean, self.seen.total.bound
        if self.exact.variance is None and bound and mean is not None:
            return mean * bound
        return self.exact.variance

    @cached_property
    def fourth(self) -> Wide | None:
        """The fourth central moment, at most."""
        mean, variance, bound = self.exact.mean, self.exact.variance, self.seen.total.bound
        if self.exact.fourth is None and bound and mean is not None and variance is not None:
            return max(mean, bound - mean) ** 2 * variance
        return self.exact.fourth

    @property
    def variance_slack(self) -> Wide:
        """What rounding can add to a sample variance."""
        variance, noise = self.exact.variance or 0, _SCORE_ROUNDING * (self.exact.mean or 0)
        return self.accuracy * variance + 2 * mpmath.sqrt(variance) * noise + noise**2

    @cached_property
    def mean_spread(self) -> Wide | None:
        """The variance of one run's mean, with room for an error in the value that it is held to."""
        if self.variance is None or self.exact.mean is None:
            return None
        return (
            self.variance / self.seen.samples + len(self.seen.runs) * (self.accuracy * self.exact.mean) ** 2
        )

    @cached_property
    def variance_spread(self) -> Wide | None:
        """The same for one run's sample variance."""
        if self.fourth is None or self.exact.variance is None or mpmath.isinf(self.exact.variance):
            return None
        spread = bounds.variance_of_variance(self.exact.variance, self.fourth, self.seen.samples)
        return spread + len(self.seen.runs) * self.variance_slack**2

    @cached_property
    def is_constant(self) -> bool:
        """Whether the scores differ by no more than rounding."""
        mean, variance = self.exact.mean, self.exact.variance
        return mean is not None and variance is not None and variance <= (100 * _SCORE_ROUNDING * mean) ** 2

    @cached_property
    def covering(self) -> int:
        return self.seen.covering(self.exact.gamma, self.accuracy * (self.exact.gamma or 0))

    @cached_property
    def least_coverage(self) -> float | None:
        variance = self.exact.variance
        if self.exact.mean != self.exact.gamma or self.variance_spread is None or self.is_constant:
            return None
        return bounds.least_coverage(variance, self.fourth, self.seen.samples, self.seen.total.confidence)

    def resolves(self, spread: Wide | None, value: Wide) -> bool:
        return bool(bounds.resolution(spread, len(self.seen.runs), self.risk) <= _RESOLVED * value)


def refutation(fit: Fit) -> str | None:
    """What the runs show that they could not if the exact values and the simulator were both right."""
    seen, exact, risk = fit.seen, fit.exact, fit.risk
    if exact.mean is None:
        return None
    ceiling = exact.mean * (1 + fit.accuracy)
    if bounds.refutes_mean([run.mean for run in seen.runs], ceiling, fit.mean_spread, risk):
        if _ratio_gap(seen.total.mean, exact.mean) < _ratio_gap(seen.total.variance, exact.variance) / 10:
            return _differ("a variance of", seen.total.variance, exact.variance)
        return _differ("a mean of", seen.total.mean, exact.mean)
    if exact.variance is not None and mpmath.isfinite(exact.variance):
        ceiling = exact.variance + fit.variance_slack
        if bounds.refutes_mean([run.variance for run in seen.runs], ceiling, fit.variance_spread, risk):
            return _differ("a variance of", seen.total.variance, exact.variance)
    least = fit.least_coverage
    if least and bounds.refutes_share(fit.covering, len(seen.runs), least, risk):
        return (
            f"Only {fit.covering} of {len(seen.runs)} intervals hold γ, where the exact moments "
            f"guarantee {percent(least)} on average."
        )
    return None


def _ratio_gap(observed: Wide, exact: Wide | None) -> Wide:
    return abs(observed / exact - 1) if exact and mpmath.isfinite(exact) else Wide(0)


def _differ(what: str, observed: Wide, exact: Wide) -> str:
    return f"The runs give {what} {show(observed)} instead of {show(exact)}, which chance cannot explain."


def wrong_work(fit: Fit) -> str | None:
    """A replication's work is bounded, so a large count of links is close to its mean."""
    seen, cost = fit.seen, fit.exact.cost
    spread = seen.uncertainty("cost")
    if not cost or spread is None or len(seen.runs) < 30 or min(run.steps for run in seen.runs) < 10_000:
        return None
    if abs(cost / seen.values.cost - 1) <= 0.05 + 10 * spread:
        return None
    return _differ("a work per replication of", seen.values.cost, cost)

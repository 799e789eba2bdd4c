"""The outcome at one eps.

A point is contradicted only by a test in `bounds`, against values that are exact there. It is confirmed
only if those tests would have caught an error of a factor of 2 in γ, and a single run sees what makes up
γ and the variance. Anything between is a sample too small.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import mpmath

from asymptotics.algebra.values import Wide, show
from asymptotics.verdicts import Witness
from rareproof.results.result import counted, percent
from rareproof.results.validate import Outcome
from rareproof.validation import bounds
from rareproof.validation.drawing import Observation
from rareproof.validation.theory import Exact, Theory

#: Exact values and sums of scores are good to this relative error, and single scores to the second.
ROUNDING, _SCORE_ROUNDING = 1e-9, 1e-12
#: The statistical tests at one point: of the mean, the variance and the coverage.
TESTS = 3
#: A run sees an outcome if it draws it this often on average.
_DRAWS = 10
#: The relative error that a test must be able to notice, and within which two values agree.
_RESOLVED, _CLOSE = 0.4, 0.2


@dataclass(frozen=True)
class Judgement:
    outcome: Outcome
    reason: str
    witness: Witness | None = None


@dataclass(frozen=True)
class Evidence:
    """Runs, and the values that they are held to, which are good to a relative error of `accuracy`."""

    seen: Observation
    exact: Exact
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
        variance, noise = self.exact.variance, _SCORE_ROUNDING * self.exact.mean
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
        return self.seen.covering(self.exact.gamma, self.accuracy * self.exact.gamma)

    @cached_property
    def least_coverage(self) -> float | None:
        variance = self.exact.variance
        if self.exact.mean != self.exact.gamma or self.variance_spread is None or self.is_constant:
            return None
        return bounds.least_coverage(variance, self.fourth, self.seen.samples)

    def resolves(self, spread: Wide | None, value: Wide) -> bool:
        return bool(bounds.resolution(spread, len(self.seen.runs), self.risk) <= _RESOLVED * value)


def judge(theory: Theory, eps: Fraction | None, evidence: Evidence) -> Judgement:
    if not evidence.seen.is_complete:
        cause = next(each for each in evidence.seen.total.warnings if each.code.endswith("-limit")).message
        return Judgement("undecided", f"The runs cannot be compared with anything: {cause}.")
    if fault := refutation(evidence) or (theory.counts_work and _wrong_work(evidence)):
        return Judgement("contradicted", fault)
    if theory.is_biased:
        return _biased(theory, evidence)
    if evidence.exact.gamma is None:
        return _against_leading_terms(theory, eps, evidence.seen)
    if not evidence.exact.gamma:
        return Judgement("confirmed", "No replication failed, and none can.")
    return _too_small(theory, eps, evidence) or Judgement(
        "confirmed", "The runs agree with the exact values."
    )


def refutation(evidence: Evidence) -> str | None:
    """What the runs show that they could not if the exact values and the simulator were both right."""
    seen, exact, risk = evidence.seen, evidence.exact, evidence.risk
    if exact.mean is None:
        return None
    ceiling = exact.mean * (1 + evidence.accuracy)
    if bounds.refutes_mean([run.mean for run in seen.runs], ceiling, evidence.mean_spread, risk):
        if _ratio_gap(seen.total.mean, exact.mean) < _ratio_gap(seen.total.variance, exact.variance) / 10:
            return _differ("a variance of", seen.total.variance, exact.variance)
        return _differ("a mean of", seen.total.mean, exact.mean)
    if exact.variance is not None and mpmath.isfinite(exact.variance):
        ceiling = exact.variance + evidence.variance_slack
        if bounds.refutes_mean([run.variance for run in seen.runs], ceiling, evidence.variance_spread, risk):
            return _differ("a variance of", seen.total.variance, exact.variance)
    least = evidence.least_coverage
    if least and bounds.refutes_share(evidence.covering, len(seen.runs), least, risk):
        return (
            f"Only {evidence.covering} of {len(seen.runs)} intervals hold γ, where the exact moments "
            f"guarantee {percent(least)} on average."
        )
    return None


def _ratio_gap(observed: Wide, exact: Wide | None) -> Wide:
    return abs(observed / exact - 1) if exact and mpmath.isfinite(exact) else Wide(0)


def _differ(what: str, observed: Wide, exact: Wide) -> str:
    return f"The runs give {what} {show(observed)} instead of {show(exact)}, which chance cannot explain."


def _wrong_work(evidence: Evidence) -> str | None:
    """A replication draws each link once at most, so a large count of links is close to its mean."""
    seen, cost = evidence.seen, evidence.exact.cost
    spread = seen.uncertainty("cost")
    if not cost or spread is None or len(seen.runs) < 30 or min(run.steps for run in seen.runs) < 10_000:
        return None
    if abs(cost / seen.values.cost - 1) <= 0.05 + 10 * spread:
        return None
    return _differ("a work per replication of", seen.values.cost, cost)


def _biased(theory: Theory, evidence: Evidence) -> Judgement:
    """The bias is proved, so the only question is whether it shows."""
    total, gamma, mean = evidence.seen.total, evidence.exact.gamma, evidence.exact.mean
    witness = theory.witness("unbiased")
    cause = "The scheme is biased, as check predicted" + (
        f" (it never draws the {witness})" if witness else ""
    )
    if gamma is None or mean is None:
        return Judgement("sample-too-small", f"{cause}; there is no exact γ to show it against.", witness)
    miss, error = gamma - total.mean, mpmath.sqrt(total.variance / total.samples)
    if miss > 4 * error + ROUNDING * gamma and gamma - mean >= miss / 2:
        reason = f"{cause}: the runs give {show(total.mean)}, which is {percent(miss / gamma)} below γ."
        return Judgement("contradicted", reason, witness)
    lost = 1 - mean / gamma
    size = f"of {percent(lost)}" if lost > ROUNDING else f"under {percent(ROUNDING)}"
    return Judgement("sample-too-small", f"{cause}, but these runs cannot show a bias {size}.", witness)


def _too_small(theory: Theory, eps: Fraction | None, evidence: Evidence) -> Judgement | None:
    seen, gamma, variance = evidence.seen, evidence.exact.gamma, evidence.exact.variance
    if variance is not None and mpmath.isinf(variance):
        witness = theory.witness("finite_variance")
        cause = f", through the {witness}" if witness else " at this ε"
        reason = (
            f"The variance is infinite{cause}, so no sample is large enough for its interval to be trusted."
        )
        return Judgement("sample-too-small", reason, witness)
    if variance is None:
        return _without_variance(evidence)
    if _DRAWS * variance > seen.samples * gamma**2:
        return _unseen(theory, eps, seen, "gamma", gamma, 3 * _DRAWS * variance / gamma**2)
    if not evidence.is_constant and not _sees_variance(evidence):
        needed = evidence.fourth and 3 * _DRAWS * evidence.fourth / variance**2
        return _unseen(theory, eps, seen, "variance", variance, needed)
    if not evidence.resolves(evidence.mean_spread, gamma) or not _near(seen.total.mean, gamma):
        reason = f"{len(seen.runs)} runs of this size are too few to test γ; use more runs or more samples."
        return Judgement("sample-too-small", reason)
    return None


def _sees_variance(evidence: Evidence) -> bool:
    """A fourth moment made of very rare paths may be huge, yet leave the variance in plain view."""
    seen, variance, spread = evidence.seen, evidence.exact.variance, evidence.variance_spread
    if spread is not None and _DRAWS * spread <= variance**2 and evidence.resolves(spread, variance):
        return True
    return _near(seen.typical("variance"), variance)


def _near(observed: Wide, expected: Wide, spread: float = 0.0) -> bool:
    return bool(abs(observed - expected) <= (_CLOSE + spread) * expected)


def _without_variance(evidence: Evidence) -> Judgement | None:
    seen, gamma = evidence.seen, evidence.exact.gamma
    spread = seen.uncertainty("gamma")
    if (
        spread is not None
        and spread < _CLOSE / 2
        and abs(seen.total.mean / gamma - 1) <= 3 * spread + ROUNDING
    ):
        return None
    reason = (
        f"The runs give {show(seen.total.mean)} where γ is {show(gamma)}, and without an exact variance it "
        "cannot be told whether they saw what makes up γ."
    )
    return Judgement("sample-too-small", reason)


def _unseen(
    theory: Theory, eps: Fraction | None, seen: Observation, name: str, exact: Wide, needed: Wide | None
) -> Judgement:
    what = "γ" if name == "gamma" else "the variance"
    paths, run = theory.scarcest(eps), f"a run of {counted(seen.samples)} replications"
    witness: Witness | None
    if paths and seen.samples * paths.probability < 3 * _DRAWS:
        witness, draws = paths.example, show(seen.samples * paths.probability, 2)
        cause = f"{paths.of} rests on the {witness} and its like, which {run} draws {draws} times on average"
    else:
        witness = theory.witness("bre", "variance_well_estimated", "bna")
        like = f", such as the {witness}," if witness else ""
        cause = f"{what} rests on outcomes{like} that {run} seldom draws"
    typical, share = seen.typical(name), seen.typical(name) / exact
    if not seen.typical("gamma"):
        effect = "most runs see no failure at all"
    elif _near(typical, exact):
        effect = "single runs are erratic"
    else:
        effect = f"a typical run reports {percent(share)} of {what}"
        width = bounds.NORMAL_QUANTILE * (seen.typical("relative_error") or 0) / mpmath.sqrt(seen.samples)
        if name == "gamma" and 0 < width < (1 / share - 1) / 2:
            effect += f" and claims ±{percent(width)}: a false plateau"
    enough = needed and seen.samples < needed < mpmath.inf
    advice = (
        f"; it takes about {counted(float(show(needed, 2)) if needed < 1e9 else needed)}" if enough else ""
    )
    cause = cause if cause.startswith("γ") else cause[0].upper() + cause[1:]
    return Judgement(
        "sample-too-small", f"{cause}, so {effect}{advice}{' a run' if advice else ''}.", witness
    )


def _against_leading_terms(theory: Theory, eps: Fraction | None, seen: Observation) -> Judgement:
    """A leading term may be far off at any one eps, so it can confirm here but never contradict."""
    predicted, spread = theory.predicted(eps), seen.uncertainty("gamma")
    if predicted.gamma is None:
        return Judgement("undecided", "There is no exact value or leading term to compare the runs with.")
    if not predicted.gamma and not seen.total.hits:
        return Judgement("confirmed", "No replication failed, and none can.")
    if predicted.gamma and predicted.variance and _DRAWS * predicted.relative_error**2 > seen.samples:
        needed = 3 * _DRAWS * predicted.relative_error**2
        return _unseen(theory, eps, seen, "gamma", predicted.gamma, needed)
    if spread is None or spread > _CLOSE / 2:
        return Judgement("sample-too-small", "The runs saw too few failures to estimate γ; use more samples.")
    if not _near(seen.total.mean, predicted.gamma):
        return Judgement("undecided", "γ is not near its leading term; ε may be too large for that.")
    if predicted.variance and not _near(seen.typical("variance"), predicted.variance):
        if theory.verdict("variance_well_estimated").holds:
            return Judgement("undecided", "The variance is not near its leading term; ε may be too large.")
        return _unseen(theory, eps, seen, "variance", predicted.variance, None)
    return Judgement("confirmed", "The runs agree with the leading terms.")

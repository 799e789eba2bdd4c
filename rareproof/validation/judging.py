"""The outcome at one eps.

A point is contradicted only by a test in `bounds`, against values that are exact there. It is confirmed
only if those tests would have caught an error of a factor of 2 in γ, and a single run sees what makes up
γ and the variance. Anything between is a sample too small.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide, show
from asymptotics.verdicts import Witness
from rareproof.results.result import percent
from rareproof.results.validate import Outcome
from rareproof.validation.drawing import Observation
from rareproof.validation.evidence import CLOSE, DRAWS, ROUNDING, Evidence, near, refutation, wrong_work
from rareproof.validation.theory import Theory, Values
from rareproof.validation.unseen import explain


@dataclass(frozen=True)
class Judgement:
    outcome: Outcome
    reason: str
    witness: Witness | None = None


def judge(theory: Theory, eps: Fraction | None, evidence: Evidence) -> Judgement:
    if not evidence.seen.is_complete:
        cause = next(each for each in evidence.seen.total.warnings if each.code.endswith("-limit")).message
        return Judgement("undecided", f"The runs cannot be compared with anything: {cause}.")
    if fault := refutation(evidence) or (theory.counts_work and wrong_work(evidence)):
        return Judgement("contradicted", fault)
    if theory.is_biased:
        return _biased(theory, evidence)
    if evidence.exact.gamma is None:
        return _against_leading_terms(theory, eps, evidence.seen)
    if not evidence.exact.gamma:
        return Judgement("confirmed", "No replication failed, and none can.")
    return _too_small(theory, eps, evidence, evidence.exact.gamma) or Judgement(
        "confirmed", "The runs agree with the exact values."
    )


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


def _too_small(theory: Theory, eps: Fraction | None, evidence: Evidence, gamma: Wide) -> Judgement | None:
    seen, variance = evidence.seen, evidence.exact.variance
    if variance is not None and mpmath.isinf(variance):
        witness = theory.witness("finite_variance")
        cause = f", through the {witness}" if witness else ""
        reason = (
            f"The variance is infinite{cause}, so no sample is large enough for its interval to be trusted."
        )
        return Judgement("sample-too-small", reason, witness)
    if variance is None:
        return _without_variance(evidence)
    if DRAWS * variance > seen.samples * gamma**2:
        return _unseen(theory, eps, seen, "γ", evidence.exact, variance / gamma**2)
    if not evidence.is_constant and not _sees_variance(evidence, variance):
        kurtosis = evidence.fourth and evidence.fourth / variance**2
        return _unseen(theory, eps, seen, "the variance", evidence.exact, kurtosis)
    if not evidence.resolves(evidence.mean_spread, gamma) or not near(seen.total.mean, gamma):
        reason = f"{len(seen.runs)} runs of this size are too few to test γ; use more runs or more samples."
        return Judgement("sample-too-small", reason)
    return None


def _sees_variance(evidence: Evidence, variance: Wide) -> bool:
    """A fourth moment made of very rare paths may be huge, yet leave the variance in plain view."""
    seen, spread = evidence.seen, evidence.variance_spread
    if spread is not None and DRAWS * spread <= variance**2 and evidence.resolves(spread, variance):
        return True
    return near(seen.typical("variance"), variance)


def _without_variance(evidence: Evidence) -> Judgement | None:
    seen, gamma = evidence.seen, evidence.exact.gamma
    spread = seen.uncertainty("gamma")
    if (
        spread is not None
        and spread < CLOSE / 2
        and abs(seen.total.mean / gamma - 1) <= 3 * spread + ROUNDING
    ):
        return None
    reason = (
        f"The runs give {show(seen.total.mean)} where γ is {show(gamma)}, and without an exact variance it "
        "cannot be told whether they saw what makes up γ."
    )
    return Judgement("sample-too-small", reason)


def _unseen(
    theory: Theory, eps: Fraction | None, seen: Observation, what: str, truth: Values, rarity: Wide | None
) -> Judgement:
    return Judgement("sample-too-small", *explain(theory, eps, seen, what, truth, rarity))


def _against_leading_terms(theory: Theory, eps: Fraction | None, seen: Observation) -> Judgement:
    """A leading term may be far off at any one eps, so it can confirm here but never contradict."""
    predicted, spread = theory.predicted(eps), seen.uncertainty("gamma")
    if predicted.gamma is None:
        return Judgement("undecided", "There is no exact value or leading term to compare the runs with.")
    if not predicted.gamma and not seen.total.hits:
        return Judgement("confirmed", "No replication failed, and none can.")
    if predicted.relative_error and DRAWS * predicted.relative_error**2 > seen.samples:
        return _unseen(theory, eps, seen, "γ", predicted, predicted.relative_error**2)
    if spread is None or spread > CLOSE / 2:
        return Judgement("sample-too-small", "The runs saw too few failures to estimate γ; use more samples.")
    if not near(seen.total.mean, predicted.gamma):
        return Judgement("undecided", "γ is not near its leading term; ε may be too large for that.")
    if predicted.variance and not near(seen.typical("variance"), predicted.variance):
        if theory.verdict("variance_well_estimated").holds:
            return Judgement("undecided", "The variance is not near its leading term; ε may be too large.")
        return _unseen(theory, eps, seen, "the variance", predicted, None)
    return Judgement("confirmed", "The runs agree with the leading terms.")

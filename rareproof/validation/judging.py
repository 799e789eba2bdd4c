"""The outcome at one eps.

A point is contradicted only by a test in `bounds`, against values that are exact there. It is confirmed
only if those tests would have caught an error of a factor of 2 in γ, and a single run sees what makes up
γ and the variance. Anything between is a sample too small.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide, counted, show
from asymptotics.verdicts import Witness
from rareproof.results.result import percent
from rareproof.results.validate import Outcome
from rareproof.validation.fit import CLOSE, DRAWS, ROUNDING, Fit, near, refutation, wrong_work
from rareproof.validation.observation import Observation
from rareproof.validation.theory import Moments, Theory
from simulate.run.confidence import normal_quantile

_AMPLE_DRAWS = 3 * DRAWS
#: Paths that are likelier than this are not what a sample lacks, however small it is.
_RARE = 0.05


@dataclass(frozen=True)
class Judgement:
    outcome: Outcome
    reason: str
    witness: Witness | None = None


def judge(theory: Theory, eps: Fraction | None, fit: Fit) -> Judgement:
    if not fit.seen.is_complete:
        cause = next(each for each in fit.seen.total.warnings if each.code.endswith("-limit")).message
        return Judgement("undecided", f"The runs cannot be compared with anything: {cause}.")
    if fault := refutation(fit) or (theory.counts_work and wrong_work(fit)):
        return Judgement("contradicted", fault)
    if theory.is_biased:
        return _biased(theory, fit)
    if fit.exact.gamma is None:
        return _against_leading_terms(theory, eps, fit.seen)
    if not fit.exact.gamma:
        return Judgement("confirmed", "No replication failed, and none can.")
    return _too_small(theory, eps, fit, fit.exact.gamma) or Judgement(
        "confirmed", "The runs agree with the exact values."
    )


def _biased(theory: Theory, fit: Fit) -> Judgement:
    """The bias is proved, so the only question is whether it shows."""
    total, gamma, mean = fit.seen.total, fit.exact.gamma, fit.exact.mean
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


def _too_small(theory: Theory, eps: Fraction | None, fit: Fit, gamma: Wide) -> Judgement | None:
    seen, variance = fit.seen, fit.exact.variance
    if variance is not None and mpmath.isinf(variance):
        witness = theory.witness("finite_variance")
        cause = f", through the {witness}" if witness else ""
        reason = (
            f"The variance is infinite{cause}, so no sample is large enough for its interval to be trusted."
        )
        return Judgement("sample-too-small", reason, witness)
    if variance is None:
        return _without_variance(fit)
    if DRAWS * variance > seen.samples * gamma**2:
        return _unseen(theory, eps, seen, "γ", fit.exact, variance / gamma**2)
    if not fit.is_constant and not _sees_variance(fit, variance):
        kurtosis = fit.fourth and fit.fourth / variance**2
        return _unseen(theory, eps, seen, "the variance", fit.exact, kurtosis)
    if not fit.resolves(fit.mean_spread, gamma) or not near(seen.total.mean, gamma):
        reason = f"{len(seen.runs)} runs of this size are too few to test γ; use more runs or more samples."
        return Judgement("sample-too-small", reason)
    return None


def _sees_variance(fit: Fit, variance: Wide) -> bool:
    """A fourth moment made of very rare paths may be huge, yet leave the variance in plain view."""
    seen, spread = fit.seen, fit.variance_spread
    if spread is not None and DRAWS * spread <= variance**2 and fit.resolves(spread, variance):
        return True
    return near(seen.typical("variance"), variance)


def _without_variance(fit: Fit) -> Judgement | None:
    seen, gamma = fit.seen, fit.exact.gamma
    spread = seen.uncertainty("gamma")
    error = abs(seen.total.mean / gamma - 1)
    if spread is not None and spread < CLOSE / 2 and error <= 3 * spread + ROUNDING:
        return None
    reason = (
        f"The runs give {show(seen.total.mean)} where γ is {show(gamma)}, and without an exact variance it "
        "cannot be told whether they saw what makes up γ."
    )
    return Judgement("sample-too-small", reason)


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


def _unseen(
    theory: Theory, eps: Fraction | None, seen: Observation, what: str, truth: Moments, rarity: Wide | None
) -> Judgement:
    """Says what the sample is too small to see, what that does to a run, and what size would see it.

    `what` rests on outcomes that come about once in `rarity` replications.
    """
    paths, run = theory.scarcest(eps), f"a run of {counted(seen.samples)} replications"
    witness: Witness | None
    if paths and paths.probability < min(_RARE, Wide(_AMPLE_DRAWS) / seen.samples):
        witness, draws = paths.example, show(seen.samples * paths.probability, 2)
        cause = f"{paths.of} rests on the {witness} and its like, which {run} draws {draws} times on average"
        rarity = max(rarity or 0, 1 / paths.probability)
    else:
        witness = theory.witness("bre", "variance_well_estimated", "bna")
        cause = f"{what} rests on outcomes that {run} seldom draws"
        cause += f" (see the {witness})" if witness else ""
    sentence = (
        f"{cause.replace('the', 'The', 1) if cause.startswith('the') else cause}, so {_effect(seen, truth)}"
    )
    if rarity and seen.samples < _AMPLE_DRAWS * rarity < mpmath.inf:
        needed = Wide(mpmath.nstr(_AMPLE_DRAWS * rarity, 2))
        sentence += f"; a run needs about {counted(needed)} replications"
    return Judgement("sample-too-small", f"{sentence}.", witness)


def _effect(seen: Observation, truth: Moments) -> str:
    gamma, variance = seen.typical("gamma"), seen.typical("variance") or 0
    if not gamma:
        return "most runs see no failure at all"
    if not near(gamma, truth.gamma):
        effect = f"a typical run reports {percent(gamma / truth.gamma)} of γ"
        width = normal_quantile(seen.total.confidence) * mpmath.sqrt(variance / seen.samples)
        if 0 < width < truth.gamma - gamma:
            effect += f" and claims ±{percent(width / gamma)}: a false plateau"
        return effect
    if truth.variance and truth.variance < mpmath.inf and not near(variance, truth.variance):
        return f"a typical run reports {percent(variance / truth.variance)} of the variance"
    return "single runs are erratic"

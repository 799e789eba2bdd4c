"""Tests that hold at every sample size and for tails of any weight. None uses a normal approximation.

Each makes a statistic that is never negative and has a mean of at most 1 if the claim is true. By
Markov's inequality it then exceeds 1/risk with probability at most `risk`.

For independent Y_i with mean μ and variance at most v, put x_i = λ(Y_i − μ). Then
∏(1 + x_i + x_i²/2) has mean at most (1 + λ²v/2)^R, and so has the product with −x_i (Catoni, 2012).
With λ² = 2·ln(2/risk)/(R·v) this is nearly as sharp as if the Y_i were normal. If only Y_i ≥ 0 is
known, ∏(1 − λ + λ·Y_i/μ) has mean 1 for λ in [0, 1]: it shows values that are too high, but not too low.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import erf, exp, inf, log, log1p, sqrt

import mpmath

from asymptotics.algebra.values import Wide
from simulate.run.confidence import CONFIDENCE, normal_quantile

#: The Berry–Esseen constant for identically distributed terms (Shevtsova, 2011).
_BERRY_ESSEEN = 0.4748
_STAKES = (0.9, 0.5, 0.1)
#: Capping a factor only weakens a test, and keeps it within the range of floats.
_CAP = 1e100


def refutes_mean(values: Sequence[Wide], mean: Wide, variance: Wide | None, risk: float) -> bool:
    """Whether independent values of 0 or more cannot have this mean and at most this variance."""
    if not mean and not variance:
        return any(values)
    level = log(3 / risk)
    if mean and _too_high([float(min(value / mean, _CAP)) for value in values]) > level:
        return True
    if not variance or mpmath.isinf(variance):
        return False
    scale = mpmath.sqrt(2 * level / (len(values) * variance))
    moves = [float(max(-_CAP, min(scale * (value - mean), _CAP))) for value in values]
    expected = len(values) * log1p(level / len(values))
    return any(sum(log1p(sign * x + x * x / 2) for x in moves) - expected > level for sign in (1, -1))


def _too_high(ratios: Sequence[float]) -> float:
    best = max(sum(log1p(stake * (ratio - 1)) for ratio in ratios) for stake in _STAKES)
    return best - log(len(_STAKES))


def resolution(variance: Wide | None, count: int, risk: float) -> Wide:
    """About the least shift of all the values, in either direction, that `refutes_mean` notices."""
    level = log(3 / risk)
    if variance is None:
        return Wide(inf)
    share = level / count
    # It solves 1 + x + x²/2 = (1 + share)·e^share.
    shift = sqrt(2 * (1 + share) * exp(share) - 1) - 1
    return shift * mpmath.sqrt(variance / (2 * share))


def variance_of_variance(variance: Wide, fourth: Wide, samples: int) -> Wide:
    """Of the unbiased sample variance, from the central moments of one term."""
    if mpmath.isinf(fourth):
        return fourth
    return (max(fourth - variance**2, Wide(0)) + 2 * variance**2 / (samples - 1)) / samples


def least_coverage(variance: Wide, fourth: Wide, samples: int, confidence: float = CONFIDENCE) -> float:
    """A lower bound on the chance that the usual interval holds the mean.

    It does if the mean is within z·c·σ/√n (Berry–Esseen, with E|X|³ ≤ σ·√(E X⁴)) and the sample's
    standard deviation is at least c·σ (Cantelli). The best of several c is taken.
    """
    kurtosis = float(min(fourth / variance**2, _CAP))
    spread = float(variance_of_variance(Wide(1), Wide(kurtosis), samples))
    skew = 2 * _BERRY_ESSEEN * sqrt(kurtosis / samples)
    chances = (
        erf(normal_quantile(confidence) * c / sqrt(2)) - skew - spread / (spread + (1 - c * c) ** 2)
        for c in (step / 50 for step in range(25, 50))
    )
    return max(0.0, *chances)


def refutes_share(successes: int, trials: int, least: float, risk: float) -> bool:
    """Whether there are too few successes for a chance of at least `least` < 1, by Chernoff's bound."""
    share = successes / trials
    if share >= least:
        return False
    divergence = sum(a * log(a / b) for a, b in ((share, least), (1 - share, 1 - least)) if a)
    return trials * divergence > log(1 / risk)


def share_interval(successes: int, trials: int, confidence: float = CONFIDENCE) -> tuple[float, float]:
    """Wilson's interval."""
    z2 = normal_quantile(confidence) ** 2
    centre = (successes + z2 / 2) / (trials + z2)
    half = sqrt(z2) * sqrt(successes * (trials - successes) / trials + z2 / 4) / (trials + z2)
    return max(0.0, centre - half), min(1.0, centre + half)

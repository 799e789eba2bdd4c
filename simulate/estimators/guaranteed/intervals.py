"""Intervals for the mean m of independent scores in [0, B], with no normal approximation. Below, B = 1.

If every score is 0 or 1 and their number n was fixed beforehand, Clopper and Pearson's interval is exact.

Any other run gets a *confidence sequence*, which holds for every n at once, and so under any stopping rule.
A *bet* against m is a product, with a factor of mean at most 1 for each score x. By Ville's inequality it
ever reaches 1/δ with probability at most δ. The error allowed is shared among a fixed list of bets, and m is
ruled out if one of them gets there. The factors are

    exp(λx) / (1 + m·(exp(λ) − 1)),    whose mean is at most 1 by convexity, for λ of either sign;
    1 + λ·(x/m − 1) for 0 < λ < 1,     and the same for 1 − x against 1 − m.

The second kind gains from a small variance. It is bounded below through the tally's two moments, by
log(1 + λξ) ≥ λξ − ψξ² for ξ ≥ −1, with ψ = −log(1 − λ) − λ. Every bet is monotone in m, and is solved for it.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import expm1, log, log1p, sqrt

from asymptotics.algebra.values import Wide
from simulate.run.tally import Tally

#: The best λ is about 3.6/√(n·m·(1 − m)), so these serve up to some 1e10 hits.
_TILTS = tuple(16 / 2**halvings for halvings in range(20))
_STAKES = tuple(0.75 / 2**halvings for halvings in range(20))
#: The share of the error that a run of fixed size keeps for the case that it is stopped early.
RESERVE = 1e-3
#: With a smaller share of hits, the Poisson interval is used. It contains the binomial one.
_POISSON = 1e-9
#: Covers the rounding of the scores and of the formulas here.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class BoundedScores:
    """A `summary.IntervalRule`, for a tally in which no replication was cut."""

    bound: Wide
    #: Whether every score is 0 or the bound.
    is_binomial: bool
    #: The number of samples, if it was fixed before the run.
    planned: int | None = None

    def __call__(self, tally: Tally, confidence: float) -> tuple[Wide, Wide]:
        tally, error = tally.latest, 1 - confidence  # The bound says nothing of another sampler's scores.
        if not (self.bound and tally.samples):
            return Wide(0), self.bound
        if not self.is_binomial:
            low, high = self._of_any_scores(tally, error)
        elif tally.samples == self.planned:
            low, high = clopper_pearson(tally.samples, tally.hits, error * (1 - RESERVE))
        else:
            error *= RESERVE if self.planned else 1
            low, high = by_tilting(tally.samples, tally.hits, error)
        return self.bound * low * (1 - _ROUNDING), self.bound * min(high, 1) * (1 + _ROUNDING)

    def _of_any_scores(self, tally: Tally, error: float) -> tuple[float, float]:
        mean, variance = min(tally.mean / self.bound, Wide(1)), tally.squares / tally.samples / self.bound**2
        low, high = by_tilting(tally.samples, float(mean * tally.samples), error / 2)
        if mean and (excess := _excess(tally.samples, float(variance / mean**2), error / 4)):
            low = max(low, mean / (1 + excess))
        if mean < 1 and (excess := _excess(tally.samples, float(variance / (1 - mean) ** 2), error / 4)):
            high = min(high, (mean + excess) / (1 + excess))
        return low, high


def clopper_pearson(samples: int, hits: int, error: float) -> tuple[float, float]:
    from scipy import special

    count, tail = float(samples), error / 2
    if hits + 1 < _POISSON * count:
        low = special.gammaincinv(float(hits), tail) / count * (1 - _POISSON) if hits else 0
        return float(low), float(special.gammainccinv(hits + 1.0, tail) / count)
    low = special.betaincinv(float(hits), float(samples - hits + 1), tail) if hits else 0
    high = special.betainccinv(hits + 1.0, float(samples - hits), tail) if hits < samples else 1
    return float(low), float(high)


def by_tilting(samples: int, total: float, error: float) -> tuple[float, float]:
    """The bets of the first kind, from the sum of the scores."""
    goal = log(2 * len(_TILTS) / error)
    low = max(expm1((tilt * total - goal) / samples) / expm1(tilt) for tilt in _TILTS)
    high = min(expm1((-tilt * total - goal) / samples) / expm1(-tilt) for tilt in _TILTS)
    return max(low, 0.0), min(high, 1.0)


def _excess(samples: int, relative_variance: float, error: float) -> float | None:
    """The least r at which a bet of the second kind rules out that the mean is the sample's over 1 + r.

    With c the relative variance, it solves λr − ψ·(c·(1 + r)² + r²) = log(1/δ)/n.
    """
    goal, roots = log(len(_STAKES) / error) / samples, []
    for stake in _STAKES:
        psi = -log1p(-stake) - stake
        cost = psi * relative_variance
        slope = stake - 2 * cost
        if slope > 0 and (discriminant := slope**2 - 4 * (psi + cost) * (goal + cost)) >= 0:
            roots.append(2 * (goal + cost) / (slope + sqrt(discriminant)))
    return min(roots, default=None)

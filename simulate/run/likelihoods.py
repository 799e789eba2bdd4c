"""What a sample of likelihood ratios says about itself. Ratios are logarithms, with −∞ for a miss."""

from __future__ import annotations

from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from simulate.run.warnings import RunWarning

Floats = NDArray[np.float64]

#: Scores with P(score > x) ~ x^(−1/k) have a variance only if k is below this.
_HEAVY = 0.5
_FEWEST_FOR_TAIL, _SHORT_TAIL = 50, 25


def effective_size(masses: Floats) -> float:
    """How many equal masses would give as accurate a mean."""
    return float(masses.sum() ** 2 / (masses**2).sum())


def tempered(logs: Floats, size: float) -> tuple[Floats, float]:
    """The ratios to the largest power up to 1 that leaves this effective size, and that power.

    Fitting to them aims part of the way from the law that was sampled to the zero-variance one. At least one
    ratio must be above 0; the largest becomes 1.
    """
    hits = np.flatnonzero(logs > -inf)
    gaps = logs[hits] - logs[hits].max()
    power = 1.0
    while power > 1e-9 and effective_size(np.exp(power * gaps)) < size:
        power *= 0.8
    masses = np.zeros(len(logs))
    masses[hits] = np.exp(power * gaps)
    return masses, power


def tail_index(logs: Floats) -> float | None:
    """Hill's estimate of k; None if there are too few scores.

    It is the lesser of those from a long and a short tail, since one gap between scores can inflate either.
    """
    hits = np.sort(logs[logs > -inf])
    if len(hits) < _FEWEST_FOR_TAIL:
        return None
    long = int(min(len(hits) / 5, 3 * sqrt(len(hits))))
    return min(float(hits[-top:].mean() - hits[-top - 1]) for top in (long, min(long, _SHORT_TAIL)))


def tail_warnings(logs: Floats) -> list[RunWarning]:
    index = tail_index(logs)
    if index is None or index < _HEAVY:
        return []
    message = (
        f"in a trial of what was learned, the largest scores fell off like x^-{1 / index:.2g}, where a "
        "finite variance needs more than x^-2, so an interval from it cannot be trusted; learn from more "
        "samples, or use another method"
    )
    return [RunWarning("heavy-tail", message)]

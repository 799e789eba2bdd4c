"""What the repetitions say about probabilistic bounded relative error (Ridder and Tuffin 2012).

A learned scheme is random, and so is its relative error RE. The property holds

* in expectation, if E[RE²] = O(1) as eps tends to 0;
* weakly, if for every α < 1 there is a K with P(RE ≤ K) > α for all small eps;
* strongly, if for every α < 1 there is a K with P(sup over eps of RE ≤ K) > α.

The weak form follows if every cycle has positive order and the ratios of the zero-variance probabilities to
the learned ones are bounded in probability. No finite grid proves a bound, so each claim is put to one test:
the power of 1/eps with which its quantity grows over the rarer points, with a bootstrap interval.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

import numpy as np
from numpy.typing import NDArray

from rareproof.results.validate_learning import QUANTILE, Evidence, LearningPoint, figure
from simulate.run.confidence import CONFIDENCE

Table = NDArray[np.float64]

#: Growth below this power of 1/eps counts as none.
TOLERANCE = 0.15
_TREND_POINTS = 3
_FEWEST_RUNS = 10
_RESAMPLES = 1000
#: An RE below this is as good as any, so its changes are no trend.
_NEGLIGIBLE = 0.1


def observed(points: Sequence[LearningPoint], confidence: float = CONFIDENCE) -> dict[str, Evidence]:
    """`points` run from the largest eps to the smallest."""
    decades = np.array([-(point.log10_eps or 0.0) for point in points])
    errors = np.maximum([point.relative_error.values for point in points], _NEGLIGIBLE)
    bounded = partial(_bounded, confidence, decades)
    found = {
        "in_expectation": bounded(errors, _root_mean_square, "the root of E[RE²]"),
        "weak": bounded(errors, _upper, "the 90% quantile of RE"),
        "strong": bounded(np.maximum.accumulate(errors), _upper, "the 90% quantile of the supremum"),
    }
    ratios = [point.largest_ratio.values for point in points if point.largest_ratio]
    if len(ratios) == len(points):
        found["ratios"] = bounded(np.array(ratios), _upper, "its 90% quantile")
    if (bfb := points[-1].bfb) is not None:
        median = points[-1].relative_error.median
        reason = f"At the smallest ε the median RE is {figure(median)}, and bfb's is {figure(bfb)}."
        found["useful"] = Evidence(
            "supported" if median < inf and median <= max(bfb, 1) else "rejected", reason
        )
    return found


def _root_mean_square(values: Table) -> Table:
    roots: Table = np.sqrt((values**2).mean(axis=-1))
    return roots


def _upper(values: Table) -> Table:
    quantiles: Table = np.quantile(values, QUANTILE, axis=-1, method="inverted_cdf")
    return quantiles


def _bounded(
    confidence: float, decades: Table, values: Table, statistic: Callable[[Table], Table], what: str
) -> Evidence:
    """`values` has a row for each eps and a column for each repetition."""
    decades, values = decades[-_TREND_POINTS:], values[-_TREND_POINTS:]
    runs, subject = values.shape[1], what[0].upper() + what[1:]
    if np.isinf(statistic(values)[-1]):
        infinite = np.isinf(values[-1]).sum()
        return Evidence(
            "rejected", f"{subject} is infinite, as are {infinite} of the {runs} values at the smallest ε."
        )
    if np.isinf(values).any():
        return Evidence(
            "undecided", "Some values are infinite, but few or none at the smallest ε; try smaller ones."
        )
    if len(decades) < 2 or not np.ptp(decades):
        return Evidence("undecided", "One value of ε shows no trend.")
    if runs < _FEWEST_RUNS:
        return Evidence("undecided", f"It takes {_FEWEST_RUNS} runs to tell a trend from chance.")
    if values.max() <= _NEGLIGIBLE:
        return Evidence("supported", f"No value at the smaller ε is above {_NEGLIGIBLE}.")
    centred = decades - decades.mean()
    weights = centred / (centred @ centred)
    generator = np.random.default_rng(0)
    slopes = [
        weights @ np.log10(statistic(values[:, generator.integers(runs, size=runs)]))
        for _ in range(_RESAMPLES)
    ]
    growth = float(weights @ np.log10(statistic(values)))
    low, high = map(float, np.quantile(slopes, ((1 - confidence) / 2, (1 + confidence) / 2)))
    trend = f"{subject} goes like (1/ε)^{growth:z.2f} ({low:z.2f} to {high:z.2f})"
    if low > TOLERANCE:
        return Evidence("rejected", f"{trend}.", growth, (low, high))
    if high > TOLERANCE:
        return Evidence("undecided", f"{trend}; use more runs or a wider range of ε.", growth, (low, high))
    return Evidence("supported", f"{trend}.", growth, (low, high))

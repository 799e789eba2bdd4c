"""Each measure as a function of the mean scores.

After a warm-up the chain has forgotten its start, so among the paths that have not ended, failures come at a
constant rate. That rate is read from a window, and carried on for ever or to the horizon. If returns to the
initial state are as rare, they are a second such rate, and the cycle ends with whichever comes first.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from asymptotics.algebra.values import Wide, wide_expm1, wide_log1p

Means: TypeAlias = Sequence[Wide]

#: The columns of a sample. All but the first and last are as in `paths`. LATE is the score in the whole
#: window, and SQUARE is its square, in some unit.
LATE, FIRST, EARLY, TIMED, ALIVE, SQUARE = range(6)
_LEAST = 1e-9


def chance(means: Means, _: Means) -> Wide:
    return means[LATE]


def mean_time(means: Means, _: Means) -> Wide:
    return means[TIMED] / means[LATE]


def share_of_time(width: float, means: Means, _: Means) -> Wide:
    return means[LATE] / width


def _hazard(ended: Wide, before: Wide) -> Wide:
    """Summed over a stretch of time."""
    return -wide_log1p(-min(ended / max(1 - before, _LEAST), 1 - _LEAST))


def mean_life(width: float, means: Means, _: Means) -> Wide:
    survival = max(1 - means[EARLY] - means[LATE], 0)
    return means[TIMED] + survival * width * (2 + 1 / _hazard(means[LATE], means[EARLY]))


def chance_by(time: float, width: float, means: Means, _: Means) -> Wide:
    failed = means[EARLY] + means[LATE]
    return failed - max(1 - failed, 0) * wide_expm1((2 - time / width) * _hazard(means[LATE], means[EARLY]))


def cycle_over_life(first_stay: float, width: float, means: Means, cycles: Means) -> Wide:
    """γ, since a lifetime is made of 1/γ cycles on average."""
    return (first_stay + cycles[TIMED]) / mean_life(width, means, cycles)


def chance_before_return(means: Means, returns: Means) -> Wide:
    return means[EARLY] + means[ALIVE] * means[LATE] / (means[LATE] + returns[LATE])


# How much more the second half of the window gives than the first, over their sum.


def drift_in_time(means: Means, _: Means) -> Wide:
    return 1 - 2 * means[FIRST] / means[LATE]


def drift_in_hazard(means: Means, _: Means) -> Wide:
    return 1 - 2 * _hazard(means[FIRST], means[EARLY]) / _hazard(means[LATE], means[EARLY])


def drift_against_returns(means: Means, returns: Means) -> Wide:
    return drift_in_time(means, returns) - (drift_in_time(returns, means) if returns[LATE] else 0)

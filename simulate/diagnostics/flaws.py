"""Why a run would mislead or take too long at the user's eps, found before it starts.

Each function gives a clause that follows the method's name, or None if there is no flaw.
"""

from __future__ import annotations

from functools import partial

import mpmath

from asymptotics.algebra.values import Wide, show
from asymptotics.analyzer.choice import TOLERABLE
from asymptotics.explicit.bounds import Bounds
from asymptotics.measures.weighing import WeighedPaths
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.run.blocks import pilot
from simulate.run.runner import Sampler
from simulate.run.streams import PILOT_SEED
from simulate.run.tally import Tally

#: Of one replication. With a tolerable error, ±1% then takes a few minutes at most.
_MOST_STEPS = 10_000
#: With a skewness s, the variance comes from about one replication in s², so a short run does not show it.
_MOST_SKEWNESS = 20
#: The error of a relative moment.
_ROUNDING = 1e-7
#: Standard errors from the exact value, which chance passes once in 16,000 runs.
_REFUTING = 4
_TRIAL_SAMPLES, _FEWEST_SAMPLES = 2000, 200


def flaw_in_paths(paths: WeighedPaths, scheme: Scheme) -> str | None:
    """From the exact moments and length of a cycle."""
    if not paths.means:  # The model cannot fail, and the run will say so.
        return None
    variance = paths.relative_variance(scheme)
    if variance is None:
        return "never draws some path to failure"
    if flaw := _too_variable(variance) or _too_long(paths.steps(scheme)):
        return flaw
    cube = paths.relative_moment(scheme, 3)
    assert cube is not None
    if cube - 3 * variance - 1 > _MOST_SKEWNESS * max(variance, 0) ** 1.5 + _ROUNDING:
        return "owes its variance here to runs that a sample seldom shows"
    return None


def trial_of(sampler: Sampler) -> Tally:
    """It has a fixed seed and counts steps, so it is the same on every machine. No estimate uses it."""

    def is_enough(total: Tally) -> bool:
        is_slow = total.steps > _MOST_STEPS * max(total.samples, _FEWEST_SAMPLES)
        return total.samples >= _TRIAL_SAMPLES or total.cut > 0 or is_slow

    return pilot(partial(sampler.run_block, PILOT_SEED), is_enough, 2)


def flaw_in_trial(trial: Tally, tolerable: int = TOLERABLE) -> str | None:
    if trial.cut:
        return "has cycles here that hardly end"
    if flaw := _too_long(Wide(trial.steps) / trial.samples):
        return flaw
    return (
        _too_variable(trial.variance / trial.mean**2, tolerable)
        if trial.hits
        else "saw no failure in a trial"
    )


def refutes(value: Bounds, tally: Tally) -> bool:
    if tally.hits < limits.FEW_HITS:  # A run warns of few hits itself.
        return False
    reach = _REFUTING * mpmath.sqrt(tally.variance / tally.samples)
    return not value.lower - reach <= tally.mean <= value.upper + reach


def _too_long(steps: Wide) -> str | None:
    return f"takes over {_MOST_STEPS:,} steps for one replication here" if steps > _MOST_STEPS else None


def _too_variable(variance: Wide, tolerable: int = TOLERABLE) -> str | None:
    if mpmath.isinf(variance):
        return "has infinite variance here"
    if variance > tolerable**2:
        return f"has a relative error of {show(mpmath.sqrt(variance), 2)} for one replication here"
    return None

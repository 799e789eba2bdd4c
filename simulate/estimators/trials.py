"""Short runs that compare schemes where no variance can be worked out.

A trial has a fixed seed and counts work, not time, so its outcome is the same on every machine. Its scores
are never part of an estimate.
"""

from __future__ import annotations

from functools import partial
from math import inf, sqrt
from typing import NamedTuple

from asymptotics.algebra.values import Wide
from simulate import limits
from simulate.estimators.gamma import CycleSampler
from simulate.run.blocks import Sampler, pilot
from simulate.run.streams import PILOT_SEED
from simulate.steppers.interface import STEP_WORK

_WORK, _ENOUGH_HITS = 8_000_000, 2000
#: With more work for each cycle, a scheme of far greater variance may be quicker.
_AFFORDABLE = 10_000
#: Standard errors allowed, and the odds against a mean being so many times γ, by Markov's inequality.
_ERRORS, _UNLIKELY = 4, 20


class Trial(NamedTuple):
    #: Of one replication. Infinite if there were too few hits to tell.
    relative_variance: float
    cycle_work: float
    #: γ is very probably at least the first. It is above the second only if the trial missed what matters.
    low: Wide
    high: Wide

    @property
    def has_hits(self) -> bool:
        return self.relative_variance < inf

    @property
    def is_affordable(self) -> bool:
        return self.cycle_work <= _AFFORDABLE

    @property
    def work(self) -> float:
        """In proportion to the time that a given accuracy takes."""
        return max(self.relative_variance, 1 / _ENOUGH_HITS) * self.cycle_work


def trial(sampler: Sampler) -> Trial:
    if isinstance(sampler, CycleSampler) and sampler.engine.makes_rows:
        total, cycle_work, is_complete = sampler.row_pilot
        if is_complete and not total.cut and total.hits < _ENOUGH_HITS and cycle_work < _WORK:
            total = sampler.run_block(PILOT_SEED, 0, max(total.samples, int(_WORK / cycle_work)))
    else:
        step_work = sampler.engine.step_work if isinstance(sampler, CycleSampler) else STEP_WORK
        total = pilot(
            partial(sampler.run_block, PILOT_SEED),
            lambda total: step_work * max(total.steps, total.samples) >= _WORK or total.cut > 0,
        )
        cycle_work = step_work * total.steps / total.samples
    if total.hits < limits.HITS_FOR_REL_ERROR or total.cut:
        return Trial(inf, inf, total.mean / _UNLIKELY, Wide(inf))
    relative = float(total.variance / total.mean**2)
    error = _ERRORS * sqrt(relative / total.samples)
    return Trial(relative, cycle_work, total.mean * max(1 - error, 1 / _UNLIKELY), total.mean * (1.1 + error))

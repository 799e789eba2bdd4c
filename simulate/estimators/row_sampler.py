"""The sampler round the row kernel."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import inf
from typing import NamedTuple

from asymptotics.algebra.values import Wide
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.estimators.cycles import tally_of
from simulate.run.streams import PILOT_SEED, substream
from simulate.run.tally import Tally
from simulate.steppers.row.caches import Caches
from simulate.steppers.row.kernel import walk
from simulate.steppers.row.layout import DONE, STUCK, WRONG

#: Work is counted in rules read. A step from a row that is already made costs as much as this many.
STEP_WORK = 4
_PILOT_WORK, _PILOT_STEPS = 60_000_000, 20_000
_FIRST_BLOCK_WORK, _BLOCK_STEPS = 500_000, 1_000_000
#: A run with no stated budget has a million replications, unless they might take more work than this.
_DEFAULT_WORK = 10**10


class Pilot(NamedTuple):
    tally: Tally
    #: The work for one of its last cycles. The cache was still filling, so a long run needs less.
    cycle_work: float
    #: False if the look ahead took too much work.
    is_complete: bool


class RowSampler:
    """Raises `Unsupported` for a model or scheme that the row kernel cannot run exactly."""

    bound: Wide | None = None

    def __init__(self, model: Rules, scheme: Scheme, eps: Fraction | None) -> None:
        self.caches = Caches(model, scheme, eps)

    def prepare(self) -> None:
        self.block_size(0)

    def block_size(self, index: int) -> int:
        """Any step may need a new row, though ever fewer do. So a block is a small part of the run so far."""
        tally, cycle_work, _ = self.pilot
        size = max(1.0, _FIRST_BLOCK_WORK / cycle_work) * (1 + index / 8) ** 2
        return max(1, int(min(size, _BLOCK_STEPS * (tally.samples + 1) / (tally.steps + 1))))

    @property
    def default_samples(self) -> int:
        return min(1_000_000, max(1000, int(float(f"{_DEFAULT_WORK / self.pilot.cycle_work:.0e}"))))

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        with self.caches.borrowed() as work:
            budget = samples, limits.CYCLE_STEPS, limits.CUT_CYCLES
            status, counts, moments = walk(self.caches.program, work, substream(seed, index), budget)
            if status != DONE:
                self.caches.explain(status, work)
        return tally_of(*counts, moments)

    @cached_property
    def pilot(self) -> Pilot:
        """It has a fixed seed and a new cache, and counts work and not time, so it never varies."""
        total, cycle_work, index = Tally(), inf, 0
        with self.caches.borrowed(_PILOT_WORK) as work:
            while total.steps < _PILOT_STEPS:
                before, budget = int(work.counters["spent"][0]), (total.samples or 1, _PILOT_STEPS, 1)
                status, counts, moments = walk(
                    self.caches.program, work, substream(PILOT_SEED, index), budget
                )
                if status in (WRONG, STUCK):
                    self.caches.explain(status, work)
                batch, index = tally_of(*counts, moments), index + 1
                if batch.samples:
                    total += batch
                    cycle_work = (
                        int(work.counters["spent"][0]) - before + STEP_WORK * batch.steps
                    ) / batch.samples
                if status != DONE:
                    return Pilot(total, cycle_work, False)
        return Pilot(total, cycle_work, True)

"""What repetitions leave behind, in a form that merges, and the estimates that it gives.

Trajectories with a common ancestor are dependent, but repetitions are not, so every variance is taken between
repetitions. One with n trajectories from the start and total x counts as n samples of mean x/n. Each column
is a float in a unit of its own, whose logarithm is kept beside it, so nothing underflows.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Form
from simulate.estimators.splitting import trajectory
from simulate.estimators.splitting.design import Design
from simulate.estimators.splitting.trajectory import Floats
from simulate.run.tally import Tally

#: The first columns. The score at each level, the arrivals at each level and the tail follow.
SCORE, TIME, SQUARE, PATH = range(4)
_TOTALS = (trajectory.SCORE, trajectory.TIME, trajectory.SQUARE, trajectory.PATH)
#: The unit of a column that is 0 so far.
_NO_UNIT = -1e18
#: A relative variance that rounding alone can give.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Sums:
    repetitions: int
    samples: int
    #: Repetitions that scored.
    hits: int
    counts: NDArray[np.int64]
    units: Floats
    #: Of each column x: Σ x, Σ x²/n, Σ x·score/n and Σ x·time/n.
    totals: Floats
    squares: Floats
    products: Floats

    @staticmethod
    def of(
        design: Design, sizes: NDArray[np.int64], sums: Floats, tails: Floats, counts: NDArray[np.int64]
    ) -> Sums:
        wholes = [_over_levels(sums[:, :, item], design.units) for item in _TOTALS]
        columns = np.column_stack(
            [
                *(whole for whole, _ in wholes),
                sums[:, :, trajectory.SCORE],
                sums[:, :, trajectory.ARRIVED],
                tails,
            ]
        )
        units = np.concatenate([[unit for _, unit in wholes], design.units, design.units, design.point_units])
        means = columns / sizes[:, None]
        # Summed by numpy and not by a matrix product, whose order of addition may depend on threads.
        products = np.stack([(means * columns[:, [other]]).sum(axis=0) for other in (SCORE, TIME)])
        squares, hits = means * columns, int(np.count_nonzero(columns[:, SCORE]))
        moments = columns.sum(axis=0), squares.sum(axis=0), products
        return Sums(len(sizes), int(sizes.sum()), hits, counts, units, *moments)

    def __add__(self, other: Sums) -> Sums:
        units = np.maximum(self.units, other.units)
        a, b = np.exp(self.units - units), np.exp(other.units - units)
        return Sums(
            self.repetitions + other.repetitions,
            self.samples + other.samples,
            self.hits + other.hits,
            self.counts + other.counts,
            units,
            self.totals * a + other.totals * b,
            self.squares * a**2 + other.squares * b**2,
            self.products * np.outer(a[:2], a) + other.products * np.outer(b[:2], b),
        )

    def column(self, part: Literal["score", "arrived", "tail"], index: int) -> int:
        return len(_TOTALS) + ("score", "arrived", "tail").index(part) * len(self.counts) + index

    def mean(self, column: int) -> Wide:
        return Wide(float(self.totals[column])) * mpmath.exp(float(self.units[column])) / self.samples

    def covariance(self, column: int, other: int) -> float:
        """For one sample, over the product of the means. `other` is the column itself, SCORE or TIME."""
        if self.repetitions < 2 or not (self.totals[column] and self.totals[other]):
            return 0.0
        product = self.squares[column] if other == column else self.products[other, column]
        ratio = product / self.totals[column] / self.totals[other] * self.samples
        return float((ratio - 1) * self.samples / (self.repetitions - 1))

    def estimate(self, column: int, form: Form) -> tuple[Wide, float]:
        """With the relative variance of one sample, by the delta method for a ratio."""
        mean, variance = self.mean(column), self.covariance(column, column)
        if form != "score" and mean:
            variance += self.covariance(TIME, TIME) - 2 * self.covariance(column, TIME)
            mean = mean / self.mean(TIME) if form == "score/time" else self.mean(TIME) / mean
        is_rounding = variance * (self.repetitions - 1) < _ROUNDING * self.samples
        return mean, 0.0 if is_rounding else variance


def _over_levels(values: Floats, units: Floats) -> tuple[Floats, float]:
    """Each repetition's total, in the unit of the lowest level that has a part in any."""
    used = values.any(axis=0)
    if not used.any():
        return values[:, 0], _NO_UNIT
    unit = float(units[used].max())
    return (values[:, used] * np.exp(units[used] - unit)).sum(axis=1), unit


@dataclass(frozen=True, slots=True, kw_only=True)
class SplitTally(Tally):
    """Its samples are trajectories from the start, and its hits are the repetitions that scored."""

    sums: Sums = field(compare=False)
    form: Form

    @staticmethod
    def of(sums: Sums, form: Form) -> SplitTally:
        mean, variance = sums.estimate(SCORE, form)
        # Equal scores are told by hits that equal the samples.
        is_constant = not variance and sums.hits == sums.repetitions > 1
        hits, steps = sums.samples if is_constant else sums.hits, int(sums.counts[:, trajectory.STEPS].sum())
        squares = mean * mean * variance * (sums.samples - 1)
        return SplitTally(sums.samples, hits, mean, squares, steps, sums=sums, form=form)

    @property
    def is_linear(self) -> bool:
        return self.form != "time/score"

    def __add__(self, other: Tally) -> Tally:
        return SplitTally.of(self.sums + other.sums, self.form) if isinstance(other, SplitTally) else self

    def __radd__(self, other: Tally) -> Tally:
        return self + other

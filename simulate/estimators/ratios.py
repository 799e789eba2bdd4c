"""An estimate that is a smooth function of the means of two independent samples, by the delta method.

With gradient g and covariance C for one cycle, a sample of n cycles adds g·C·g/n to the estimate's variance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from simulate.estimators.scores import Exponents, Floats, moments
from simulate.estimators.trace import CUT, Trace
from simulate.program.interpreter import Records
from simulate.run.tally import Tally

#: From the means of the biased sample and those of the unbiased one. The first of the former is above 0.
Formula: TypeAlias = Callable[[Sequence[Wide], Sequence[Wide]], Wide]
Scorer: TypeAlias = Callable[[Records, Records, Floats, Exponents, float], None]

_NUDGE = 2.0**-16


class EndlessStayError(Exception):
    """A cycle entered a state that has no way out."""


@dataclass(frozen=True)
class Sample:
    """Like `Tally`, for several scores from each cycle. The arrays hold `Wide` numbers."""

    cycles: int
    hits: int
    means: NDArray[Any]
    #: Of the deviations from the means, summed over the cycles.
    products: NDArray[Any]
    steps: int
    cut: int

    @staticmethod
    def of(values: Floats, exponents: Exponents, steps: int, cut: int) -> Sample:
        if not np.isfinite(values).all():
            raise EndlessStayError
        columns = values.shape[1]
        powers, means, products = np.zeros(columns, np.int64), np.zeros(columns), np.zeros((columns, columns))
        hits = moments(values, exponents, powers, means, products)
        units = np.array([mpmath.ldexp(1, power) for power in powers.tolist()], object)
        return Sample(len(values), hits, units * means, np.outer(units, units) * products, steps, cut)

    def __add__(self, other: Sample) -> Sample:
        cycles = self.cycles + other.cycles
        heavy, light = (self, other) if self.cycles >= other.cycles else (other, self)
        gap = light.means - heavy.means
        means = heavy.means + gap * light.cycles / cycles
        products = self.products + other.products + np.outer(gap, gap) * (self.cycles * other.cycles) / cycles
        hits, steps, cut = self.hits + other.hits, self.steps + other.steps, self.cut + other.cut
        return Sample(cycles, hits, means, products, steps, cut)

    def variance(self, function: Callable[[Sequence[Wide]], Wide]) -> Wide:
        """The variance that one cycle gives to a function of the means."""
        gradient = np.zeros(len(self.means), object)
        for at, mean in enumerate(self.means):
            if mean:
                nudge = np.where(np.arange(len(gradient)) == at, mean * _NUDGE, 0)
                rise = function(list(self.means + nudge)) - function(list(self.means - nudge))
                gradient[at] = rise / (2 * mean * _NUDGE)
        return max(Wide(0), gradient @ self.products @ gradient / max(1, self.cycles - 1))


def cut_cycles(trace: Trace) -> int:
    return int(np.count_nonzero(trace.cycles["end"] == CUT))


def scored(traces: Iterable[Trace], cycles: int, scorer: Scorer, columns: int, unit: float) -> Sample:
    """`cycles` is at least as many as the traces have."""
    values, exponents = np.zeros((cycles, columns)), np.zeros(cycles, np.int64)
    done = steps = cut = 0
    for trace in traces:
        scorer(*trace, values[done:], exponents[done:], unit)
        done, steps, cut = done + len(trace.cycles), steps + len(trace.steps), cut + cut_cycles(trace)
    return Sample.of(values[:done], exponents[:done], steps, cut)


def variances(formula: Formula, biased: Sample, plain: Sample) -> tuple[Wide, Wide]:
    """What one cycle of each kind gives to the variance."""
    return (
        biased.variance(lambda means: formula(means, list(plain.means))),
        plain.variance(lambda means: formula(list(biased.means), means)),
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class RatioTally(Tally):
    """Its samples are the biased cycles, and its variance is their number times that of the estimate."""

    formula: Formula = field(compare=False)
    parts: tuple[Sample, Sample] = field(compare=False)

    @classmethod
    def of(cls, formula: Formula, biased: Sample, plain: Sample) -> RatioTally:
        mean = squares = Wide(0)
        if biased.hits:
            mean = formula(list(biased.means), list(plain.means))
            first, second = variances(formula, biased, plain)
            squares = (first + second * biased.cycles / plain.cycles) * (biased.cycles - 1)
        work = biased.steps + plain.steps, biased.cut + plain.cut
        return cls(biased.cycles, biased.hits, mean, squares, *work, formula=formula, parts=(biased, plain))

    def __add__(self, other: Tally) -> Tally:
        if not other.samples:
            return self
        assert isinstance(other, RatioTally)
        return self.of(self.formula, self.parts[0] + other.parts[0], self.parts[1] + other.parts[1])

    def __radd__(self, other: Tally) -> Tally:
        return self + other

"""The time that a cycle spends away from the initial state, from cycles of its own or from a solve."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.measures.cycle_times import SolvedTime
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Scheme
from simulate.estimators import scores
from simulate.estimators.ratios import Sample, scored
from simulate.estimators.trace import Tracer, tracer
from simulate.kernels.xoshiro import Stream

Timing: TypeAlias = Scheme | SolvedTime
#: From a stream, a number of cycles, and the columns and unit of `scores.times_away`.
Timer: TypeAlias = Callable[[Stream, int, int, float], Sample]


def timer(model: MarkovModel, timing: Timing, eps: Fraction | None, through_failed: bool = False) -> Timer:
    if isinstance(timing, SolvedTime):
        return partial(_solved, timing)
    return partial(drawn_times, tracer(model, timing, eps, timing if through_failed else None))


def drawn_times(source: Tracer, stream: Stream, cycles: int, columns: int, unit: float) -> Sample:
    return scored(source.traces(stream, cycles), cycles, scores.times_away, columns, unit)


def _solved(time: SolvedTime, stream: Stream, cycles: int, columns: int, unit: float) -> Sample:
    means = np.array([time.mean / unit, time.half_square / unit / unit][:columns], object)
    return Sample(cycles, cycles, means, np.full((columns, columns), Wide(0), object), cycles, 0)

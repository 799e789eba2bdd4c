"""The chance of failure by a time T, at a cost that does not grow with T.

On a short horizon every excursion up to T is drawn (`forcing`). On a long one, the renewal theorem takes
their place. Let an excursion from the initial state last D, and let h be the mean stay in that state. Then

    P(not failed by T) = C·exp(−θ·T) + terms that fall off as exp(−T/d),

where d is the longest that an excursion can be expected to go on, and θ is the root of
γ = θ·h + E[exp(θ·D) − 1; return]. With M = h + E[D; return], κ = E[D²/2; return]/M and b = E[D | failure],

    θ = (γ/M)/(1 + κ·γ/M),    C = exp(θ·(b − κ)),

up to terms in (θ·d)². A horizon is long only if both errors are negligible.

In discrete time (1 − θ)^T takes the place of exp(−θ·T), with the same θ and C, because the matrix of one step
is the identity plus that of the rates. The other terms fall off as quickly only if the stay in the initial
state is long enough to blur any period.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from asymptotics.algebra.values import Wide, wide, wide_expm1, wide_log1p
from asymptotics.errors import LimitError, RareproofError
from asymptotics.measures.transient.discrete import EXCESS, too_likely
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Crude, Scheme
from simulate import limits
from simulate.estimators import scores
from simulate.estimators.forcing import earlier_excursions, last_excursions
from simulate.estimators.ratios import Sample, cut_cycles, scored
from simulate.estimators.sampler import MeasureSampler, RatioSampler
from simulate.estimators.timing import Timer, Timing, drawn_times, timer
from simulate.estimators.trace import ABANDONED, Tracer, tracer
from simulate.kernels.xoshiro import Stream
from simulate.run.streams import PILOT_SEED, substream
from simulate.run.tally import Tally
from simulate.steppers.interface import as_time

#: A long horizon is at least this many times d, and leaves a relative error of at most `_TOLERATED`.
LONG = 30
_TOLERATED = 1e-5
_GLANCE_CYCLES, _GLANCE_STEPS = 4000, 200_000


def unreliability_sampler(
    model: MarkovModel,
    scheme: Scheme,
    eps: Fraction | None,
    time: Fraction,
    timing: Timing,
    longest: Wide | None,
) -> ShortHorizon | LongHorizon:
    """`longest` is d, if the analyzer knows it. Otherwise the longest excursion in a pilot stands for it."""
    horizon = as_time(wide(time), "the time")
    biased, plain = tracer(model, scheme, eps), tracer(model, Crude(), eps)
    if longest is None:
        longest = Wide(max(_longest_excursion(each, horizon) for each in (biased, plain)))
    may_have_period = model.counts_steps and plain.first_stay < longest > _TOLERATED * horizon
    if horizon >= LONG * longest and not may_have_period:
        timed = partial(drawn_times, plain) if isinstance(timing, Crude) else timer(model, timing, eps)
        long = LongHorizon(biased, timed, horizon, longest, model.counts_steps)
        if long.error <= _TOLERATED:
            return long
    return ShortHorizon(biased, plain, horizon, model.counts_steps)


def _longest_excursion(source: Tracer, horizon: float) -> float:
    longest, steps = 0.0, 0
    for trace in source.traces(substream(PILOT_SEED, 0), _GLANCE_CYCLES, horizon):
        if (trace.cycles["end"] >= ABANDONED).any():
            return np.inf
        starts = np.append(0, trace.cycles["stop"][:-1])
        longest = max(longest, float(np.add.reduceat(trace.steps["stay"], starts).max()))
        if (steps := steps + len(trace.steps)) > _GLANCE_STEPS:
            break
    return longest


def check_stays(stays: scores.Floats) -> None:
    """In discrete time each lasts at least a step."""
    if (shortest := stays[stays > 0].min()) * (1 + EXCESS) < 1:
        raise too_likely(1 / shortest)


class HorizonTally(Tally):
    """On a horizon so short that one step decides, every run that is drawn scores almost the same."""

    may_hide_outcomes = True

    def __add__(self, other: Tally) -> Tally:
        total = Tally.__add__(self, other)
        return HorizonTally(total.samples, total.hits, total.mean, total.squares, total.steps, total.cut)

    def __radd__(self, other: Tally) -> Tally:
        return self + other


class ShortHorizon(MeasureSampler):
    """Unbiased. A replication is one excursion under the scheme, with the unbiased ones that precede it."""

    def __init__(self, biased: Tracer, plain: Tracer, horizon: float, counts_steps: bool) -> None:
        self._biased, self._plain, self._horizon = biased, plain, horizon
        self._first_stay = as_time(plain.first_stay, "the mean stay in the initial state")
        self._counts_steps = counts_steps

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        # The stays have a stream of their own, since a tracer may go back in its own to draw a cycle again.
        paths, clock = substream(seed, 2 * index), substream(seed, 2 * index + 1)
        values, exponents, slacks = np.zeros((samples, 1)), np.zeros(samples, np.int64), np.zeros(samples)
        done = steps = cut = 0
        for trace in self._biased.traces(paths, samples, self._horizon):
            if self._counts_steps:
                check_stays(np.append(trace.steps["stay"], self._first_stay))
            outputs = values[done:], exponents[done:], slacks[done:]
            times = self._horizon, self._first_stay, self._counts_steps
            last_excursions(trace.steps, trace.cycles, *outputs, *times, clock)
            done, steps, cut = done + len(trace.cycles), steps + len(trace.steps), cut + cut_cycles(trace)
        more_steps, more_cut = self._count_earlier(values, slacks, paths, clock)
        sample = Sample.of(values[:done], exponents[:done], steps + more_steps, cut + more_cut)
        return HorizonTally(
            done, sample.hits, sample.means[0], sample.products[0, 0], sample.steps, sample.cut
        )

    def _count_earlier(
        self, values: scores.Floats, slacks: scores.Floats, paths: Stream, clock: Stream
    ) -> tuple[int, int]:
        progress = 0, 0.0, 0.0, 0.0
        steps = cut = drawn = since = 0
        while waiting := int(np.count_nonzero(slacks[progress[0] :])):
            batch = max(waiting, min(drawn // 4, 4096))
            drawn += batch
            for trace in self._plain.traces(paths, batch, self._horizon):
                before = progress[0]
                progress = earlier_excursions(
                    *trace, values, slacks, self._first_stay, self._counts_steps, clock, progress
                )
                steps, cut = steps + len(trace.steps), cut + cut_cycles(trace)
                since = since + len(trace.steps) if progress[0] == before else 0
            if since > limits.CYCLE_STEPS:
                raise LimitError(
                    f"one run up to this time takes more than {limits.CYCLE_STEPS:,} steps, and some states "
                    "are too slow for the renewal theorem to take its place; use `exact`, or a shorter time"
                )
        return steps, cut


class LongHorizon(RatioSampler):
    """Times are in units of the horizon."""

    def __init__(
        self, biased: Tracer, timed: Timer, horizon: float, longest: Wide, counts_steps: bool
    ) -> None:
        self._counts_steps = counts_steps
        self._biased, self._timer, self._horizon = biased, timed, horizon
        self._first_stay, self._longest = biased.first_stay / horizon, longest / horizon

    def biased(self, stream: Stream, cycles: int) -> Sample:
        return scored(self._biased.traces(stream, cycles), cycles, scores.failures, 3, self._horizon)

    def plain(self, stream: Stream, cycles: int) -> Sample:
        return self._timer(stream, cycles, 2, self._horizon)

    def formula(self, biased: Sequence[Wide], plain: Sequence[Wide]) -> Wide:
        rate, lag = self._renewal(biased, plain)
        exponent = -rate * max(1 - biased[1] / biased[0] + lag, Wide(0))
        if self._counts_steps and rate < self._horizon:
            exponent += rate + self._horizon * wide_log1p(-rate / self._horizon)
        return -wide_expm1(exponent)

    def _renewal(self, biased: Sequence[Wide], plain: Sequence[Wide]) -> tuple[Wide, Wide]:
        """θ and κ."""
        cycle = self._first_stay + max(plain[0] - biased[1], 0)
        lag = max(plain[1] - biased[2], 0) / cycle
        return biased[0] / (cycle + lag * biased[0]), lag

    @cached_property
    def error(self) -> Wide:
        """About how large the terms that are left out are, relative to the answer."""
        biased, plain = (list(part.means) for part in self.pilot_parts)
        if not biased[0]:
            return Wide(0)
        if LONG * biased[1] > biased[0]:  # The excursions that fail can be far longer than the rest.
            return Wide(1)
        rate, lag = self._renewal(biased, plain)
        return (
            rate**2 * (biased[2] / biased[0] + lag * self._longest) * (1 + rate) / wide_expm1(min(rate, 1e6))
        )

    def stuck(self) -> RareproofError:
        return LimitError(
            "a state with no way out is too rare for the pilot to have seen it, and the estimator for long "
            "horizons does not allow for one; give it a repair, or use `exact`"
        )

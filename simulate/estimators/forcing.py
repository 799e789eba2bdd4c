"""Scores for failure within a horizon T, without bias, under any scheme that is unbiased for γ.

The model fails by T if some excursion from the initial state starts at a time t before any failure, and fails
after a time S ≤ T − t. So, with A(u) the mean number of excursions started by time u and before any failure,

    P(failed by T) = E[ 1{the excursion fails} · A(T − S) ].

The scheme draws only that last excursion, so it need never return. Earlier ones are drawn without biasing.

* S is forced inside the horizon by adding a rate 1/σ to each stay on the path, where σ + E[S] = T. That is
  the saddle point of the integral over S, so the weights stay even on long paths and short horizons.
* The first excursion is forced to start by u. After it, A grows by the initial state's rate for as long as
  the model is there, which is smoother than counting departures.

In discrete time the same holds with geometric stays, which are exponential ones rounded up.
"""

from __future__ import annotations

from math import exp, expm1, log1p

import numpy as np

from simulate.estimators.scores import Exponents, Floats
from simulate.estimators.trace import FAILS, RETURNS
from simulate.kernels import xoshiro
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part
from simulate.kernels.scaled import times
from simulate.kernels.xoshiro import Generator, Stream
from simulate.program.interpreter import Records


@lean_part
def _exponential(mean: float, generator: Generator) -> tuple[float, Generator]:
    uniform, generator = xoshiro.uniform(generator)
    return -mean * log1p(-uniform), generator


@lean_part
def _decay(mean: float) -> float:
    """The rate of the exponential that, rounded up, is a geometric stay with this mean."""
    return -log1p(-1 / mean) if mean > 1 else np.inf


@lean_part
def drawn_stay(mean: float, counts_steps: bool, generator: Generator) -> tuple[float, Generator]:
    if not counts_steps or mean == np.inf:
        return _exponential(mean, generator)
    stay, generator = _exponential(1 / _decay(mean), generator)
    return max(1.0, np.ceil(stay)), generator


@lean_part
def _forced(
    mean: float, scale: float, counts_steps: bool, generator: Generator
) -> tuple[float, float, float, Generator]:
    """A stay with the rate 1/σ added, and the numerator and denominator of its likelihood ratio."""
    if not counts_steps:
        stay, generator = _exponential(scale * (mean / (mean + scale)), generator)
        return stay, scale * exp(stay / scale), mean + scale, generator
    decay = _decay(mean) + 1 / scale
    stay, generator = _exponential(1 / decay, generator)
    stay = max(1.0, np.ceil(stay))
    return stay, exp((stay - 1) / scale), -expm1(-decay) * max(mean, 1.0), generator


@lean_part
def _tilt(steps: Records, first: int, stop: int, horizon: float) -> float:
    """σ, by Newton's method from below. Any value is unbiased."""
    scale = horizon / (stop - first)
    for _ in range(3):
        total = slope = 1.0
        for at in range(first + 1, stop):
            share = steps[at].stay / (steps[at].stay + scale)
            total += share
            slope += share * share
        scale += (horizon - scale * total) / slope
    return scale


@LateKernel
def last_excursions(
    steps: Records,
    cycles: Records,
    values: Floats,
    exponents: Exponents,
    slacks: Floats,
    horizon: float,
    first_stay: float,
    counts_steps: bool,
    stream: Stream,
) -> None:
    """For each cycle that fails in time: T − S, and its weight times the chance of any excursion by then."""
    generator, first = xoshiro.load(stream), 0
    first_stay = 1 / _decay(first_stay) if counts_steps else first_stay
    for at in range(len(cycles)):
        stop = cycles[at].stop
        if cycles[at].end == FAILS:
            ratio, exponent = steps[stop - 1].ratio, steps[stop - 1].exponent
            scale, spent = _tilt(steps, first, stop, horizon), 0.0
            for step in range(first + 1, stop):
                stay, top, bottom, generator = _forced(steps[step].stay, scale, counts_steps, generator)
                ratio, exponent = times((ratio, exponent), top, bottom)
                spent += stay
            slack = horizon - spent
            if slack > 0:
                if slack < 1e-17 * first_stay:  # The quotient may be beyond a float.
                    ratio, exponent = times((ratio, exponent), slack, first_stay)
                elif first_stay:
                    ratio *= -expm1(-slack / first_stay)
                values[at, 0], exponents[at], slacks[at] = ratio, exponent, slack
        first = stop
    xoshiro.save(generator, stream)


#: The replication under way, its time left, its weight, and its count of excursions, which is 0 at its start.
Progress = tuple[int, float, float, float]


@LateKernel
def earlier_excursions(
    steps: Records,
    cycles: Records,
    values: Floats,
    slacks: Floats,
    first_stay: float,
    counts_steps: bool,
    stream: Stream,
    progress: Progress,
) -> Progress:
    """Multiply each score by its count of excursions, for as long as these unbiased cycles last."""
    at, left, weight, count = progress
    generator, first = xoshiro.load(stream), 0
    for cycle in range(len(cycles)):
        while at < len(slacks) and not slacks[at]:
            at += 1
        if at == len(slacks):
            break
        if not count:
            uniform, generator = xoshiro.uniform(generator)
            starts = slacks[at] * _decay(first_stay) if counts_steps else slacks[at] / first_stay
            wait = uniform if starts < 1e-17 else -log1p(uniform * expm1(-starts)) / starts
            left, weight, count = slacks[at] * (1 - wait), 1.0, 1.0
            left = min(np.floor(left), slacks[at] - 1) if counts_steps else left
        stop = cycles[cycle].stop
        if cycles[cycle].end != RETURNS or steps[stop - 1].stay == np.inf:
            left = 0.0
        while first + 1 < stop and left > 0:
            first += 1
            stay, generator = drawn_stay(steps[first].stay, counts_steps, generator)
            left -= stay
        first = stop
        if left > 0:
            weight *= steps[stop - 1].ratio  # It is 1 unless the cycle won at roulette.
            stay, generator = drawn_stay(first_stay, counts_steps, generator)
            count += weight * min(stay, left) / first_stay
            left -= stay
        if left <= 0:
            values[at, 0] *= count
            at, count = at + 1, 0.0
    xoshiro.save(generator, stream)
    return at, left, weight, count

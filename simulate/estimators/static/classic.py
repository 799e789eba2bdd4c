"""Antithetic variates, control variates, conditional Monte Carlo and common random numbers.

Each turns a user's function into a source of batches: the tally of the improved scores, then those of the
plain scores that they replace. The gain is the variance of the plain estimator at the same number of
evaluations, over that of the improved one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple, TypeAlias

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide, counted
from asymptotics.errors import InputError
from simulate import limits
from simulate.estimators.static.batches import checked, generator_of, tally_of
from simulate.run.confidence import normal_quantile
from simulate.run.likelihoods import Floats
from simulate.run.streams import derived_seed
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

#: From a generator and a number of samples to their outcomes.
UserSampler: TypeAlias = Callable[[np.random.Generator, int], object]
#: From a seed, the index of a batch and its size to its tallies.
Batches: TypeAlias = Callable[[int, int, int], Sequence[Tally]]


class Gathered(NamedTuple):
    improved: Tally
    plain: Sequence[Tally]
    seconds: float
    warnings: list[RunWarning]


def gather(batches: Batches, samples: int, size: int, seed: int) -> Gathered:
    """In this thread, since a user's function need not be safe in another."""
    start, index = perf_counter(), 0
    totals, warnings = batches(seed, index, min(size, samples)), []
    try:
        while (done := totals[0].samples) < samples and totals[0].cut < limits.CUT_CYCLES:
            if perf_counter() - start > limits.SECONDS_FOR_SAMPLES:
                message = (
                    f"the run stopped at {limits.SECONDS_FOR_SAMPLES:g} s, after {counted(done)} replications"
                )
                warnings.append(RunWarning("time-limit", message))
                break
            index += 1
            totals = [
                a + b for a, b in zip(totals, batches(seed, index, min(size, samples - done)), strict=True)
            ]
    except KeyboardInterrupt:
        warnings.append(
            RunWarning("interrupted", f"interrupted after {counted(totals[0].samples)} replications")
        )
    return Gathered(totals[0], totals[1:], perf_counter() - start, warnings)


def half_width(tally: Tally, confidence: float) -> Wide:
    """Of the interval for a mean of either sign."""
    return normal_quantile(confidence) * mpmath.sqrt(tally.variance / tally.samples)


def antithetic(function: Callable[[Floats], object], dimension: int) -> Batches:
    def batch(seed: int, index: int, samples: int) -> list[Tally]:
        # Midpoints of a grid, so that 1 − u is exact and neither is ever 0 or 1.
        uniforms = (generator_of(seed, index).integers(2**52, size=(samples, dimension)) + 0.5) / 2**52
        one, other = (checked(function(u), samples, "the function's value") for u in (uniforms, 1 - uniforms))
        return [tally_of(one / 2 + other / 2), tally_of(one / 2), tally_of(other / 2)]

    return batch


def controlled(sampler: UserSampler, means: Floats, pilot: int, seed: int) -> Batches:
    """The coefficients come from a pilot of their own, which keeps the estimate unbiased."""

    def draw(generator: np.random.Generator, samples: int) -> tuple[Floats, Floats]:
        values, controls = _pair(sampler(generator, samples), "the values and the controls")
        outcomes = checked(values, samples, "the values")
        return outcomes, checked(controls, samples, "the controls", columns=len(means))

    values, controls = draw(generator_of(derived_seed(seed, 0), 0), pilot)
    centred = controls - controls.mean(axis=0)
    scales = np.where(np.ptp(controls, axis=0) > 0, np.abs(centred).max(axis=0), np.inf)
    coefficients = np.linalg.lstsq(centred / scales, values - values.mean(), rcond=1e-10)[0] / scales

    def batch(seed: int, index: int, samples: int) -> list[Tally]:
        values, controls = draw(generator_of(seed, index), samples)
        return [tally_of(values - ((controls - means) * coefficients).sum(axis=1)), tally_of(values)]

    return batch


def conditional(sampler: UserSampler) -> Batches:
    """There is no plain tally if the sampler gives only conditional probabilities."""

    def batch(seed: int, index: int, samples: int) -> list[Tally]:
        returned = sampler(generator_of(seed, index), samples)
        if isinstance(returned, tuple):
            values, expectations = _pair(returned, "the values and their conditional expectations")
            both = (expectations, "the conditional expectations"), (values, "the values")
            return [tally_of(checked(each, samples, what)) for each, what in both]
        chances = checked(returned, samples, "the conditional probabilities")
        if chances.min() < 0 or chances.max() > 1:
            raise InputError(
                "conditional probabilities lie from 0 to 1; otherwise return (values, expectations)"
            )
        return [tally_of(chances)]

    return batch


def common(first: UserSampler, second: UserSampler) -> Batches:
    def batch(seed: int, index: int, samples: int) -> list[Tally]:
        one, other = (
            checked(sampler(generator_of(seed, index), samples), samples, f"the {which} sampler's values")
            for sampler, which in ((first, "first"), (second, "second"))
        )
        return differences(one, other)

    return batch


def differences(one: Floats, other: Floats, log_unit: float = 0.0) -> list[Tally]:
    return [tally_of(values, log_unit) for values in (one - other, one, other)]


def _pair(returned: object, what: str) -> tuple[object, object]:
    if not isinstance(returned, tuple) or len(returned) != 2:
        raise InputError(f"the sampler must return a pair: {what}")
    return returned[0], returned[1]

"""Classic variance reduction on your own sampler, each method with the gain that it measured.

They shrink the variance by a factor. None changes how the relative error grows as an event gets rarer.

A *sampler* is called as ``sampler(generator, n)`` with a numpy generator, and returns arrays of n outcomes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from asymptotics.algebra.values import Wide
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_count
from asymptotics.models.markov import MarkovModel
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.api.randomness import Randomness, read_seed
from rareproof.model.compiling import Model, analyzer_of, chosen_eps, source_of
from rareproof.model.schemes import SchemeLike, study
from rareproof.results.gain import GainResult
from rareproof.results.result import log10
from simulate import limits
from simulate.diagnostics.markov import MarkovDiagnosis
from simulate.estimators.static import classic
from simulate.estimators.static.batches import batch_size, checked
from simulate.estimators.static.families import INPUTS
from simulate.run.blocks import thread_count
from simulate.run.confidence import CONFIDENCE, read_confidence
from simulate.run.summary import summarise
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

__all__ = [
    "GainResult",
    "antithetic",
    "common_random_numbers",
    "conditional",
    "control_variates",
    "difference",
]

_SAMPLES = 100_000
_LARGEST_PILOT = 10_000_000
#: A variance below this share of the plain one is rounding.
_ROUNDING = 1e-24
#: Standard errors by which the improved mean and the plain one may differ by chance.
_DISAGREEMENT = 6

Sampler = Callable[[np.random.Generator, int], Any]


def antithetic(
    function: Callable[[Any], Any],
    dimension: int = 1,
    *,
    samples: Source = _SAMPLES,
    confidence: Source = CONFIDENCE,
    rng: Randomness = None,
) -> GainResult:
    """The mean of ``function(u)``, where each row of u has `dimension` uniform numbers.

    A replication is the mean of the values at u and at 1 − u. That gains if the function is monotone.
    """
    inputs = read_count(dimension, "dimension")
    if inputs > INPUTS:
        raise LimitError(f"dimension: it may be at most {INPUTS:,}")
    batches = classic.antithetic(_function(function), inputs)
    return _estimate(
        "antithetic variates", "mean", batches, samples, confidence, read_seed(rng), batch_size(inputs)
    )


def control_variates(
    sampler: Sampler,
    means: ArrayLike,
    *,
    samples: Source = _SAMPLES,
    pilot_samples: Source = 1000,
    confidence: Source = CONFIDENCE,
    rng: Randomness = None,
) -> GainResult:
    """The mean of the values, where `sampler` returns ``(values, controls)`` with known `means` of controls.

    With several controls, each sample has a row of them. The coefficients come from a separate pilot.
    """
    count = len(means) if isinstance(means, list | tuple) or np.ndim(means) else 1  # type: ignore[arg-type]
    known = checked(means if count != 1 else np.ravel(means), count, "the controls' means")
    pilot, seed = read_count(pilot_samples, "pilot_samples"), read_seed(rng)
    if not count or not count + 2 <= pilot <= _LARGEST_PILOT:
        raise InputError(
            f"give at least one control, and from {count + 2} to {_LARGEST_PILOT:,} pilot samples"
        )
    batches = classic.controlled(_function(sampler), known, pilot, seed)
    return _estimate(
        "control variates", "mean", batches, samples, confidence, seed, premise="the controls' means"
    )


def conditional(
    sampler: Sampler, *, samples: Source = _SAMPLES, confidence: Source = CONFIDENCE, rng: Randomness = None
) -> GainResult:
    """The mean of conditional expectations, where `sampler` returns ``(values, expectations)``.

    For the probability p of an event, return the conditional probabilities alone. The gain is then over
    crude Monte Carlo's p(1 − p), however rare the event.
    """
    batches, premise = classic.conditional(_function(sampler)), "the conditional expectations"
    return _estimate(
        "conditional Monte Carlo", "mean", batches, samples, confidence, read_seed(rng), premise=premise
    )


def common_random_numbers(
    first: Sampler,
    second: Sampler,
    *,
    samples: Source = _SAMPLES,
    confidence: Source = CONFIDENCE,
    rng: Randomness = None,
) -> GainResult:
    """The mean of `first` less that of `second`. Both get generators in the same state.

    That gains only if they draw the same shapes in the same order, and use them for the same purposes.
    """
    batches = classic.common(_function(first), _function(second))
    return _estimate("common random numbers", "difference", batches, samples, confidence, read_seed(rng))


@noting_ignored_options
def difference(
    first: Model,
    second: Model,
    method: SchemeLike = "bfb",
    *,
    eps: Source | None = None,
    bias: Source | None = None,
    samples: Source = _SAMPLES,
    confidence: Source = CONFIDENCE,
    rng: Randomness = None,
    threads: int | None = None,
) -> GainResult:
    """γ of one Markov model less that of another, from pairs of cycles with common random numbers.

    Both run under the scheme `method`, at `eps` or else each at its own.
    """
    from simulate.estimators.static.coupling import CYCLES, coupled  # Imports numba.

    designs, diagnoses = [], []
    for model in (first, second):
        with located(source_of(model)):
            if not isinstance(analyzer_of(model).compiled, MarkovModel):
                raise InputError(
                    "a difference needs two Markov models; for networks, subtract their exact values"
                )
            at = chosen_eps(model, eps)
            subject = study(model, method, bias).there(at)
            assert isinstance(subject, MarkovStudy)
            designs.append((subject.space.model, subject.scheme, at))
            diagnoses.append(MarkovDiagnosis(subject, at))
    name = f"{subject.name} with common random numbers"
    result = _estimate(
        name,
        "difference",
        coupled(designs, thread_count(threads)),
        samples,
        confidence,
        read_seed(rng),
        CYCLES,
    )
    warnings = [
        RunWarning(warning.code, f"for the {which} model, {warning.message}")
        for which, diagnosis in zip(("first", "second"), diagnoses, strict=True)
        for warning in diagnosis.warnings(result.samples)
    ]
    shared = designs[0][2] if designs[0][2] == designs[1][2] else None
    return replace(
        result, model=f"{first.name} less {second.name}", eps=shared, warnings=(*warnings, *result.warnings)
    )


def _function(given: Any) -> Any:
    if not callable(given):
        raise InputError(f"expected a function, not {quoted(given)}")
    return given


def _estimate(
    method: str,
    measure: str,
    batches: classic.Batches,
    samples: Source,
    confidence: Source,
    seed: int,
    size: int = batch_size(),
    premise: str | None = None,
) -> GainResult:
    """`premise` names what the user must have got right for the improved scores to keep the plain mean."""
    count, level = read_count(samples, "samples"), read_confidence(confidence)
    if count < 2:
        raise InputError("samples: it takes at least 2 to measure a spread")
    tally, plain, seconds, warnings = classic.gather(batches, count, size, seed)
    if premise and plain:
        warnings += _disagreement(tally, plain[0], premise)
    half = classic.half_width(tally, level)
    values = tally.mean, tally.mean - half, tally.mean + half
    return GainResult.of(
        summarise(tally, None, seconds, confidence=level),
        model="your sampler",
        measure=measure,
        eps=None,
        method=method,
        choice=None,
        log10=log10(abs(tally.mean)),
        interval=tuple(map(float, values[1:])) if tally.hits else None,
        log10_interval=tuple(log10(abs(value)) for value in values[1:]) if tally.hits else None,
        seed=seed,
        warnings=(*warnings, *_warnings(tally, plain)),
        gain=_gain(tally, plain),
        signs=tuple(int(mpmath.sign(value)) for value in values),
    )


def _gain(improved: Tally, plain: Sequence[Tally]) -> float | str | None:
    without = (
        sum((each.variance for each in plain), Wide(0)) if plain else improved.mean * (1 - improved.mean)
    )
    if not without:
        return None
    gain = float(without / improved.variance) if improved.variance else float("inf")
    return "infinite" if mpmath.isinf(gain) else gain


def _disagreement(improved: Tally, plain: Tally, premise: str) -> Iterator[RunWarning]:
    error = (mpmath.sqrt(improved.variance) + mpmath.sqrt(plain.variance)) / mpmath.sqrt(plain.samples)
    gap = abs(improved.mean - plain.mean)
    if plain.hits >= limits.FEW_HITS and plain.variance and gap > _DISAGREEMENT * error:
        yield RunWarning(
            "means-disagree",
            f"the values alone have the mean {float(plain.mean):.6g}, which is further from the estimate "
            f"than chance explains; check {premise}",
        )


def _warnings(tally: Tally, plain: Sequence[Tally]) -> Iterator[RunWarning]:
    if tally.cut:
        yield RunWarning(
            "cycle-limit",
            f"{tally.cut} cycles were cut for their length and scored 0, so the estimate is biased",
        )
    if tally.hits < limits.FEW_HITS:
        message = f"only {tally.hits} of the {tally.samples:,} scores were not 0, too few to trust the result"
        yield RunWarning("few-hits" if tally.hits else "no-hits", message)
    elif tally.variance <= _ROUNDING * sum(each.variance for each in plain):
        yield RunWarning(
            "equal-scores", "all scores were equal, so the interval ignores outcomes too rare to be drawn"
        )

"""Cross-entropy for a rare event of independent inputs, with no Markov model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isfinite
from numbers import Real
from time import perf_counter
from typing import Any

from asymptotics.errors import InputError, LimitError, quoted
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_count
from rareproof.api.randomness import Randomness, read_seed
from rareproof.results.learned_estimate import LearningCost, StaticResult
from simulate.estimators.learning import limits
from simulate.estimators.static.cross_entropy import RisingLevels, StaticSampler
from simulate.estimators.static.families import Bernoulli, Exponential, Family, Normal
from simulate.run.confidence import CONFIDENCE, read_confidence
from simulate.run.runner import Run, Stop, run
from simulate.run.summary import summarise
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

__all__ = ["Bernoulli", "Exponential", "Normal", "StaticResult", "cross_entropy"]

_DEFAULT_SAMPLES = 100_000
#: Input values that one round of learning may hold.
_ROUND_NUMBERS = 50_000_000


def cross_entropy(
    performance: Callable[[Any], Any],
    threshold: float,
    inputs: Family | Sequence[Family],
    *,
    samples: Source | None = None,
    rel_error: float | None = None,
    confidence: Source = CONFIDENCE,
    learning_samples: Source = 10_000,
    rounds: Source = 2,
    elite: float = 0.1,
    rng: Randomness = None,
    threads: int = 1,
) -> StaticResult:
    """Estimate the probability that ``performance(x) >= threshold``.

    `performance` takes an array with a row for each sample and a column for each input, and returns a number
    for each row. The level rises to the threshold by what the best `elite` share of `learning_samples` reach,
    and stays there for `rounds` rounds. The estimate then has `samples` of its own (100,000 by default), or
    as many as `rel_error` needs at the level `confidence`, or the fewer of the two. With several `threads`,
    `performance` is called from them at once.
    """
    problem = _problem(performance, threshold, inputs)
    asked = _DEFAULT_SAMPLES if samples is None else samples
    count = None if rel_error is not None and samples is None else read_count(asked, "samples")
    stop, seed = Stop(count, rel_error, confidence=read_confidence(confidence)), read_seed(rng)
    size, wanted = read_count(learning_samples, "learning_samples"), read_count(rounds, "rounds")
    if size * problem.size > _ROUND_NUMBERS or wanted > limits.ROUNDS:
        raise LimitError(
            f"there may be at most {limits.ROUNDS:,} rounds, each of {_ROUND_NUMBERS:,} input values"
        )
    if not isinstance(elite, Real) or not 0 < elite < 1:
        raise InputError(f"elite must be a share between 0 and 1, not {quoted(elite)}")

    levels, start = RisingLevels(problem, size, elite, seed), perf_counter()
    try:
        warnings = levels.learn(wanted)
    except KeyboardInterrupt:
        warnings, seconds = [RunWarning("interrupted", "learning was interrupted")], perf_counter() - start
        done = summarise(Tally(), None, 0.0, confidence=stop.confidence)
    else:
        seconds = perf_counter() - start
        done = _estimated(levels, stop, seed, threads)
        warnings = [*warnings, *done.warnings]
    stages = len(levels.levels) - levels.rounds
    return StaticResult.of(
        done,
        warnings=tuple(warnings),
        model=f"performance ≥ {problem.threshold:g}",
        measure="gamma",
        eps=None,
        method="ce",
        choice=None,
        seed=seed,
        learning=LearningCost(levels.rounds, stages, levels.drawn, levels.drawn * problem.size, seconds),
        levels=tuple(levels.levels),
        learned=tuple(levels.sampler.proposal),
    )


def _estimated(levels: RisingLevels, stop: Stop, seed: int, threads: int) -> Run:
    """A relative error is not waited for if neither the learning's end nor a first sample met the event."""
    if not stop.samples and not levels.meets_event:
        first = run(levels.sampler, replace(stop, samples=_DEFAULT_SAMPLES), seed, threads)
        if not first.hits or first.samples < _DEFAULT_SAMPLES:
            return first
    return run(levels.sampler, stop, seed, threads)


def _problem(performance: object, threshold: object, inputs: object) -> StaticSampler:
    if not callable(performance):
        raise InputError(f"the performance must be a function, not {quoted(performance)}")
    if not isinstance(threshold, Real) or not isfinite(threshold):
        raise InputError(f"the threshold must be a finite number, not {quoted(threshold)}")
    families: list[Any] = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    if not families or not all(isinstance(family, Family) for family in families):
        raise InputError(
            f"inputs must be Exponential, Normal or Bernoulli, or a list of them, not {quoted(inputs)}"
        )
    return StaticSampler(performance, float(threshold), families, families)

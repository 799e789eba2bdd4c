"""From a problem and options to a result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import sqrt
from typing import Any, cast

from asymptotics.algebra.values import Wide
from rareproof.results.result import log10, to_float
from rareproof.results.splitting import SplittingResult, TailPoint, Work
from rareproof.splitting.options import Options, Restart
from rareproof.splitting.problems import Problem, goal_of
from simulate.estimators.splitting import findings, legs
from simulate.estimators.splitting.cautions import cautions
from simulate.estimators.splitting.design import Settings
from simulate.estimators.splitting.sampler import SplittingSampler
from simulate.estimators.splitting.sums import SCORE, Form, SplitTally, Sums
from simulate.run.runner import Progress, Run, Stop
from simulate.run.summary import NORMAL_QUANTILE, as_probability

_FORMS: dict[str, Form] = {"mttf": "time/score", "unavailability": "score/time"}


def split(
    problem: Problem,
    options: Options,
    stop: Stop | None,
    seed: int,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    choice: str | None = None,
) -> SplittingResult:
    measure, settings = problem.measure, _settings(options)
    form = _FORMS.get(measure.name, "score")
    samples = stop.samples if stop else None
    sampler = SplittingSampler(problem.source, goal_of(measure), form, settings, seed, samples)
    run = sampler.run(stop, seed, threads, progress)
    sums = run.tally.sums if isinstance(run.tally, SplitTally) else None
    run = replace(
        run, warnings=(*problem.cautions, *(cautions(sampler, sums) if sums else ()), *run.warnings)
    )
    return SplittingResult.of(
        run if measure.name == "mttf" else as_probability(run),
        model=problem.name,
        measure=measure.name,
        time=measure.time,
        eps=problem.eps,
        method=options.name,
        choice=choice,
        seed=seed,
        variant=settings.variant,
        importance=problem.importance,
        effort=sampler.design.effort,
        **(_parts(sampler, sums, run) if sums else {"work": Work(0, 0, sampler.design.survey.steps)}),
    )


def _settings(options: Options) -> Settings:
    levels, retrials = cast(tuple[Any, Any], (options.levels, options.retrials))
    if isinstance(options, Restart):
        return Settings("restart", levels, retrials, hysteresis=options.hysteresis)
    return Settings(options.variant, levels, retrials, options.effort, options.roulette)


def _parts(sampler: SplittingSampler, sums: Sums, run: Run) -> dict[str, Any]:
    design, form = sampler.design, sampler.form
    main = int(sums.counts[:, legs.MAIN].sum())
    gain = findings.measured_gain(sums) or Wide(0)
    theory = findings.theoretical_gain(sums.mean(SCORE) if form == "time/score" else run.mean) or Wide(0)
    return {
        "repetitions": sums.repetitions,
        "hits": sums.hits,
        "levels": tuple(findings.levels(design, sums, form)),
        "tail": tuple(_tail_point(*each, sums) for each in findings.tail(design, sums, form)),
        "work": Work(main, run.steps - main, design.survey.steps),
        "log10_gain": log10(gain),
        "log10_theoretical_gain": log10(theory),
    }


def _tail_point(importance: float, probability: Wide, variance: float, sums: Sums) -> TailPoint:
    error = NORMAL_QUANTILE * sqrt(variance / sums.samples) if sums.repetitions > 1 else None
    probability = min(probability, Wide(1))
    return TailPoint(importance, to_float(probability), log10(probability) or 0.0, error)

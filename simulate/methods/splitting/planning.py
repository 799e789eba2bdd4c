"""From a problem and the options of splitting to a sampler, and from its run to the details."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import inf, sqrt
from typing import Any, cast

from asymptotics.activity import doing
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import Measure
from asymptotics.errors import InputError, LimitError, located
from asymptotics.expressions.conversion import expression
from simulate.estimators.splitting import design, findings, limits, trajectory
from simulate.estimators.splitting.model_process import ModelProcess
from simulate.estimators.splitting.process import Goal
from simulate.estimators.splitting.sampler import SplittingSampler, by_repetitions, repetitions_in
from simulate.estimators.splitting.simulator_process import simulator_process
from simulate.estimators.splitting.sums import SCORE, SplitTally, Sums
from simulate.estimators.splitting.warnings import warnings_about
from simulate.methods.interface import Plan, Problem, Settings
from simulate.methods.splitting.details import SplittingDetails
from simulate.methods.splitting.independence import check_states_are_separate
from simulate.methods.splitting.options import Options, Restart
from simulate.run.blocks import thread_count
from simulate.run.confidence import normal_quantile
from simulate.run.summary import Run, as_probability
from simulate.run.warnings import RunWarning


def goal_of(measure: Measure) -> Goal:
    if measure.time is not None and not 1 / limits.RATE_RANGE < measure.time < limits.RATE_RANGE:
        raise LimitError(f"time: for splitting it must be within a factor {limits.RATE_RANGE:g} of 1")
    return Goal(measure.scores_down_time, inf if measure.time is None else float(measure.time))


def splitting_plan(problem: Problem[Any], options: Options, settings: Settings) -> Plan:
    model, goal = problem.model, goal_of(problem.measure)
    warnings: list[RunWarning] = []
    process: Any
    if isinstance(model, MarkovAnalyzer):
        with located("importance"):
            function = None if options.importance is None else expression(options.importance)
        process = ModelProcess(model.compiled, problem.eps, goal, function)
    else:
        if options.importance is not None:
            raise InputError("importance: a simulator has its own, so the method may not give one")
        process, obstacle = simulator_process(model, problem.measure.time is not None)
        if not process.is_compiled:  # A compiled run copies the arrays itself.
            check_states_are_separate(model, goal.horizon)
        message = f"the simulator's step is compiled, but it ran in Python on one core, because {obstacle}"
        warnings += [RunWarning("not-compiled", message)] if obstacle else []
    samples = settings.stop.samples if settings.stop else None
    with doing("placing the levels with a pilot run"):
        sampler = SplittingSampler(
            process, goal, problem.measure.form, _settings(options), settings.seed, samples
        )

    def of_run(done: Run) -> list[RunWarning]:
        return [*warnings, *(warnings_about(sampler, sums) if (sums := _sums(done)) else ())]

    def review(done: Run) -> Run:
        return (
            as_probability(by_repetitions(done)) if problem.measure.is_probability else by_repetitions(done)
        )

    details = partial(_details, sampler, getattr(process, "importance", "the simulator's own"))
    if not process.is_compiled:
        settings = replace(settings, threads=min(thread_count(settings.threads), 1))
    return Plan(sampler, options.name, warnings=of_run, review=review, details=details, settings=settings)


def _settings(options: Options) -> design.SplittingSettings:
    levels, retrials = cast(tuple[Any, Any], (options.levels, options.retrials))
    if isinstance(options, Restart):
        return design.SplittingSettings("restart", levels, retrials, hysteresis=options.hysteresis)
    return design.SplittingSettings(options.variant, levels, retrials, options.effort, options.roulette)


def _sums(done: Run) -> Sums | None:
    return tally.sums if isinstance(tally := done.tally.latest, SplitTally) else None


def _details(sampler: SplittingSampler, importance: str, done: Run) -> SplittingDetails:
    made, form = sampler.design, sampler.form
    known = made.settings.variant, importance, made.effort, made.survey.steps
    counts = repetitions_in(done.tally), done.hits
    if (sums := _sums(done)) is None:
        return SplittingDetails(*known, *counts)
    main = int(sums.counts[:, trajectory.MAIN].sum())
    tail = [
        (
            height,
            min(chance, Wide(1)),
            normal_quantile(done.confidence) * sqrt(variance / sums.samples)
            if sums.repetitions > 1
            else None,
        )
        for height, chance, variance in findings.tail(made, sums, form)
    ]
    theory = findings.theoretical_gain(sums.mean(SCORE) if form == "time/score" else done.mean)
    levels, steps = list(findings.levels(made, sums, form)), (main, done.tally.latest.steps - main)
    return SplittingDetails(*known, *counts, *steps, levels, tail, findings.measured_gain(sums), theory)

"""Warnings about a run of splitting, each with what to change."""

from __future__ import annotations

from collections.abc import Iterator

import mpmath
import numpy as np

from asymptotics.algebra.values import counted, show
from asymptotics.analyzer.measures import Form
from asymptotics.gc_pause import gc_paused
from simulate import limits as run_limits
from simulate.estimators.splitting import limits, trajectory
from simulate.estimators.splitting.design import Design
from simulate.estimators.splitting.findings import excess_variance
from simulate.estimators.splitting.model_process import ModelProcess
from simulate.estimators.splitting.process import Goal
from simulate.estimators.splitting.sampler import SplittingSampler
from simulate.estimators.splitting.sums import SCORE, TIME, Sums
from simulate.estimators.splitting.variance_analysis import VarianceAnalysis, least_times
from simulate.run.warnings import RunWarning

#: An importance function is poor if it needs this many times the work of the best.
_POOR_LOSS = 2.5
#: Without an analysis, if the variance is this many times what the levels account for. Time, left or spent
#: in failure, adds variance that no function of the state removes, so the second figure applies to it.
_POOR_EXCESS, _POOR_TIMED_EXCESS = 2.75, 8.0
#: A level that is passed less often than this is a step that splitting does not help with.
_RARE_STEP = 1e-3
#: Growth or decline of the population from the first threshold, under the user's own retrials.
_IMBALANCE = 100
#: The least share of the answer that is worth a warning when it goes unseen.
_UNSEEN_SHARE = 0.01
#: Standard errors by which a mean time may fall short of its lower bound by chance.
_ALLOWED_ERRORS = 4

_USE_BIASING = "use a biasing scheme, which can make such a step likely; `compare` shows the work of each"


@gc_paused()
def warnings_about(sampler: SplittingSampler, sums: Sums) -> list[RunWarning]:
    process, design = sampler.process, sampler.design
    analysis = VarianceAnalysis.of(process.listing) if isinstance(process, ModelProcess) else None
    found = [*_of_pilot(design), *_of_population(design, sums)]
    if isinstance(process, ModelProcess) and sampler.form != "score" and sums.hits:
        found[:0] = _of_times(process, sampler.form, sums)
    if analysis and isinstance(process, ModelProcess):
        return [*_of_listing(process, analysis, design, sums), *found]
    excess = excess_variance(sums, sampler.form)
    allowed = _POOR_EXCESS if sampler.goal == Goal() else _POOR_TIMED_EXCESS
    if excess > allowed and sums.hits >= run_limits.HITS_FOR_REL_ERROR:
        return [
            _poor(f"the variance is {show(excess, 2)} times what the levels' probabilities explain"),
            *found,
        ]
    return found


def _poor(evidence: str) -> RunWarning:
    return RunWarning(
        "poor-importance",
        f"the importance function is poor: {evidence}. States of equal importance have very different "
        "chances of failure, so the variance settles slowly and the interval may be too narrow; let it "
        "count everything that brings failure nearer",
    )


def _of_listing(
    process: ModelProcess, analysis: VarianceAnalysis, design: Design, sums: Sums
) -> Iterator[RunWarning]:
    importances = np.nan_to_num(process.importances, nan=-np.inf)
    if (loss := analysis.loss(analysis.bands(importances))) > _POOR_LOSS:
        yield _poor(f"the best one would need about {show(loss, 2)} times less work")

    levels = np.searchsorted(design.survey.thresholds, importances, side="right")
    share, step = analysis.unseen(np.log(float(sums.samples)) - design.units[levels])
    half_width = 2 * (max(sums.covariance(SCORE, SCORE), 0) / sums.samples) ** 0.5
    if share > max(_UNSEEN_SHARE, half_width):
        start, end = (process.listing.states[ends[step]] for ends in (analysis.sources, analysis.targets))
        yield RunWarning(
            "paths-unseen",
            f"roughly {share:.0%} of the chance of failure comes from steps that this run was unlikely to "
            f"draw, such as {process.model.describe(start, end)}, so the interval may well miss the truth; "
            f"take more samples, or {_USE_BIASING}",
        )


def _of_times(process: ModelProcess, form: Form, sums: Sums) -> Iterator[RunWarning]:
    """The levels lead to failure. They do nothing for a rare path into states that are slow to leave."""
    listing = process.listing
    if (times := least_times(listing)) is None:
        return
    parts = [(TIME, "length of a cycle", times)]
    if form == "score/time" and sums.hits >= run_limits.FEW_HITS:
        parts.append((SCORE, "down time of a cycle", np.where(listing.failed, times, -np.inf)))
    half_width = 2 * (sums.estimate(SCORE, form)[1] / sums.samples) ** 0.5
    for column, what, logs in parts:
        least, seen = mpmath.exp(float(np.logaddexp.reduce(logs))), sums.mean(column)
        error = (max(sums.covariance(column, column), 0) / sums.samples) ** 0.5
        # On a scale of logarithms, since a skewed sample that is low also shows too small an error.
        allowed = max(_UNSEEN_SHARE, half_width, _ALLOWED_ERRORS * error)
        if sums.repetitions >= run_limits.FEW_HITS and least > seen * mpmath.exp(allowed):
            yield RunWarning(
                "paths-unseen",
                f"the mean {what} is at least {show(least, 3)}, but this run saw {show(seen, 3)}. It has "
                "missed a rare path into states that are slow to leave, so the interval is probably wrong; "
                "use `exact` or a biasing scheme",
            )
            return


def _of_pilot(design: Design) -> Iterator[RunWarning]:
    found = design.survey
    level = int(np.argmin(found.chances))
    if found.is_unfinished:
        yield RunWarning(
            "pilot-limit",
            f"the pilot stopped at {_name(design, len(found.thresholds))} without nearing failure, at its "
            f"limit of work or of {limits.LEVELS:,} levels; check that the importance rises towards failure",
        )
    elif found.stuck:
        level, tries = found.stuck
        yield RunWarning(
            "indivisible-step",
            f"none of the pilot's {counted(tries)} trajectories got past {_name(design, level)}. Either "
            "nothing fails from there, or one step is too rare, and no threshold can divide a step; "
            + _USE_BIASING,
        )
    elif found.chances[level] < _RARE_STEP:
        yield RunWarning(
            "indivisible-step",
            f"only about 1 trajectory in {1 / found.chances[level]:,.0f} gets past {_name(design, level)}. "
            "Put more levels there if the importance has values between. Otherwise it is one rare step, "
            f"which no threshold can divide; {_USE_BIASING}",
        )


def _of_population(design: Design, sums: Sums) -> Iterator[RunWarning]:
    settings, started, passed = (
        design.settings,
        sums.counts[:, trajectory.STARTED],
        sums.counts[:, trajectory.PASSED],
    )
    if not sums.hits or (not settings.is_tree and 2 * sums.hits < sums.repetitions):
        level = int(np.argmin(np.where(started > 0, passed / np.maximum(started, 1), np.inf)))
        cure = "more retrials" if settings.is_tree else f"an effort above {design.effort:,}"
        yield RunWarning(
            "died-out",
            f"the population died out in {sums.repetitions - sums.hits:,} of {sums.repetitions:,} "
            f"repetitions, and {_name(design, level)} was the hardest to pass; use {cure}, more samples or "
            "closer levels",
        )
    elif settings.retrials is not None and len(started) > 2:
        first, last = int(passed[0]), int(passed[-2])
        if max(first, last) > _IMBALANCE * min(first, last):
            change = "fewer" if last > first else "more"
            yield RunWarning(
                "explosion" if last > first else "died-out",
                f"{first:,} trajectories reached the first threshold and {last:,} the last, where equal "
                f"numbers waste least; use {change} retrials, or leave them to the pilot",
            )


def _name(design: Design, level: int) -> str:
    return f"level {level}" + (f" (importance {design.survey.thresholds[level - 1]:g})" if level else "")

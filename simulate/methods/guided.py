"""The method `guided`, which works from the user's numbers on a model of any size."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import mpmath

from asymptotics.activity import doing
from asymptotics.algebra.values import show
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import MEASURES
from asymptotics.errors import InapplicableError, InputError
from asymptotics.models.rules import Rules
from simulate import limits
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.program.space import Unsupported
from simulate.run.summary import Run, reworded
from simulate.run.warnings import RunWarning

if TYPE_CHECKING:
    from simulate.estimators.guided.design import Design

GUIDED = "guided"
#: Standard errors between the halves of the window, and the drift that is too small to matter.
_APART, _HARMLESS_DRIFT = 4, 1e-3
#: The relative variance of the sample variance, up to which an interval is trusted.
_STEADY_VARIANCE = 0.1
#: Rules read in one replication. A thousand of those take some ten seconds.
_AFFORDABLE = 1e6


@dataclass(frozen=True, kw_only=True)
class Guided(Method):
    models, measures = (MarkovAnalyzer,), MEASURES.values()

    def __post_init__(self) -> None:
        if self.bias is not None:
            raise InputError("the method guided finds its own weights, so it takes no bias")

    def plan(self, problem: Problem[MarkovAnalyzer], settings: Settings) -> Plan:
        model = problem.model.compiled
        if not isinstance(model, Rules):
            raise InapplicableError(
                "the method guided reads a model's rules; a chain can be solved by `exact`"
            )
        if model.counts_steps and problem.measure.needs_time:
            raise InapplicableError("the method guided needs continuous time for the unreliability")
        from simulate.estimators.guided.design import design  # These import numba.
        from simulate.estimators.guided.program import Program
        from simulate.estimators.guided.sampler import GuidedSampler

        with doing("solving smaller chains as guides"):
            try:
                program = Program(model, problem.eps)
            except Unsupported:
                raise InapplicableError(
                    "the method guided needs rules that can be compiled, with rates from 1e-60 to 1e60"
                ) from None
            made = design(program, problem.measure)
        with doing("trying the guides"):
            sampler = GuidedSampler(program, made)
        return Plan(
            sampler,
            GUIDED,
            warnings=lambda done: list(_warnings(made, done)),
            review=_reviewed,
            flaw=partial(_flaw, made, sampler.work),
            assurance=partial(_assurance, made),
        )


def _reviewed(done: Run) -> Run:
    message = (
        f"{done.tally.cut} of the replications were cut after {limits.CYCLE_STEPS:,} steps, so the estimate "
        "is wrong by an unknown amount and has no interval; something in the model lasts for millions of "
        "steps, such as a long outage; ask for the unreliability by a time, or try `exact`"
    )
    return reworded(done, {"cycle-limit": message})


def _flaw(design: Design, work: float) -> str | None:
    if not (design.is_settled and design.is_complete):
        return "cannot be shown to suit the model"
    return "takes too many steps for one replication" if work > _AFFORDABLE else None


def _assurance(design: Design, done: Run) -> str | None:
    """It does not speak for the samples of another release."""
    return "its weights are kept bounded" if done.tally.latest is done.tally and not design.is_rough else None


def _warnings(design: Design, done: Run) -> Iterator[RunWarning]:
    from simulate.estimators.guided.formulas import LATE, SQUARE
    from simulate.estimators.ratios import RatioTally, variances

    if not design.is_complete:
        message = "the guides never reached one part of the failed condition, so the estimate may be low"
        yield RunWarning("paths-unseen", message)
    if design.is_rough:
        message = (
            "a guide had no room for all that the rates read, or to keep unlike time scales apart, so it may "
            "miss a way to failure; compare longer runs with several seeds, or try `exact`"
        )
        yield RunWarning("rough-guide", message)
    if not design.is_settled:
        message = (
            f"the model takes longer to forget its start than the warm-up of {show(design.width or 0, 3)} "
            "that can be afforded, so the estimate is that of a younger system; try `exact`"
        )
        yield RunWarning("not-settled", message)
    if not isinstance(tally := done.tally.latest, RatioTally) or tally.hits < limits.FEW_HITS:
        return
    failures, returns = tally.parts
    if design.drift and design.is_settled:
        parts = variances(design.drift, failures, returns)
        drift = design.drift(list(failures.means), list(returns.means))
        error = mpmath.sqrt(parts[0] / failures.cycles + parts[1] / returns.cycles)
        if abs(drift) > _APART * error + _HARMLESS_DRIFT:
            message = (
                f"the two halves of the time after the warm-up differ by {float(2 * abs(drift)):.1%}, so the "
                "model had not forgotten its start, and the estimate is off by an unknown amount"
            )
            yield RunWarning("not-settled", message)
    for sample in tally.parts[: 1 + bool(design.returns)]:
        squares = sample.cycles * sample.means[SQUARE]
        if not sample.means[LATE] or sample.products[SQUARE, SQUARE] > _STEADY_VARIANCE * squares**2:
            message = "a few replications carry most of the variance, so the interval may be too narrow"
            yield RunWarning("heavy-tail", message)
            return

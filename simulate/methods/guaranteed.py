"""Runs whose interval holds at any sample size by a theorem. That takes a proved bound on the scores."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

from asymptotics.activity import doing
from asymptotics.algebra.values import Wide, counted, show, wide
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import Gamma, Unreliability
from asymptotics.analyzer.network import NetworkAnalyzer, NetworkStudy
from asymptotics.errors import InapplicableError, InputError, LimitError, quoted
from asymptotics.explicit.bounds import Bounds
from asymptotics.models.rules import Rules
from asymptotics.network.probabilities import chances_at
from simulate import limits
from simulate.estimators.guaranteed.intervals import BoundedScores
from simulate.estimators.sampling import sampler_of
from simulate.methods.exact import EXACT, Exact
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.blocks import Sampler
from simulate.run.runner import Stop
from simulate.run.summary import Run, reworded, without_failures
from simulate.run.warnings import RunWarning

GUARANTEED = "guaranteed"
_CRUDE, _SKIPPING, _SPLIT = "crude", "link-skipping", "rvr-split"
#: The network methods that score 0 or 1. The recursions score a sum of the chances of disjoint events.
_COUNTING, _RECURSIONS = (_CRUDE, "disjoint-paths", _SKIPPING), ("rvr", "rvr-path")
_INSTEAD = "leave out --method, and one with bounded scores is chosen"


class _Bounded(NamedTuple):
    sampler: Sampler
    bound: Wide
    is_binomial: bool = True
    #: Certainly not above the value.
    lower: Wide = Wide(0)
    choice: str | None = None


@dataclass(frozen=True, kw_only=True)
class Guaranteed(Method):
    """Its name is that of the estimator. With its own name, it makes one for the model."""

    models, measures = (MarkovAnalyzer, NetworkAnalyzer), (Gamma, Unreliability)

    guaranteed: bool = False

    def on(self, model: object) -> Self:
        return replace(self, guaranteed=True)

    def check(self, problem: Problem[Any]) -> None:
        if not isinstance(problem.model, self.models):
            raise InapplicableError(
                "a guaranteed interval needs a model, since nothing bounds a simulator's scores"
            )
        if self.name == EXACT and isinstance(problem.model, MarkovAnalyzer):
            return
        if type(problem.measure) not in self.measures:
            raise InapplicableError(
                f"the {problem.measure} has no guaranteed interval, because nothing bounds the time that a "
                "cycle takes; use `exact`, or ask for the unreliability by a --time"
            )
        if self.bias is not None:
            raise InapplicableError("--bias belongs to failure biasing, which has no guaranteed interval")

    def plan(self, problem: Problem[Any], settings: Settings) -> Plan:
        is_markov = isinstance(problem.model, MarkovAnalyzer)
        if is_markov and self.name == EXACT and EXACT not in problem.model.schemes:
            return Exact().plan(problem, settings)
        name = self.name or GUARANTEED
        found = (_on_paths if is_markov else _on_network)(problem, name)
        stop = settings.stop or Stop(found.sampler.default_samples)  # type: ignore[attr-defined]
        planned = None if stop.rel_error or stop.seconds else stop.samples
        is_informative = found.bound < 1 and found.is_binomial
        return Plan(
            found.sampler,
            name,
            found.choice,
            warnings=partial(_warnings, found),
            review=partial(_reviewed, found),
            interval=BoundedScores(found.bound, found.is_binomial, planned),
            bounds=Bounds(found.lower, min(found.bound, Wide(1))).widened()
            if is_informative or found.lower
            else None,
        )


@doing("bounding the value")
def _on_paths(problem: Problem[MarkovAnalyzer], name: str) -> _Bounded:
    from asymptotics.analyzer.reduced import as_one_chain
    from simulate.estimators.guaranteed.growth import crude, explored  # Imports scipy.
    from simulate.estimators.guaranteed.supersolution import Horizon
    from simulate.steppers.interface import as_time

    if name != GUARANTEED and (name != _CRUDE or name in problem.model.schemes):
        raise InapplicableError(
            f"{quoted(name)} has no guaranteed interval: on a Markov model only crude has a proved bound on "
            f"its scores; {_INSTEAD}"
        )
    model, time = problem.model.compiled, problem.measure.time
    horizon = None if time is None else Horizon(as_time(wide(time), "the time"), model.counts_steps)
    found = None
    if name == GUARANTEED and problem.model.reduces and isinstance(model, Rules) and not model.check_row:
        with suppress(InputError):  # It is found again below, and told in the model's own terms.
            if (smaller := as_one_chain(model, problem.measure)) is not model:
                found = explored(smaller, problem.eps, horizon)
    sampler, part, lower = found or (crude if name == _CRUDE else explored)(model, problem.eps, horizon)
    if sampler.pilot.cut:
        known = (
            f", though the value lies from {show(lower)} to {show(sampler.bound)}"
            if sampler.bound < 1
            else ""
        )
        raise LimitError(
            f"one path takes more than {limits.CYCLE_STEPS:,} steps, so there is no guaranteed interval"
            f"{known}; {'ask for the unreliability by a' if time is None else 'give a shorter'} --time, use "
            "`exact`, or leave out --guaranteed"
        )
    states = f"{'all' if part.is_whole else 'the likeliest'} {counted(part.rows.size)} up states"
    states += " of the reduced model" if found else ""
    choice = (
        f"each path scores 0 or {show(sampler.bound)}, a bound proved on {states}"
        if sampler.bound != 1
        else f"each path scores 0 or 1, since {states} gave no smaller bound"
    )
    return _Bounded(sampler, sampler.bound, True, lower, choice if name == GUARANTEED else None)


@doing("bounding the value")
def _on_network(problem: Problem[NetworkAnalyzer], name: str) -> _Bounded:
    if name != GUARANTEED:
        return _forced(problem, name)
    from simulate.estimators.guaranteed.cover import cover, total  # These import numba.
    from simulate.estimators.guaranteed.union import UnionSampler

    network = problem.model.compiled
    chances = chances_at(network, problem.eps)
    events = cover(network, chances)
    if (bound := total(events)) >= 1:
        return _forced(problem, _SKIPPING)._replace(choice="failure may be common here, so it is counted")
    choice = (
        f"each draw scores 0 or {show(bound)}, the sum of the chances of {counted(len(events))} "
        f"event{'' if len(events) == 1 else 's'} in which every failure lies"
    )
    return _Bounded(UnionSampler(network, chances, events), bound, choice=choice)


def _forced(problem: Problem[NetworkAnalyzer], name: str) -> _Bounded:
    sampler: Any = sampler_of(NetworkStudy(problem.model, name), problem.eps)
    if name in _COUNTING + _RECURSIONS:
        return _Bounded(sampler, Wide(1), name in _COUNTING)
    if bound := sampler.bound or (name == _SPLIT and sampler.largest_score()):
        return _Bounded(sampler, bound, False)
    reason = (
        "the bound on its scores doubles with every link, and this network has too many"
        if name == _SPLIT
        else "no bound on its scores is proved"
    )
    raise InapplicableError(f"{name} has no guaranteed interval: {reason}; {_INSTEAD}")


def _warnings(found: _Bounded, done: Run) -> list[RunWarning]:
    return (
        [] if found.bound else [RunWarning("cannot-fail", "the model cannot fail, so the value is exactly 0")]
    )


def _reviewed(found: _Bounded, done: Run) -> Run:
    if not (found.bound and done.interval):
        return without_failures(done)
    advice = _INSTEAD if found.choice is None else "leave out --guaranteed for an estimate"
    message = (
        f"none of the {counted(done.samples)} replications reached failure: the value is far below the "
        f"{show(found.bound)} that a hit scores. The interval still holds, but 0 is not an estimate; use "
        f"more samples, or {advice}"
    )
    return reworded(done, {"no-hits": message})

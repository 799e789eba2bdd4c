"""For each measure: what the analyzer checks first, and which sampler then runs.

The samplers of time are imported late, so that a small run for γ does not load numba.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import mpmath

from asymptotics.algebra.values import Values, Wide, show, wide
from asymptotics.analyzer.choice import SOLVED
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.measures import Gamma, Measure, Mttf, Unavailability, Unreliability
from asymptotics.errors import InapplicableError, InputError, quoted
from asymptotics.gc_pause import gc_paused
from asymptotics.measures.cycle_times import SolvedTime, TimeSpent
from asymptotics.measures.listing import (
    able_to_fail,
    check_fails_surely,
    down_states,
    list_states,
    recurrent_state,
)
from asymptotics.measures.variants import OneOutage, UntilSafe
from asymptotics.measures.weighing import WeighedPaths, failing_paths, paths_in_time
from asymptotics.schemes.recipes import SAFE_FLOOR
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.graph import INITIAL, StateGraph, TooManyStatesError
from asymptotics.structure.repairable import highly_reliable
from asymptotics.structure.spread import spread
from simulate.diagnostics.flaws import flaw_in_trial, trial_of
from simulate.diagnostics.unseen import assured_by, understated, unseen
from simulate.estimators.gamma import markov_sampler
from simulate.estimators.sampling import sampler_of
from simulate.methods.importance_sampling.request import (
    DOWNTIME,
    HORIZON,
    Drawing,
    Request,
    drawing,
    drawing_under,
    guided,
    too_large_for,
)
from simulate.methods.interface import Plan
from simulate.run.blocks import Sampler
from simulate.run.runner import Run
from simulate.run.warnings import RunWarning

#: By this factor another scheme's variance must be smaller, or an interval wider than what it leaves out.
_MARGIN = 4


class MeasureEstimator(NamedTuple):
    plan: Callable[[Request], Plan]
    #: The scheme that is guided by the measure's own solution, and any other that only this measure has.
    guided: str = SOLVED
    special: str | None = None


def _gamma(request: Request) -> Plan:
    model, eps = request.model, request.eps
    if not (
        request.asks_for(SOLVED) or (request.scheme is None and model.is_listable and not model.is_searched)
    ):
        study, choice = request.study()
        drawn = drawing_under(request, None, study, choice)
        sampler = sampler_of(study, eps)
    else:
        paths = None
        with suppress(TooManyStatesError):
            paths = failing_paths(model.space.graph(request.most_states), eps)
        drawn = drawing(request, paths)
        sampler = markov_sampler(model.compiled, drawn.scheme, eps)
    diagnosis = drawn.diagnosis
    plan = drawn.plan(request, sampler, diagnosis.of_gamma if diagnosis else lambda _: ())
    return replace(plan, assurance=drawn.assurance, solved=lambda _: diagnosis.gamma if diagnosis else None)


def _mttf(request: Request) -> Plan:
    from simulate.estimators.regenerative import MttfSampler

    graph, eps = _listed(request), request.eps
    if graph:
        check_fails_surely(graph)
    timing = TimeSpent(graph, graph.rows, eps).of_a_cycle() if graph else Crude()
    drawn = drawing(request, failing_paths(graph, eps) if graph else None)
    of_gamma = _warnings(request, drawn, graph)
    sampler = MttfSampler(request.model.compiled, drawn.scheme, eps, timing)
    plan = drawn.plan(request, sampler, lambda done: of_gamma(done) or _gamma_unseen(done, drawn))
    # Only on a listed model are the times guided, so that they miss no rare path into a slow state.
    return replace(plan, assurance=drawn.assurance) if graph else plan


def _unavailability(request: Request) -> Plan:
    from simulate.estimators.regenerative import UnavailabilitySampler

    graph, eps = _listed(request, through_failed=True), request.eps
    if graph is None:
        if request.asks_for(DOWNTIME):
            raise too_large_for(DOWNTIME)
        drawn = drawing(request, None)
        sampler = UnavailabilitySampler(request.model.compiled, drawn.scheme, eps, Crude(), Crude())
        return drawn.plan(request, sampler, _warnings(request, drawn, graph))
    if (settled := recurrent_state(graph)) != INITIAL:
        raise InapplicableError(
            "the model leaves its initial state for good, so it has no cycles to simulate; make "
            f"{quoted(graph.label(settled))} the initial state, or leave out the method"
        )
    down = _some(down_states(graph), "unavailability")
    timing, down_time = TimeSpent(graph, graph.rows, eps).of_a_cycle(), TimeSpent(graph, down, eps)
    means = down_time.means
    recovery = down_time.scheme(down) or OneOutage(graph, means)
    squares = down_time.squares if isinstance(recovery, Crude) else {s: means[s] ** 2 for s in down}
    paths = WeighedPaths(graph, eps, {state: (means[state], squares[state]) for state in down})
    by_down_time = request.asks_for(DOWNTIME)
    drawn = (
        guided(paths, paths.scheme(DOWNTIME, SAFE_FLOOR), None) if by_down_time else drawing(request, paths)
    )
    variance = paths.relative_variance(drawn.scheme)
    if drawn.choice and variance is not None and variance > 1:
        balanced = MarkovStudy(request.model, "bfb", request.bias)
        if (other := paths.relative_variance(balanced.scheme)) is not None and _MARGIN * other < variance:
            choice = f"{drawn.scheme.name} suits γ, but seldom draws the failures with the longest down time"
            drawn, variance = drawing_under(request, paths, balanced, choice), other
    of_gamma = _warnings(request, drawn, graph)
    sampler = UnavailabilitySampler(request.model.compiled, drawn.scheme, eps, timing, recovery)
    plan = drawn.plan(
        request, sampler, lambda done: of_gamma(done) or unseen(done, drawn.scheme, variance, "down time")
    )
    return replace(plan, assurance=lambda done: assured_by(variance, done.samples))


def _unreliability(request: Request) -> Plan:
    from simulate.estimators.unreliability import LONG, LongHorizon, ShortHorizon, unreliability_sampler

    graph, eps, time = _listed(request), request.eps, request.measure.time
    assert time is not None
    timing: Scheme | SolvedTime = Crude()
    longest = None
    if graph:
        _some(set(able_to_fail(graph)), "unreliability")
        if request.asks_for(HORIZON) or len(able_to_fail(graph)) < len(graph.states):
            return _within_horizon(request, graph)
        away = TimeSpent(graph, graph.rows, eps)
        if wide(time) < LONG * away.longest:
            return _within_horizon(request, graph)
        timing, longest = away.of_a_cycle(), away.longest
    elif request.asks_for(HORIZON):
        raise too_large_for(HORIZON)
    drawn = drawing(request, failing_paths(graph, eps) if graph else None)
    sampler = unreliability_sampler(request.model.compiled, drawn.scheme, eps, time, timing, longest)
    is_short = not graph and isinstance(sampler, ShortHorizon)
    if drawn.choice and is_short and drawn.scheme.name != "bfb" and _reorders(request):
        balanced = MarkovStudy(request.model, "bfb", request.bias)
        drawn = drawing_under(request, None, balanced, "it starves no path, whichever end in time")
        sampler = unreliability_sampler(request.model.compiled, drawn.scheme, eps, time, timing, longest)
    of_gamma, in_paths = _warnings(request, drawn, graph), drawn.flaw
    plan = drawn.plan(
        request,
        sampler,
        lambda done: [*(of_gamma(done) or _gamma_unseen(done, drawn)), *_too_narrow(done, sampler)],
    )
    if graph and isinstance(sampler, LongHorizon):  # It is a smooth function of γ and the times.
        plan = replace(plan, assurance=drawn.assurance)
    return replace(plan, flaw=(lambda: in_paths() or flaw_in_trial(trial_of(sampler))) if in_paths else None)


def _reorders(request: Request) -> bool:
    """Whether a horizon may favour other paths than those of γ, by ending before a repair typically does."""
    structure, time = highly_reliable(request.model.compiled), request.measure.time
    assert time is not None
    return structure is None or bool(wide(time) * spread(structure, request.eps).slowest_repair < 1)


def _within_horizon(request: Request, graph: StateGraph) -> Plan:
    """Excursions may outlast the horizon, so the paths that matter are not those of γ."""
    from simulate.estimators.unreliability import unreliability_sampler

    time = request.measure.time
    assert time is not None
    paths = paths_in_time(graph, request.eps, time)
    if request.scheme is None or request.asks_for(HORIZON):
        scheme, variance = paths.scheme(HORIZON), Wide(0)
    else:
        scheme = request.study()[0].scheme
        variance = paths.relative_variance(scheme)
    sampler = unreliability_sampler(UntilSafe(graph), scheme, request.eps, time, Crude(), mpmath.inf)
    choice = "it draws each failing path by its chance of ending in time" if request.scheme is None else None
    biased = RunWarning(
        "biased", f"scheme {quoted(scheme.name)} never draws some failing path, so the estimate is low"
    )
    return Plan(
        sampler,
        scheme.name,
        choice,
        lambda done: [biased] if variance is None else unseen(done, scheme, variance, "unreliability"),
        flaw=lambda: flaw_in_trial(trial_of(sampler)),
    )


@gc_paused()
def _listed(request: Request, through_failed: bool = False) -> StateGraph | None:
    try:
        graph = list_states(request.model.compiled, request.most_states, through_failed=through_failed)
    except TooManyStatesError:
        return None
    graph.check_at(Values(request.eps))
    return graph


def _some(failed: set[int], measure: str) -> set[int]:
    if not failed:
        raise InputError(
            f"the model cannot fail, so its {measure} is exactly 0: there is nothing to simulate"
        )
    return failed


def _warnings(
    request: Request, drawn: Drawing, graph: StateGraph | None
) -> Callable[[Run], list[RunWarning]]:
    """Those about γ, and one if the unbiased cycles could not be checked."""
    diagnosis, unchecked = drawn.diagnosis, []
    if graph is None and not highly_reliable(request.model.compiled):
        message = (
            "the model is too large to confirm that no rare path leads into a slow state; a cycle's times "
            "are sampled without biasing, and would miss such a path"
        )
        unchecked.append(RunWarning("times-unchecked", message))
    return lambda done: [*(diagnosis.warnings(done.samples) if diagnosis else ()), *unchecked]


def _gamma_unseen(done: Run, drawn: Drawing) -> list[RunWarning]:
    """For a ratio whose biased cycles estimate γ."""
    from simulate.estimators.ratios import RatioTally

    variance = drawn.diagnosis.relative_variance if drawn.diagnosis else None
    if variance is None or not (done.hits and isinstance(done.tally, RatioTally)):
        return []
    biased = done.tally.parts[0]
    return understated(biased.variance(lambda means: means[0]) / biased.means[0] ** 2, variance, "estimate")


def _too_narrow(done: Run, sampler: Sampler) -> list[RunWarning]:
    from simulate.estimators.unreliability import LongHorizon

    if not (isinstance(sampler, LongHorizon) and done.interval and done.hits):
        return []
    if sampler.error <= max(1e-9, (done.interval[1] / done.mean - 1) / _MARGIN):
        return []
    message = (
        f"the interval leaves out a relative error of about {show(sampler.error, 1)}, from the renewal "
        "theorem that stands for the cycles in so long a horizon"
    )
    return [RunWarning("renewal-error", message)]


ESTIMATORS: dict[type[Measure], MeasureEstimator] = {
    Gamma: MeasureEstimator(_gamma),
    Mttf: MeasureEstimator(_mttf),
    Unavailability: MeasureEstimator(_unavailability, guided=DOWNTIME),
    Unreliability: MeasureEstimator(_unreliability, special=HORIZON),
}

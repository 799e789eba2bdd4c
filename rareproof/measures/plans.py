"""For each measure other than γ: what the analyzer checks first, and which sampler then runs."""

from __future__ import annotations

from collections.abc import Callable

import mpmath

from asymptotics.algebra.values import Wide, show, wide
from asymptotics.errors import InapplicableError, InputError, quoted
from asymptotics.gc_pause import gc_paused
from asymptotics.measures.guidance import TimeSpent, check_rates
from asymptotics.measures.listing import (
    able_to_fail,
    check_fails_surely,
    down_states,
    list_states,
    recurrent_state,
)
from asymptotics.measures.variants import OneOutage, UntilSafe
from asymptotics.measures.weighing import WeighedPaths, failing_paths, paths_in_time
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.graph import INITIAL, StateGraph, TooManyStatesError
from asymptotics.structure.repairable import highly_reliable
from asymptotics.structure.spread import spread
from rareproof.diagnosis import too_short
from rareproof.measures.drawing import HORIZON, Drawing, drawing, drawing_under, too_large_for
from rareproof.measures.flaws import flaw_in_trial, trial_of
from rareproof.measures.request import Plan, Request
from rareproof.study import MarkovStudy, Study, study
from simulate.estimators.ratios import RatioTally
from simulate.estimators.regenerative import MttfSampler, UnavailabilitySampler
from simulate.estimators.timing import Timing
from simulate.estimators.unreliability import LONG, LongHorizon, ShortHorizon, unreliability_sampler
from simulate.run.runner import Run
from simulate.run.warnings import RunWarning

#: By this factor, a sample's variance may fall short of the true one, or a scheme's exceed another's.
_MARGIN = 4
#: The analyzer's relative variances are not accurate below this.
_NEGLIGIBLE = 1e-7


def _mttf(request: Request) -> Plan:
    graph, eps = _listed(request), request.eps
    if graph:
        check_fails_surely(graph)
    timing = TimeSpent(graph, graph.rows, eps).of_a_cycle() if graph else Crude()
    drawn = drawing(request, failing_paths(graph, eps) if graph else None)
    of_gamma = _cautions(request, drawn, graph)
    return Plan(
        MttfSampler(_chain(request), drawn.scheme, eps, timing),
        drawn.scheme.name,
        drawn.choice,
        lambda done: of_gamma(done) or _gamma_unseen(done, drawn),
        drawn.flaw,
    )


def _unavailability(request: Request) -> Plan:
    graph, eps = _listed(request, through_failed=True), request.eps
    if graph is None:
        drawn = drawing(request, None)
        sampler = UnavailabilitySampler(_chain(request), drawn.scheme, eps, Crude(), Crude())
        return Plan(sampler, drawn.scheme.name, drawn.choice, _cautions(request, drawn, graph))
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
    drawn = drawing(request, paths)
    variance = paths.relative_variance(drawn.scheme)
    if drawn.choice and variance is not None and variance > 1:
        balanced = study(request.model, "bfb", request.bias)
        if (other := paths.relative_variance(_scheme(balanced))) is not None and _MARGIN * other < variance:
            choice = f"{drawn.scheme.name} suits γ, but seldom draws the failures with the longest down time"
            drawn, variance = drawing_under(request, paths, balanced, choice), other
    of_gamma = _cautions(request, drawn, graph)
    return Plan(
        UnavailabilitySampler(_chain(request), drawn.scheme, eps, timing, recovery),
        drawn.scheme.name,
        drawn.choice,
        lambda done: of_gamma(done) or _unseen(done, drawn.scheme, variance, "down time"),
        drawn.flaw,
    )


def _unreliability(request: Request) -> Plan:
    graph, eps, time = _listed(request), request.eps, request.measure.time
    assert time is not None
    timing: Timing = Crude()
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
    sampler = unreliability_sampler(_chain(request), drawn.scheme, eps, time, timing, longest)
    is_short = not graph and isinstance(sampler, ShortHorizon)
    if drawn.choice and is_short and drawn.scheme.name != "bfb" and _reorders(request):
        balanced = study(request.model, "bfb", request.bias)
        drawn = drawing_under(request, None, balanced, "it starves no path, whichever end in time")
        sampler = unreliability_sampler(_chain(request), drawn.scheme, eps, time, timing, longest)
    of_gamma, in_paths = _cautions(request, drawn, graph), drawn.flaw
    return Plan(
        sampler,
        drawn.scheme.name,
        drawn.choice,
        lambda done: [*(of_gamma(done) or _gamma_unseen(done, drawn)), *_too_narrow(done, sampler)],
        (lambda: in_paths() or flaw_in_trial(trial_of(sampler))) if in_paths else None,
    )


def _reorders(request: Request) -> bool:
    """Whether a horizon may favour other paths than those of γ, by ending before a repair typically does."""
    structure, time = highly_reliable(_chain(request)), request.measure.time
    assert time is not None
    return structure is None or bool(wide(time) * spread(structure, request.eps).slowest_repair < 1)


def _within_horizon(request: Request, graph: StateGraph) -> Plan:
    """Excursions may outlast the horizon, so the paths that matter are not those of γ."""
    time = request.measure.time
    assert time is not None
    paths = paths_in_time(graph, request.eps, time)
    if request.method is None or request.asks_for(HORIZON):
        scheme, variance = paths.guide(HORIZON), Wide(0)
    else:
        scheme = _scheme(request.subject()[0])
        variance = paths.relative_variance(scheme)
    sampler = unreliability_sampler(UntilSafe(graph), scheme, request.eps, time, Crude(), mpmath.inf)
    choice = "it draws each failing path by its chance of ending in time" if request.method is None else None
    biased = RunWarning(
        "biased", f"scheme {quoted(scheme.name)} never draws some failing path, so the estimate is low"
    )
    return Plan(
        sampler,
        scheme.name,
        choice,
        lambda done: [biased] if variance is None else _unseen(done, scheme, variance, "unreliability"),
        lambda: flaw_in_trial(trial_of(sampler)),
    )


PLANS: dict[str, Callable[[Request], Plan]] = {
    "mttf": _mttf,
    "unavailability": _unavailability,
    "unreliability": _unreliability,
}


def _chain(request: Request) -> MarkovModel:
    assert isinstance(request.model._compiled, MarkovModel)
    return request.model._compiled


def _scheme(subject: Study) -> Scheme:
    assert isinstance(subject, MarkovStudy)
    return subject.scheme


@gc_paused()
def _listed(request: Request, through_failed: bool = False) -> StateGraph | None:
    try:
        graph = list_states(_chain(request), request.most_states, through_failed=through_failed)
    except TooManyStatesError:
        return None
    check_rates(graph, request.eps)
    return graph


def _some(failed: set[int], measure: str) -> set[int]:
    if not failed:
        raise InputError(
            f"the model cannot fail, so its {measure} is exactly 0: there is nothing to simulate"
        )
    return failed


def _cautions(
    request: Request, drawn: Drawing, graph: StateGraph | None
) -> Callable[[Run], list[RunWarning]]:
    """Those about γ, and one if the unbiased cycles could not be checked."""
    diagnosis, unchecked = drawn.diagnosis, []
    if graph is None and not highly_reliable(_chain(request)):
        message = (
            "the model is too large to confirm that no rare path leads into a slow state; a cycle's times "
            "are sampled without biasing, and would miss such a path"
        )
        unchecked.append(RunWarning("times-unchecked", message))
    return lambda done: [*(diagnosis.cautions(done.samples) if diagnosis else ()), *unchecked]


def _gamma_unseen(done: Run, drawn: Drawing) -> list[RunWarning]:
    """For a ratio whose biased cycles estimate γ."""
    variance = drawn.diagnosis.relative_variance if drawn.diagnosis else None
    if variance is None or not (done.hits and isinstance(done.tally, RatioTally)):
        return []
    biased = done.tally.parts[0]
    return _understated(biased.variance(lambda means: means[0]) / biased.means[0] ** 2, variance, "estimate")


def _unseen(done: Run, scheme: Scheme, variance: Wide | None, what: str) -> list[RunWarning]:
    """`variance` is the exact relative one of the cycles under the scheme."""
    if variance is None:
        return []
    understated = _understated(done.variance / done.mean**2, variance, what) if done.hits else []
    return [*understated, *too_short(scheme, variance, done.samples)]


def _understated(shown: Wide, variance: Wide, what: str) -> list[RunWarning]:
    """A sample that shows far less variance than the analyzer finds has missed the paths that carry it."""
    if variance <= _MARGIN * shown + _NEGLIGIBLE:
        return []
    expected = "no finite value" if mpmath.isinf(variance) else f"about {show(variance, 2)}"
    message = (
        f"the {what} rests on paths that this scheme seldom draws: the sample shows a relative variance of "
        f"{show(shown, 2)} where the analyzer finds {expected}, so the interval is probably too narrow; "
        "use another method, or leave the choice to `estimate`"
    )
    return [RunWarning("paths-unseen", message)]


def _too_narrow(done: Run, sampler: ShortHorizon | LongHorizon) -> list[RunWarning]:
    if not (isinstance(sampler, LongHorizon) and done.interval and done.hits):
        return []
    if sampler.error <= max(1e-9, (done.interval[1] / done.mean - 1) / _MARGIN):
        return []
    message = (
        f"the interval leaves out a relative error of about {show(sampler.error, 1)}, from the renewal "
        "theorem that stands for the cycles in so long a horizon"
    )
    return [RunWarning("renewal-error", message)]

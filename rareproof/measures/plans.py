"""For each measure other than γ: what the analyzer checks first, and which sampler then runs."""

from __future__ import annotations

from collections.abc import Callable

import mpmath

from asymptotics.algebra.values import Wide, show, wide
from asymptotics.collection import without_collection
from asymptotics.errors import InputError, LimitError, quoted
from asymptotics.markov.graph import INITIAL, StateGraph, TooManyStatesError
from asymptotics.measures.guidance import TimeSpent, check_rates
from asymptotics.measures.listing import (
    able_to_fail,
    check_fails_surely,
    down_states,
    list_states,
    recurrent_state,
)
from asymptotics.measures.variants import UntilSafe
from asymptotics.measures.weighing import WeighedPaths, paths_in_time
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.structure.repairable import highly_reliable
from asymptotics.structure.spread import spread
from rareproof.diagnosis import Diagnosis
from rareproof.measures.request import Plan, Request
from rareproof.study import MarkovStudy, Study, study
from simulate.measures.regenerative import MttfSampler, UnavailabilitySampler
from simulate.measures.unreliability import LONG, LongHorizon, ShortHorizon, unreliability_sampler
from simulate.runner import Caution, Run

#: The method for the unreliability that draws paths by their chance of ending in time.
HORIZON = "horizon"
#: Beyond this many states, the analysis would take longer than a typical run.
_QUICK_STATES = 4000
#: By this factor, a sample's variance may fall short of the true one, or a scheme's exceed another's.
_MARGIN = 4
#: The analyzer's relative variances are not accurate below this.
_NEGLIGIBLE = 1e-7


def _mttf(request: Request) -> Plan:
    graph = _listed(request)
    if graph:
        check_fails_surely(graph)
    timing = TimeSpent(graph, graph.rows, request.eps).scheme([INITIAL]) if graph else Crude()
    subject, choice = request.subject()
    cautions = _cautions(request, subject, graph)
    return Plan(
        MttfSampler(_chain(request), _scheme(subject), request.eps, timing), subject.name, choice, cautions
    )


def _unavailability(request: Request) -> Plan:
    graph, eps = _listed(request, through_failed=True), request.eps
    if graph is None:
        subject, choice = request.subject()
        cautions = _cautions(request, subject, graph)
        sampler = UnavailabilitySampler(_chain(request), _scheme(subject), eps, Crude(), Crude())
        return Plan(sampler, subject.name, choice, cautions)
    if (settled := recurrent_state(graph)) != INITIAL:
        raise InputError(
            "the model leaves its initial state for good, so it has no cycles to simulate; make "
            f"{quoted(graph.label(settled))} the initial state, or use `exact`"
        )
    down = _some(down_states(graph), "unavailability")
    timing, down_time = TimeSpent(graph, graph.rows, eps).scheme([INITIAL]), TimeSpent(graph, down, eps)
    recovery = down_time.scheme(down)
    means = down_time.means
    squares = down_time.squares if isinstance(recovery, Crude) else {s: means[s] ** 2 for s in down}
    paths = WeighedPaths(graph, eps, {state: (means[state], squares[state]) for state in down})
    subject, choice = request.subject()
    variance = paths.relative_variance(_scheme(subject))
    if choice and variance is not None and variance > 1:
        balanced = study(request.model, "bfb", request.bias)
        if (other := paths.relative_variance(_scheme(balanced))) is not None and _MARGIN * other < variance:
            choice = f"{subject.name} suits γ, but seldom draws the failures that keep the model down longest"
            subject, variance = balanced, other
    of_gamma = _cautions(request, subject, graph)
    sampler = UnavailabilitySampler(_chain(request), _scheme(subject), eps, timing, recovery)
    return Plan(
        sampler, subject.name, choice, lambda done: of_gamma(done) or _unseen(done, variance, "down time")
    )


def _unreliability(request: Request) -> Plan:
    graph, time = _listed(request), request.measure.time
    assert time is not None
    timing: Scheme = Crude()
    longest = None
    is_horizon = request.method == HORIZON and HORIZON not in request.model._schemes
    if graph:
        _some(set(able_to_fail(graph)), "unreliability")
        if is_horizon or len(able_to_fail(graph)) < len(graph.states):
            return _within_horizon(request, graph, is_horizon)
        away = TimeSpent(graph, graph.rows, request.eps)
        if wide(time) < LONG * away.longest:
            return _within_horizon(request, graph, is_horizon)
        timing, longest = away.scheme([INITIAL]), away.longest
    elif is_horizon:
        raise LimitError(
            f"the method {HORIZON} needs a model of at most {_QUICK_STATES:,} up states; use bfb"
        )
    subject, choice = request.subject()
    sampler = unreliability_sampler(_chain(request), _scheme(subject), request.eps, time, timing, longest)
    if (
        choice
        and not graph
        and isinstance(sampler, ShortHorizon)
        and subject.name != "bfb"
        and _reorders(request)
    ):
        subject, choice = (
            study(request.model, "bfb", request.bias),
            "it starves no path, whichever end in time",
        )
        sampler = unreliability_sampler(_chain(request), _scheme(subject), request.eps, time, timing, longest)
    of_gamma = _cautions(request, subject, graph)
    return Plan(sampler, subject.name, choice, lambda done: [*of_gamma(done), *_too_narrow(done, sampler)])


def _reorders(request: Request) -> bool:
    """Whether a horizon may favour other paths than those of γ, by ending before a repair typically does."""
    structure, time = highly_reliable(_chain(request)), request.measure.time
    assert time is not None
    return structure is None or bool(wide(time) * spread(structure, request.eps).slowest_repair < 1)


def _within_horizon(request: Request, graph: StateGraph, is_horizon: bool) -> Plan:
    """Excursions may outlast the horizon, so the paths that matter are not those of γ."""
    time = request.measure.time
    assert time is not None
    paths = paths_in_time(graph, request.eps, time)
    if request.method is None or is_horizon:
        scheme, variance = paths.guide(HORIZON), Wide(0)
    else:
        scheme = _scheme(request.subject()[0])
        variance = paths.relative_variance(scheme)
    sampler = unreliability_sampler(UntilSafe(graph), scheme, request.eps, time, Crude(), mpmath.inf)
    choice = "it draws each failing path by its chance of ending in time" if request.method is None else None
    biased = Caution(
        "biased", f"scheme {quoted(scheme.name)} never draws some failing path, so the estimate is low"
    )
    return Plan(
        sampler,
        scheme.name,
        choice,
        lambda done: [biased] if variance is None else _unseen(done, variance, "unreliability"),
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


@without_collection()
def _listed(request: Request, through_failed: bool = False) -> StateGraph | None:
    try:
        graph = list_states(_chain(request), _QUICK_STATES, through_failed=through_failed)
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


def _cautions(request: Request, subject: Study, graph: StateGraph | None) -> Callable[[Run], list[Caution]]:
    """Those about γ, and one if the unbiased cycles could not be checked."""
    diagnosis, unchecked = Diagnosis(subject, request.eps), []
    if graph is None and not highly_reliable(_chain(request)):
        message = (
            "the model is too large to confirm that no rare path leads into a slow state; a cycle's times "
            "are sampled without biasing, and would miss such a path"
        )
        unchecked.append(Caution("times-unchecked", message))
    return lambda done: [*diagnosis.cautions(done.samples), *unchecked]


def _unseen(done: Run, relative_variance: Wide | None, what: str) -> list[Caution]:
    """A sample that shows far less variance than the analyzer finds has missed the paths that carry it."""
    if not done.hits or relative_variance is None:
        return []
    shown = done.variance / done.mean**2
    if relative_variance <= _MARGIN * shown + _NEGLIGIBLE:
        return []
    expected = "no finite value" if mpmath.isinf(relative_variance) else f"about {show(relative_variance, 2)}"
    message = (
        f"the {what} rests on paths that this scheme seldom draws: the sample shows a relative variance of "
        f"{show(shown, 2)} where the analyzer finds {expected}, so the interval is probably too narrow; "
        "use another method, or leave the choice to `estimate`"
    )
    return [Caution("paths-unseen", message)]


def _too_narrow(done: Run, sampler: ShortHorizon | LongHorizon) -> list[Caution]:
    if not (isinstance(sampler, LongHorizon) and done.interval and done.hits):
        return []
    if sampler.error <= max(1e-9, (done.interval[1] / done.mean - 1) / _MARGIN):
        return []
    message = (
        f"the interval leaves out a relative error of about {show(sampler.error, 1)}, from the renewal "
        "theorem that stands for the cycles in so long a horizon"
    )
    return [Caution("renewal-error", message)]

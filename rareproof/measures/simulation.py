"""From a request to its outcome, for the methods that are schemes.

A verdict is about small eps, and about γ. So on a model that can be listed, the default must also be shown
to suit the measure at the user's eps. The first of these that does is used.

1. A scheme that is proved to have bre and bna.
2. One guided by the measure's own solution. Its variance is small on any model, but its cycles may be long.
3. `exact`, which simulates nothing.

A small model gives the exact moments of a run, so its estimate owes nothing to the exact value. On a larger
one, a trial and then the run are held against that value.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import mpmath

from asymptotics.errors import InapplicableError, LimitError
from asymptotics.explicit.bounds import Bounds
from asymptotics.limits import STATES
from asymptotics.measures.weighing import failing_paths
from asymptotics.statespace.graph import TooManyStatesError
from rareproof.choice import SOLVED
from rareproof.diagnosis import Diagnosis
from rareproof.measures.drawing import DOWNTIME, HORIZON, drawing
from rareproof.measures.flaws import flaw_in_trial, trial_of
from rareproof.measures.request import Outcome, Plan, Request
from rareproof.measures.resuming import begun_otherwise
from rareproof.measures.scales import mixed_scales
from rareproof.measures.size import is_listable, is_searched, up_states
from rareproof.measures.solved import EXACT, exact_bounds, solved
from rareproof.study import state_space
from simulate import limits
from simulate.run.runner import Run, Stop, run
from simulate.run.summary import as_probability
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

T = TypeVar("T")

DEFAULT_SAMPLES = 1_000_000
#: Standard errors from the exact value, which chance passes once in 16,000 runs.
_REFUTING = 4


class _UnsuitedError(Exception):
    """No simulation will do, for the reason given."""


def simulated(request: Request) -> Outcome:
    if request.asks_for(EXACT):
        return solved(request, exact_bounds(request), None)
    if request.method is None and is_listable(request.model):
        return _by_default(request)
    return _carried_out(request, plan(request))


def default_method(request: Request) -> tuple[str, str]:
    """What a run on a model that can be listed begins with, and why."""
    exact = _solver(request)
    chosen, reason = _or_why_not(lambda: _suited(request, exact))
    if chosen is None and (bounds := exact()) and bounds.upper:
        return EXACT, f"{reason}, and the model can be solved"
    chosen = chosen or plan(request)
    return chosen.method, chosen.choice or ""


def _solver(request: Request) -> Callable[[], Bounds | None]:
    @cache
    def exact() -> Bounds | None:
        with suppress(LimitError):
            return exact_bounds(request)
        return None

    return exact


def _by_default(request: Request) -> Outcome:
    exact = _solver(request)
    chosen, reason = _or_why_not(lambda: _suited(request, exact))
    if begun := begun_otherwise(request, chosen, plan):
        return _carried_out(request, begun)
    if chosen:
        outcome, reason = _or_why_not(partial(_checked_run, request, chosen, exact))
        if outcome:
            return outcome
    if (bounds := exact()) and bounds.upper:
        return solved(request, bounds, f"{reason}, so the model was solved and nothing was simulated")
    outcome = _carried_out(request, plan(request))
    if bounds or outcome.run.warnings:
        return outcome
    message = "the model could not be solved, nor the run shown to suit it, so the estimate may be far out"
    return replace(outcome, run=replace(outcome.run, warnings=(RunWarning("unchecked", message),)))


def _or_why_not(attempt: Callable[[], T]) -> tuple[T | None, str]:
    try:
        return attempt(), ""
    except _UnsuitedError as error:
        return None, str(error)
    except (LimitError, InapplicableError):
        return None, "its cycles cannot be simulated"


def _suited(request: Request, exact: Callable[[], Bounds | None]) -> Plan:
    if up_states(request.model) > request.most_states and not is_searched(request.model):
        if (bounds := exact()) and bounds.upper:
            raise _UnsuitedError("proving a scheme on so many states would take longer than solving them")
        request = replace(request, most_states=STATES)
    chosen = plan(request)
    if chosen.flaw is None:
        return _after_trial(chosen, exact())
    if not (flaw := chosen.flaw()):
        return chosen
    second = DOWNTIME if request.measure.name == "unavailability" else SOLVED
    guided = None if chosen.method in (second, HORIZON) else plan(replace(request, method=second))
    if guided is None or guided.flaw is None or guided.flaw():
        raise _UnsuitedError(f"{chosen.method} {flaw}")
    choice = f"{chosen.method} {flaw}, so each failing path is drawn by what it adds to the answer"
    return replace(guided, choice=choice)


def _after_trial(chosen: Plan, exact: Bounds | None) -> Plan:
    """Once a run is held against the exact value, no warning that it could not be checked applies."""
    if not (exact and exact.upper):
        return chosen
    trial = trial_of(chosen.sampler)
    if flaw := flaw_in_trial(trial):
        raise _UnsuitedError(f"{chosen.method} {flaw}")
    if _is_refuted(trial, exact):
        raise _UnsuitedError(f"a trial of {chosen.method} missed the exact value")
    return replace(chosen, cautions=lambda _: ())


def _checked_run(request: Request, chosen: Plan, exact: Callable[[], Bounds | None]) -> Outcome:
    outcome = _carried_out(request, chosen)
    if outcome.run.tally.cut:
        fault = f"{chosen.method} met a cycle that hardly ends"
    elif any(each.code == "renewal-error" for each in outcome.run.warnings):
        fault = "the renewal theorem is too rough for so narrow an interval"
    elif chosen.flaw is None and (bounds := exact()) and _is_refuted(outcome.run.tally, bounds):
        fault = f"a run of {chosen.method} missed the exact value"
    else:
        return outcome
    if exact():
        raise _UnsuitedError(fault)
    return outcome


def _is_refuted(tally: Tally, exact: Bounds) -> bool:
    if tally.hits < limits.FEW_HITS:  # The run warns of that itself.
        return False
    reach = _REFUTING * mpmath.sqrt(tally.variance / tally.samples)
    return not exact.lower - reach <= tally.mean <= exact.upper + reach


def _carried_out(request: Request, chosen: Plan) -> Outcome:
    stop = request.stop or Stop(getattr(chosen.sampler, "default_samples", DEFAULT_SAMPLES))
    done = run(chosen.sampler, stop, request.seed, request.threads, request.progress)
    if request.measure.name != "gamma":
        # A cut cycle lowers γ, but it can move another measure either way.
        message = (
            f"{done.tally.cut} of the cycles were cut after {limits.CYCLE_STEPS:,} steps, so the estimate is "
            "wrong by an unknown amount and has no interval; some state is very slow to return to the "
            "initial one, or cannot; try `exact`"
        )
        done = _reworded(
            done if request.measure.name == "mttf" else as_probability(done), "cycle-limit", message
        )
    cautions = chosen.cautions(done)
    if any(each.code == "cannot-fail" for each in cautions):
        done = _reworded(done, "no-hits", "no replication reached failure, and no number of them would")
    return Outcome(replace(done, warnings=(*cautions, *done.warnings)), chosen.method, chosen.choice)


def plan(request: Request) -> Plan:
    """Made before a run, so that a fault in the model is reported before any time is spent."""
    if request.measure.name == "gamma":
        made = _gamma(request)
    else:
        from rareproof.measures.plans import PLANS  # Imports numba.

        made = PLANS[request.measure.name](request)
    return replace(made, cautions=lambda done: [*made.cautions(done), *mixed_scales(request, made.method)])


def _gamma(request: Request) -> Plan:
    model, eps = request.model, request.eps
    if not (request.asks_for(SOLVED) or (request.method is None and _is_small(request))):
        subject, choice = request.subject()
        diagnosis = Diagnosis(subject, eps)
        return Plan(subject.sampler(eps), subject.name, choice, diagnosis.of_gamma)
    from simulate.estimators.gamma import markov_sampler

    space, paths = state_space(model), None
    with suppress(TooManyStatesError):
        paths = failing_paths(space.graph(request.most_states), eps)
    drawn = drawing(request, paths)
    cautions = drawn.diagnosis.of_gamma if drawn.diagnosis else lambda _: []
    sampler = markov_sampler(space.model, drawn.scheme, eps)
    return Plan(sampler, drawn.scheme.name, drawn.choice, cautions, drawn.flaw)


def _is_small(request: Request) -> bool:
    return is_listable(request.model) and not is_searched(request.model)


def _reworded(done: Run, code: str, message: str) -> Run:
    warnings = (RunWarning(code, message) if each.code == code else each for each in done.warnings)
    return replace(done, warnings=tuple(warnings))

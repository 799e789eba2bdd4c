"""The default method for a Markov model that can be listed, which is checked at the user's eps.

A verdict is about small eps, and about γ. So the method must also be shown to suit the measure at this eps.
The first of these that does is used.

1. A scheme that is proved to have bre and bna.
2. One guided by the measure's own solution. Its variance is small on any model, but its cycles may be long.
3. `exact`, which simulates nothing.

A small model gives the exact moments of a run, so its estimate owes nothing to the exact value. On a larger
one, a trial and then the run are held against that value. If that is not quickly had, `general` takes over.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

from asymptotics.analyzer.choice import FALLBACKS, SAFE, SERIES, SOLVED, TOLERABLE
from asymptotics.analyzer.markov import QUICK_STATES, MarkovAnalyzer
from asymptotics.analyzer.measures import Measure
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.explicit.bounds import Bounds
from asymptotics.limits import STATES, TRANSITIONS
from asymptotics.models.rules import Rules
from asymptotics.statespace.explorer import fully_explored
from asymptotics.structure.shape import fewest_states
from simulate.diagnostics.cycle_pilot import crowding
from simulate.diagnostics.flaws import flaw_in_trial, refutes, trial_of
from simulate.diagnostics.known import SOLVE_ERROR
from simulate.methods.exact import exact_bounds, solved
from simulate.methods.general import CLOSE, General
from simulate.methods.importance_sampling.choice import BY_CONSTRUCTION
from simulate.methods.importance_sampling.measures import ESTIMATORS
from simulate.methods.importance_sampling.method import ImportanceSampling, planned
from simulate.methods.importance_sampling.request import Request
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.execution import Origin
from simulate.run.summary import Run

_NO_CYCLES = "its cycles cannot be simulated"


@dataclass(frozen=True, kw_only=True)
class Checked(Method):
    models, measures = ImportanceSampling.models, ImportanceSampling.measures

    def plan(self, problem: Problem[MarkovAnalyzer], settings: Settings) -> Plan:
        check = _Check(Request(problem.model, problem.measure, problem.eps, None, self.bias))
        try:
            chosen = check.suited()
        except (LimitError, InapplicableError):
            chosen = _NO_CYCLES
        if settings.origin and (begun := check.begun_otherwise(chosen, settings.origin)):
            return begun
        if isinstance(chosen, str):
            return check.solved(chosen) or General(bias=self.bias).plan(problem, settings)
        return replace(chosen, fallback=partial(check.after_run, chosen))


class _Check:
    def __init__(self, request: Request) -> None:
        self.request, self.estimator = request, ESTIMATORS[type(request.measure)]

    @cached_property
    def exact(self) -> Bounds | None:
        model, measure = self.request.model, self.request.measure
        if isinstance(model.compiled, Rules) and not _is_small(model, measure):
            found = model.solve_quickly(measure, self.request.eps)
            return found.widened(SOLVE_ERROR) if found and found.agree(CLOSE) else None
        with suppress(LimitError):
            return exact_bounds(self.request)
        return None

    def solved(self, reason: str) -> Plan | None:
        choice = f"{reason}, so the model is solved and nothing is simulated"
        return solved(self.exact, choice) if self.exact and self.exact.upper else None

    def suited(self) -> Plan | str:
        """Or why no simulation will do."""
        request = self.request
        model = request.model
        is_large = model.up_states > request.most_states
        if is_large and isinstance(model.compiled, Rules) and crowding(model.compiled, request.eps):
            return "the model is seldom in its initial state"
        if shortcut := self._by_construction():
            return shortcut
        if is_large and not model.is_searched:
            if isinstance(model.compiled, Rules) or (self.exact and self.exact.upper):
                return "proving a scheme on so many states would take longer than solving them"
            request = replace(request, most_states=STATES)
        chosen = planned(request)
        if chosen.flaw is None:
            return self._after_trial(chosen)
        if not (flaw := chosen.flaw()):
            return chosen
        if chosen.method not in (self.estimator.guided, self.estimator.special):
            guided = planned(replace(request, scheme=self.estimator.guided))
            if guided.flaw and not guided.flaw():
                choice = (
                    f"{chosen.method} {flaw}, so each failing path is drawn by what it adds to the answer"
                )
                return replace(guided, choice=choice)
        return f"{chosen.method} {flaw}"

    def _by_construction(self) -> Plan | None:
        """Where failed states are too many to list, a run is held against the exact value in any case.

        Proving a scheme for γ on every up state then adds nothing but time, if the rules alone prove one.
        """
        model, measure = self.request.model, self.request.measure
        if not (measure.scores_down_time and isinstance(model.compiled, Rules)) or model.schemes:
            return None
        searched = MarkovAnalyzer(model.compiled, always_listed=0)
        if fewest_states(model.compiled, through_failed=True) <= QUICK_STATES or not searched.is_searched:
            return None
        if crowding(model.compiled, self.request.eps):
            return None
        with suppress(InapplicableError):
            plan = planned(replace(self.request, model=searched, scheme=SERIES))
            if self.exact and self.exact.upper and isinstance(tried := self._after_trial(plan, 1), Plan):
                return replace(tried, choice=BY_CONSTRUCTION)
        return None

    def _after_trial(self, chosen: Plan, tolerable: int = TOLERABLE) -> Plan | str:
        """Once a run is held against the exact value, no warning that it could not be checked applies."""
        if not self.exact:
            return f"{chosen.method} cannot be checked"
        if not (self.exact.upper and chosen.sampler):
            return chosen
        trial = trial_of(chosen.sampler)
        if flaw := flaw_in_trial(trial, tolerable):
            return f"{chosen.method} {flaw}"
        if refutes(self.exact, trial):
            return f"a trial of {chosen.method} missed the exact value"
        return replace(chosen, warnings=lambda _: (), bounds=self.exact)

    def after_run(self, chosen: Plan, done: Run | None) -> Plan | None:
        if done is None:
            return self.solved(_NO_CYCLES)
        if done.tally.cut:
            return self.solved(f"{chosen.method} met a cycle that hardly ends")
        if any(each.code == "renewal-error" for each in done.warnings):
            return self.solved("the renewal theorem is too rough for so narrow an interval")
        if chosen.flaw is None and self.exact and refutes(self.exact, done.tally):
            return self.solved(f"a run of {chosen.method} missed the exact value")
        return None

    def begun_otherwise(self, chosen: Plan | str, origin: Origin) -> Plan | None:
        """A checkpoint goes on with the scheme that began it, even if the default would now be another."""
        if isinstance(chosen, Plan) and origin.drew(chosen.sampler):
            return None
        names = self.estimator.special, *self.request.model.schemes, SAFE, *FALLBACKS, SOLVED
        for name in [origin.method] if origin.method else filter(None, names):
            with suppress(InapplicableError, LimitError):
                other = planned(replace(self.request, scheme=name))
                if origin.drew(other.sampler):
                    return replace(other, choice="the checkpoint was begun with it")
        return None


def _is_small(model: MarkovAnalyzer, measure: Measure) -> bool:
    explored = fully_explored(
        model.compiled, QUICK_STATES, TRANSITIONS, through_failed=measure.scores_down_time
    )
    return explored is not None

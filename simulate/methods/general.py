"""The default method for a Markov model whose states are too many to check a scheme on.

The first of these that applies is used.

1. `zva-series`, on modules in series that are nearly always whole, if a trial agrees with a quick solve.
2. That solve itself, unless the user asks for a number of samples.
3. `guided`, if it can be afforded.
4. A solve that takes longer, but not much longer than `guided` would.
5. `guided` all the same, or else the method that the orders in eps suggest.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf

from asymptotics import budget
from asymptotics.analyzer.choice import SERIES, studies
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.explicit.bounds import Bounds
from asymptotics.markov.partial import has_bounded_error_by_construction
from simulate.diagnostics.cycle_pilot import crowding
from simulate.diagnostics.flaws import flaw_in_trial, refutes, trial_of
from simulate.diagnostics.known import SOLVE_ERROR
from simulate.methods.exact import exact_bounds, solved
from simulate.methods.guided import GUIDED, Guided
from simulate.methods.importance_sampling.choice import BY_CONSTRUCTION
from simulate.methods.importance_sampling.method import planned
from simulate.methods.importance_sampling.request import Request
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.methods.splitting.method import Multilevel, suits_splitting
from simulate.methods.splitting.options import Restart
from simulate.run.execution import Origin
from simulate.run.summary import Run

#: Bounds stand for the value if they are this close, or as close as the user asks.
CLOSE = 1e-3
#: The work of a solve in place of `guided`: at most, and for each rule that one of its replications reads.
_LONGEST_SOLVE, _SOLVE_FOR_RULE = 3e10, 2e3
_GUIDED = "it is guided by smaller chains that are solved at these numbers, and its weights are kept bounded"
_SPLITTING = (
    "nothing can be proved of a biasing scheme on a model this large, and it fails by many likely steps, "
    "which is what splitting is for"
)


@dataclass(frozen=True, kw_only=True)
class General(Method):
    models, measures = Guided.models, Guided.measures

    def plan(self, problem: Problem[MarkovAnalyzer], settings: Settings) -> Plan:
        options = _Options(Request(problem.model, problem.measure, problem.eps, None, self.bias), settings)
        return options.as_begun(settings.origin) if settings.origin else options.best()


class _Options:
    def __init__(self, request: Request, settings: Settings) -> None:
        self.request, self.settings = request, settings

    def best(self) -> Plan:
        if self.in_series:
            return self.in_series
        stop = self.settings.stop
        wants_samples = stop is not None and stop.samples is not None
        value = None if wants_samples else self.quick_value
        if value and value.upper and value.agree(2 * ((stop and stop.rel_error) or CLOSE)):
            return solved(value, "solving it takes no longer than a run, so nothing is simulated")
        if not (guided := self.guided):
            return self._instead("the method guided does not apply") or self.by_orders()
        if guided.flaw and (flaw := guided.flaw()):
            work = min(_LONGEST_SOLVE, _SOLVE_FOR_RULE * getattr(guided.sampler, "work", inf))
            with suppress(budget.OverBudgetError), budget.limited(work, work):
                return self._instead(f"the method guided {flaw}") or guided
            return guided
        return replace(guided, fallback=partial(self._after, GUIDED))

    def _after(self, method: str, done: Run | None) -> Plan | None:
        if done is None or done.tally.cut:
            return self._instead(f"the method {method} met a path that hardly ends")
        if method == SERIES and self.quick_value and refutes(self.quick_value, done.tally):
            return self._instead(f"a run of {method} missed the exact value")
        return None

    def as_begun(self, origin: Origin) -> Plan:
        """A checkpoint goes on with the method that began it."""
        if self.in_series and origin.drew(self.in_series.sampler):
            return self.in_series
        if self.guided and (origin.method == GUIDED or origin.drew(self.guided.sampler)):
            return self.guided
        return self.by_orders()

    @cached_property
    def quick_value(self) -> Bounds | None:
        found = self.request.model.solve_quickly(self.request.measure, self.request.eps)
        return found and found.widened(SOLVE_ERROR)

    def _instead(self, reason: str) -> Plan | None:
        with suppress(LimitError):
            if (bounds := self.quick_value or exact_bounds(self.request)).upper:
                return solved(bounds, f"{reason}, so the model is solved and nothing is simulated")
        return None

    @cached_property
    def in_series(self) -> Plan | None:
        """There its variance is all but 0, which no guide with weight windows matches."""
        model = self.request.model
        with suppress(InapplicableError, LimitError):
            study = next(iter(studies(model, [SERIES], None)), None) if model.is_searched else None
            is_proved = study and has_bounded_error_by_construction(model.space, study.scheme)
            if is_proved and not crowding(model.compiled, self.request.eps) and self.quick_value:
                plan = planned(replace(self.request, scheme=SERIES))
                assert plan.sampler
                if not (
                    flaw_in_trial(trial := trial_of(plan.sampler), 1) or refutes(self.quick_value, trial)
                ):
                    checked = replace(
                        plan, choice=BY_CONSTRUCTION, bounds=self.quick_value, warnings=lambda _: ()
                    )
                    return replace(checked, fallback=partial(self._after, SERIES))
        return None

    @cached_property
    def guided(self) -> Plan | None:
        with suppress(InapplicableError, LimitError):
            plan = Guided().plan(self.request, self.settings)
            return replace(plan, choice=_GUIDED, bounds=vars(self).get("quick_value"))
        return None

    def by_orders(self) -> Plan:
        request = self.request
        if request.bias is None and not request.model.is_listable and suits_splitting(request):
            return Multilevel(options=Restart(), choice=_SPLITTING).plan(request, self.settings)
        return planned(request)

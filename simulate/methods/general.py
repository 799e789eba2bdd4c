"""The default method for a Markov model whose states are too many to check a scheme on.

The first of these that applies is used.

1. `zva-series`, on modules in series that are nearly always whole, if a trial agrees with a quick solve.
2. That solve itself, unless the user asks for a number of samples.
3. `guided`, if it can be afforded.
4. A solve that takes longer.
5. `guided` all the same, or else the method that the orders in eps suggest.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from asymptotics.analyzer.choice import SERIES, studies
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.explicit.bounds import Bounds
from asymptotics.markov.partial import has_bounded_error_by_construction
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

#: Bounds stand for the value if they are this close, or as close as the user asks.
CLOSE = 1e-3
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
        wants_samples = self.settings.stop is not None and self.settings.stop.samples is not None
        if not wants_samples and (
            plan := self._solved(self.quick_value, "solving it takes no longer than a run")
        ):
            return plan
        guided = self.guided
        if not (flaw := guided.flaw() if guided and guided.flaw else "does not apply"):
            assert guided
            return replace(
                guided,
                fallback=lambda done: (
                    None if done and not done.tally.cut else self._instead("has paths that hardly end")
                ),
            )
        return self._instead(flaw) or guided or self.by_orders()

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

    def _solved(self, bounds: Bounds | None, reason: str) -> Plan | None:
        stop = self.settings.stop
        is_close = bounds and bounds.upper and bounds.agree(2 * ((stop and stop.rel_error) or CLOSE))
        return solved(bounds, f"{reason}, so nothing is simulated") if bounds and is_close else None

    def _instead(self, flaw: str) -> Plan | None:
        with suppress(LimitError):
            bounds = self.quick_value or exact_bounds(self.request)
            if bounds.upper:
                return solved(
                    bounds, f"the method guided {flaw}, so the model is solved and nothing is simulated"
                )
        return None

    @cached_property
    def in_series(self) -> Plan | None:
        """There its variance is all but 0, which no guide with weight windows matches."""
        model = self.request.model
        with suppress(InapplicableError, LimitError):
            for study in studies(model, [SERIES], None) if model.is_searched else ():
                if has_bounded_error_by_construction(model.space, study.scheme) and (
                    value := self.quick_value
                ):
                    plan = planned(replace(self.request, scheme=SERIES))
                    assert plan.sampler
                    trial = trial_of(plan.sampler)
                    if not (flaw_in_trial(trial, 1) or refutes(value, trial)):
                        return replace(plan, choice=BY_CONSTRUCTION, bounds=value, warnings=lambda _: ())
        return None

    @cached_property
    def guided(self) -> Plan | None:
        with suppress(InapplicableError, LimitError):
            plan = Guided(choice=_GUIDED).plan(self.request, self.settings)
            return replace(plan, bounds=vars(self).get("quick_value"))
        return None

    def by_orders(self) -> Plan:
        request = self.request
        if request.bias is None and not request.model.is_listable and suits_splitting(request):
            return Multilevel(options=Restart(), choice=_SPLITTING).plan(request, self.settings)
        return planned(request)

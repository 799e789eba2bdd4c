"""Importance sampling under a scheme that is given, or chosen for γ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from asymptotics.analyzer.choice import SOLVED
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import Gamma, Measure
from asymptotics.errors import InputError
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.methods.importance_sampling.measures import ESTIMATORS
from simulate.methods.importance_sampling.request import Request
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.summary import Run, reworded, without_failures
from simulate.run.warnings import Code


@dataclass(frozen=True, kw_only=True)
class ImportanceSampling(Method):
    models = (MarkovAnalyzer,)
    measures = ESTIMATORS.keys()

    #: For one that has no name.
    scheme: Callable[[ValueFunctions], Scheme] | None = field(default=None, compare=False)

    def plan(self, problem: Problem[MarkovAnalyzer], settings: Settings) -> Plan:
        return planned(
            Request(problem.model, problem.measure, problem.eps, self.scheme or self.name, self.bias)
        )


def planned(request: Request) -> Plan:
    for kind, estimator in ESTIMATORS.items():
        own = {estimator.guided, estimator.special} - {SOLVED}
        if not isinstance(request.measure, kind) and any(request.asks_for(name) for name in own if name):
            raise InputError(f"the method {request.scheme} is only for the measure {kind.name}")
    plan = ESTIMATORS[type(request.measure)].plan(request)
    return replace(plan, review=partial(_reworded, request.measure))


def _reworded(measure: Measure, done: Run) -> Run:
    """What the sample says of itself, corrected for what it cannot know."""
    messages: dict[Code, str] = {}
    if not isinstance(measure, Gamma):  # A cut cycle lowers γ, but it can move another measure either way.
        messages["cycle-limit"] = (
            f"{done.tally.cut} of the cycles were cut after {limits.CYCLE_STEPS:,} steps, so the estimate is "
            "wrong by an unknown amount and has no interval; some state is very slow to return to the "
            "initial one, or cannot; try `exact`"
        )
    return without_failures(reworded(done, messages))

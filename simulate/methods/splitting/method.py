"""Splitting as a method. It leaves the dynamics alone, so it runs any measure and any simulator."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import log
from typing import Any

from asymptotics.algebra.values import Values
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import MEASURES
from asymptotics.errors import InputError, RareproofError
from asymptotics.models.rules import Rules
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.methods.splitting.options import Options
from simulate.methods.splitting.simulator import Simulator

#: It is the default only if failure can be reached by steps that are at least this likely.
_LIKELY_STEP = 0.02


@dataclass(frozen=True, kw_only=True)
class Multilevel(Method):
    models, measures = (MarkovAnalyzer, Simulator), MEASURES.values()
    refusal = "splitting follows trajectories, and a network has none; leave out the method"

    options: Options
    choice: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.bias is not None:
            raise InputError(f"{self.options.name} leaves the model's rates alone, so it takes no bias")

    def plan(self, problem: Problem[Any], settings: Settings) -> Plan:
        from simulate.methods.splitting.planning import splitting_plan  # Imports numba.

        return replace(splitting_plan(problem, self.options, settings), choice=self.choice)


def suits_splitting(problem: Problem[MarkovAnalyzer]) -> bool:
    """Whether the model is beyond the analyzer, and the likeliest way to failure has no rare step."""
    try:
        if not isinstance(problem.model.compiled, Rules) or problem.model.space.structure:
            return False
        from simulate.estimators.splitting.listing import Listing
        from simulate.estimators.splitting.process import Goal  # Imports numba.

        path = Listing(problem.model.compiled, Values(problem.eps), Goal()).likeliest_path()
    except RareproofError:  # If it matters to the measure, the method that is chosen will report it.
        return False
    return all(length <= -log(_LIKELY_STEP) for _, length in path)

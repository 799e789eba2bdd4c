"""The estimators of a network's unreliability, as a method."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from asymptotics.algebra.values import MissingEpsError
from asymptotics.analyzer.measures import Gamma
from asymptotics.analyzer.network import NetworkAnalyzer, NetworkStudy
from simulate.diagnostics.network import network_warnings
from simulate.estimators.sampling import sampler_of
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.summary import without_failures


@dataclass(frozen=True, kw_only=True)
class NetworkSampling(Method):
    models, measures = (NetworkAnalyzer,), (Gamma,)

    def plan(self, problem: Problem[NetworkAnalyzer], settings: Settings) -> Plan:
        study, choice = (NetworkStudy(problem.model, self.name), None) if self.name else chosen(problem)
        return Plan(
            sampler_of(study, problem.eps),
            study.name,
            choice,
            lambda done: list(network_warnings(study, problem.eps, done.samples)),
            without_failures,
        )


def chosen(problem: Problem[NetworkAnalyzer]) -> tuple[NetworkStudy, str]:
    """The estimator for a run in which the user names none, and a clause that says why."""
    from simulate.estimators.network.choice import is_skipping_better  # Imports numba.

    split, skipping = (NetworkStudy(problem.model, name) for name in ("rvr-split", "link-skipping"))
    with suppress(MissingEpsError):
        samplers: Any = partial(sampler_of, eps=problem.eps)
        if is_skipping_better(samplers(split), partial(samplers, skipping)):
            return skipping, "failure is common and has many causes here, so counting it is the least work"
    return split, "it is proved to keep its relative error bounded and its interval valid as ε → 0"

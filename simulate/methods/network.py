"""The estimators of a network's unreliability, as a method."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from asymptotics.algebra.values import MissingEpsError
from asymptotics.analyzer.measures import Gamma
from asymptotics.analyzer.network import NetworkAnalyzer, NetworkStudy
from asymptotics.errors import LimitError
from asymptotics.explicit.bounds import Bounds
from simulate.diagnostics.network import network_warnings
from simulate.estimators.sampling import sampler_of
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.summary import without_failures
from simulate.run.trust import is_in_doubt

#: Links, after reductions, that are solved in a fraction of a second.
_FEW_LINKS = 32
#: The relative error of what the reductions give.
_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class NetworkSampling(Method):
    models, measures = (NetworkAnalyzer,), (Gamma,)

    def plan(self, problem: Problem[NetworkAnalyzer], settings: Settings) -> Plan:
        study, choice = (NetworkStudy(problem.model, self.name), None) if self.name else chosen(problem)
        from asymptotics.network.reduced import reduced_at

        left = reduced_at(study.network, problem.eps)
        plan = Plan(
            sampler_of(study, problem.eps),
            study.name,
            choice,
            lambda done: list(network_warnings(study, problem.eps, done.samples)),
            without_failures,
            assurance=lambda _: (
                "its scores are 0 or 1" if study.scores_indicator else "its scores are bounded"
            ),
            solved=lambda done: (
                _solved(problem) if len(left.chances) <= _FEW_LINKS and is_in_doubt(done) else None
            ),
        )
        if left.chances or study.scores_indicator:
            return plan
        value = Bounds.exactly(left.lost or 0).widened(_ROUNDING)
        return replace(
            plan,
            assurance=lambda _: "reductions solve the network",
            interval=lambda *_: (value.lower, value.upper),
            bounds=value,
            solved=lambda _: None,
        )


def _solved(problem: Problem[NetworkAnalyzer]) -> Bounds | None:
    with suppress(LimitError):
        return problem.model.solve(problem.measure, problem.eps)
    return None


def chosen(problem: Problem[NetworkAnalyzer]) -> tuple[NetworkStudy, str]:
    """The estimator for a run in which the user names none, and a clause that says why."""
    from simulate.estimators.network.choice import is_skipping_better  # Imports numba.

    split, skipping = (NetworkStudy(problem.model, name) for name in ("rvr-split", "link-skipping"))
    with suppress(MissingEpsError):
        samplers: Any = partial(sampler_of, eps=problem.eps)
        if is_skipping_better(samplers(split), partial(samplers, skipping)):
            return skipping, "failure is common and has many causes here, so counting it is the least work"
    return split, "it is proved to keep its relative error bounded and its interval valid as ε → 0"

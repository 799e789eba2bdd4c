"""The method for a run in which the user names none."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from asymptotics.algebra.values import MissingEpsError
from asymptotics.analyzer.interface import Analyzer
from asymptotics.analyzer.measures import MEASURES
from asymptotics.analyzer.network import NetworkAnalyzer
from simulate.methods import network
from simulate.methods.checked import Checked
from simulate.methods.general import General
from simulate.methods.importance_sampling.choice import choose
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.methods.network import NetworkSampling
from simulate.methods.splitting.method import Multilevel
from simulate.methods.splitting.options import Restart

#: The first that applies is taken. Each row has a test of the problem, and makes the method.
_DEFAULTS: tuple[tuple[Callable[[Problem[Any]], bool], Callable[..., Method]], ...] = (
    (lambda problem: not isinstance(problem.model, Analyzer), partial(Multilevel, options=Restart())),
    (lambda problem: isinstance(problem.model, NetworkAnalyzer), NetworkSampling),
    (lambda problem: problem.model.is_listable, Checked),
    (lambda problem: True, General),
)


@dataclass(frozen=True, kw_only=True)
class Default(Method):
    models, measures = (object,), MEASURES.values()

    def plan(self, problem: Problem[Any], settings: Settings) -> Plan:
        (method := self._method(problem)).check(problem)
        return method.plan(problem, settings)

    def _method(self, problem: Problem[Any]) -> Method:
        return next(make for applies, make in _DEFAULTS if applies(problem))(bias=self.bias)

    def recommendation(self, problem: Problem[Any]) -> Plan:
        """What a run would begin with. Without an eps it goes by the limit, and has no sampler."""
        method = self._method(problem)
        if isinstance(method, Checked | General):
            with suppress(MissingEpsError):
                return method.plan(problem, Settings())
        is_network = isinstance(method, NetworkSampling)
        study, reason = (
            network.chosen(problem) if is_network else choose(problem.model, problem.eps, self.bias)
        )
        return Plan(None, study.name, reason)

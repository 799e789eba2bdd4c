"""The method `exact`, for a model that can be solved and that no simulation suits."""

from __future__ import annotations

from dataclasses import dataclass, replace

from asymptotics.algebra.values import Wide
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import MEASURES
from asymptotics.errors import LimitError
from asymptotics.explicit.bounds import Bounds
from simulate.diagnostics.known import SOLVE_ERROR
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.runner import Stop
from simulate.run.tally import Tally

EXACT = "exact"
#: Certain bounds that are this close are still as good as a typical run.
_WIDEST = 0.02


@dataclass(frozen=True)
class _Known:
    """A replication that scores the value, so that it can be saved and merged like any run."""

    value: Wide
    bound = None

    def prepare(self) -> None:
        """There is nothing to compile."""

    def block_size(self, index: int) -> int:
        return 1

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        return Tally(samples, samples if self.value else 0, self.value)


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    models = (MarkovAnalyzer,)
    measures = MEASURES.values()

    def plan(self, problem: Problem[MarkovAnalyzer], settings: Settings) -> Plan:
        return solved(exact_bounds(problem), None)


def exact_bounds(problem: Problem[MarkovAnalyzer]) -> Bounds:
    found = problem.model.solve(problem.measure, problem.eps)
    if not found.agree(_WIDEST):
        raise LimitError(f"the bounds on the {problem.measure} are far apart; `exact` gives them")
    return found.widened(SOLVE_ERROR)


def solved(bounds: Bounds, choice: str | None) -> Plan:
    interval = bounds.lower, bounds.upper
    return Plan(
        _Known(bounds.middle),
        EXACT,
        choice,
        review=lambda done: replace(done, interval=interval, warnings=()),
        assurance=lambda _: "the model was solved, and nothing was simulated",
        interval=lambda *_: interval,
        bounds=bounds,
        settings=Settings(Stop(1), threads=1),
    )

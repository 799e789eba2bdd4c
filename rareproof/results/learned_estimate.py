"""Estimates whose change of measure was learned first."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from asymptotics.algebra.values import show
from rareproof.results.estimate import EstimateResult
from rareproof.results.learning_cost import LearningCost

if TYPE_CHECKING:
    from simulate.estimators.static.families import Family


@dataclass(frozen=True, repr=False, kw_only=True)
class LearnedEstimateResult(EstimateResult):
    """`samples` and `seconds` are those of the estimation alone."""

    learning: LearningCost

    def _run_rows(self) -> list[list[str]]:
        return [["learning", str(self.learning)], *super()._run_rows()]


@dataclass(frozen=True, repr=False, kw_only=True)
class StaticResult(LearnedEstimateResult):
    """γ is the probability that the performance reaches the threshold."""

    #: The performance that each round aimed at.
    levels: tuple[float, ...]
    #: The laws that the estimate was drawn from, in the order of the inputs.
    learned: tuple[Family, ...]

    def _run_rows(self) -> list[list[str]]:
        levels = [show(level) for level in self.levels]
        shown = levels if len(levels) <= 8 else [*levels[:4], "…", *levels[-3:]]
        return [["levels", ", ".join(shown)], *super()._run_rows()]

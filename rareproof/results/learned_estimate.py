"""Estimates whose change of measure was learned first, and what the learning took."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from asymptotics.algebra.values import counted, show
from rareproof.results.estimate import EstimateResult

if TYPE_CHECKING:
    from simulate.estimators.static.families import Family


@dataclass(frozen=True)
class LearningCost:
    #: At the full rarity.
    rounds: int
    #: Further rounds, which raised the rarity.
    stages: int
    #: None of them enters an estimate.
    samples: int
    #: Transitions taken, or inputs drawn.
    steps: int
    seconds: float

    def __str__(self) -> str:
        rounds = f"{self.rounds} round{'s' * (self.rounds != 1)}"
        stages = f" and {self.stages} to raise the rarity" if self.stages else ""
        work = f"{counted(self.samples)} samples, {counted(self.steps)} steps, {self.seconds:.3g} s"
        return f"{rounds}{stages}; {work}"


def learning_cost(trained: Any) -> LearningCost:
    return LearningCost(*(getattr(trained, each.name) for each in fields(LearningCost)))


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

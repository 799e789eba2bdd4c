"""What it took to learn a scheme."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from asymptotics.algebra.values import counted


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

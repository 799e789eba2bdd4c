"""What every learner offers, and the two forms in which a scheme comes out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf, log

import numpy as np

from asymptotics.explicit.packing import Array
from asymptotics.expressions.syntax import Node
from simulate.estimators.learning.log_chain import ListedLogChain, normalised
from simulate.estimators.learning.paths import PathSampler
from simulate.run.warnings import RunWarning

#: No weight in a table is written smaller, so that the kernels' 63 random bits can draw each.
_LEAST_LOG = log(1e-18)
_TRIAL_SAMPLES = 1000


class Round(Enum):
    #: It only raised the rarity.
    STAGE = auto()
    #: At full rarity, and the scheme still changed much.
    MOVING = auto()
    SETTLED = auto()


@dataclass(frozen=True)
class Weights:
    """The keys of a ``[schemes.NAME]`` table. One of the two is empty."""

    transitions: list[tuple[str, str, float]] = field(default_factory=list)
    rules: dict[str, Node] = field(default_factory=dict)


class SchemeLearner(ABC):
    sampler: PathSampler

    @abstractmethod
    def learn(self) -> Round:
        """One round. If it is interrupted, the scheme is still a valid one."""

    @abstractmethod
    def weights(self, floor: float) -> Weights: ...

    def conclude(self) -> list[RunWarning]:
        """After the last round, try the scheme out where its exact variance may be out of reach."""
        return []


class TableLearner(SchemeLearner):
    def __init__(self, chain: ListedLogChain, sampler: PathSampler) -> None:
        self.chain, self.sampler = chain, sampler

    @abstractmethod
    def logs(self) -> Array:
        """The logarithms of P′, which is positive on exactly the live transitions."""

    def weights(self, floor: float) -> Weights:
        chain, logs = self.chain, self.logs()
        has_live = np.bincount(chain.sources, chain.is_live)[chain.sources] > 0
        is_spare = has_live & ~chain.is_live
        if floor and is_spare.any():
            spare = normalised(np.where(is_spare, chain.logs, -inf), chain.sources)
            logs = np.where(is_spare, spare + log(self._spare_odds(logs, is_spare, floor)), logs)
        kept = np.flatnonzero(chain.is_live | (logs > -inf))
        weights = np.exp(np.maximum(normalised(logs, chain.sources), _LEAST_LOG))
        label = chain.graph.label
        return Weights(
            [
                (
                    label(int(chain.sources[at])),
                    label(int(chain.targets[at])),
                    float(f"{weights[at]:.6g}"),
                )
                for at in kept
            ]
        )

    def _spare_odds(self, logs: Array, is_spare: Array, floor: float) -> float:
        """The odds on giving up, in each state that can, at which about `floor` of the cycles do so.

        The variance of a nearly perfect scheme comes from rare runs, which a sample misses. Cycles that give
        up add a larger part that every sample sees, and so keep the interval honest.
        """
        origins = np.zeros(min(self.sampler.samples, _TRIAL_SAMPLES), np.int64)
        counts, _ = self.sampler.draw(logs.__getitem__, origins).counts(np.ones(len(origins)))
        sources = self.chain.sources
        chances = counts[np.isin(sources, sources[is_spare])].sum() / len(origins)
        return floor / max(float(chances), floor)

"""Variance minimisation, which Ridder and Tuffin (2012) set beside cross-entropy.

The rounds, the stages and the family of schemes are those of cross-entropy. Its fit to a round is the start
from which the sampled second moment is minimised, and the next round draws from the minimum. Starting from
the last minimum instead would fit the same few hits ever more closely.

No sample shows an infinite variance, which comes from going round a cycle more often than any path did. But a
table has a safeguard. If the chain comes back from y to x with chance h, then μ(y) ≥ h·μ(x), so the best
scheme gives x → y at least P(x, y)·h. That bound excludes no optimum, and keeps likely loops likely.
"""

from __future__ import annotations

import numpy as np

from asymptotics.explicit.packing import Array
from simulate.estimators.learning import limits
from simulate.estimators.learning.cross_entropy import CrossEntropy, Lesson
from simulate.estimators.learning.frontier import Frontier
from simulate.estimators.learning.learner import Round
from simulate.estimators.learning.log_chain import ListedLogChain
from simulate.estimators.learning.paths import PathSampler
from simulate.estimators.learning.per_rule import RuleCrossEntropy
from simulate.estimators.learning.second_moment import Hits, Pool

#: A finite stand-in for the logarithm of a weight of 0.
_NEVER = -1e6
#: Below this, rounding could take the room that a leak leaves.
_LEAST_LEAK = 1e-6


class VarianceMinimisation(CrossEntropy):
    def __init__(self, chain: ListedLogChain, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        self._pool = Pool()
        # A loop must still be left before its path is cut.
        self._least = _least_probabilities(chain, max(1 / sampler.longest, _LEAST_LEAK))
        self._minimum: Array | None = None

    def _scheme(self) -> Array:
        return super()._scheme() if self._minimum is None else self._minimum

    def _fit(self, lesson: Lesson) -> Round:
        if lesson.sample.hits.size:
            own = np.arange(len(self._sampled))  # Each transition is a kind, with one weight.
            causes, drawn_with = (own, own, np.zeros(len(own))), np.maximum(self._sampled, _NEVER)
            self._pool.add(Hits(lesson.sample, self.chain, own, causes, drawn_with))
        kind, self._minimum = super()._fit(lesson), None
        if kind is not Round.STAGE:
            self._minimum = self._bounded(self._live(self._pool.minimised(np.maximum(self.logs(), _NEVER))))
        return kind

    def _bounded(self, probabilities: Array) -> Array:
        """What a row lacks is taken from its other transitions, in proportion to what they have to spare."""
        sources, least = self.chain.sources, self._least
        spare = np.maximum(probabilities - least, 0)
        room, total = 1 - np.bincount(sources, least)[sources], np.bincount(sources, spare)[sources]
        bounded: Array = least + room * np.divide(spare, total, out=np.zeros(len(spare)), where=total > 0)
        return bounded


class RuleVarianceMinimisation(RuleCrossEntropy):
    def __init__(self, chain: Frontier, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        self._pool = Pool()
        self._minimum: Array | None = None

    def _scheme(self) -> Array:
        return super()._scheme() if self._minimum is None else self._minimum

    def _fit(self, lesson: Lesson) -> Round:
        if lesson.sample.hits.size:
            chain = self.chain
            self._pool.add(Hits(lesson.sample, chain, chain.kinds, self._causes(), self._scheme()))
        kind, self._minimum = super()._fit(lesson), None
        if kind is not Round.STAGE:
            self._minimum = self._pool.minimised(self._scheme())
        return kind


def _least_probabilities(chain: ListedLogChain, leak: float) -> Array:
    """For each x → y, P(x, y) times the chance of coming back from y to x within the cycle.

    That chance is the ratio of the mean visits to x from y and from x. Paths are lost on leaving the first
    `CYCLE_STATES` states, and with the chance `leak` at each step. Both only lower the bound, and the leak
    leaves every row room for a way out.
    """
    states = np.unique(chain.sources[chain.is_live])[: limits.CYCLE_STATES]
    inner = chain.is_live & np.isin(chain.sources, states) & np.isin(chain.targets, states)
    sources, targets = (np.searchsorted(states, ends[inner]) for ends in (chain.sources, chain.targets))
    chances, system = (1 - leak) * np.exp(chain.logs[inner]), np.eye(len(states))
    system[sources, targets] -= chances
    visits, least = np.linalg.inv(system), np.zeros(len(inner))
    least[inner] = chances * np.maximum(visits[targets, sources], 0) / visits[sources, sources]
    return least

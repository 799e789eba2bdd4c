"""The cross-entropy method for Markov chains, as in Ridder and Tuffin (2012).

The zero-variance probability of x → y is proportional to E[1{failed}·N(x, y)], where N counts the uses of
the transition in a cycle. A round estimates that by Σ L·1{failed}·N(x, y) over cycles drawn from the
current scheme, with likelihood ratios L.

The rarity is raised in stages of two kinds. With too few failures, coming near to failure counts instead.
With a few ratios that outweigh all the others, a power of L below 1 takes the place of L.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from asymptotics.explicit.packing import Array
from simulate.estimators.learning.learner import Round, TableLearner
from simulate.estimators.learning.log_chain import ListedLogChain, normalised
from simulate.estimators.learning.paths import PathSample, PathSampler, Policy
from simulate.run.likelihoods import effective_size, tempered

#: The cycles that a round must be able to learn from: this many, or else this share of a small sample.
_ELITE, _ELITE_SHARE = 100, 0.04
#: A round with less than this share of them, in effective size, is only a stage.
_USABLE = 0.1
#: A round has settled if its effective size is less than this many times that of the round before.
_SETTLED_GAIN = 1.25
#: The weight, in visits, of what is assumed about a row before a round.
_PRIOR_VISITS = 1.0
#: While learning, a cycle takes this many steps that ignore what was learned, so that nothing stays unseen.
_DETOURS = 0.25


class Lesson(NamedTuple):
    #: For each transition, the sums over its uses of the cycle's mass and of its square. The masses add up
    #: to their effective size.
    counts: Array
    squares: Array
    size: float
    kind: Round
    sample: PathSample


class Elite:
    """Chooses the cycles of each round that are learned from."""

    def __init__(self, sampler: PathSampler) -> None:
        self._sampler = sampler
        self._wanted = int(np.clip(_ELITE_SHARE * sampler.samples, 1, _ELITE))
        self._level, self._power, self._size = inf, 0.0, 0.0

    def lesson(self, policy: Policy) -> Lesson | None:
        """None if every cycle ended at its first step."""
        sample = self._sampler.draw(policy)
        nearest = np.sort(sample.paths.nearest[sample.paths.nearest < inf])
        if not len(nearest):
            return None
        level = float(nearest[: self._wanted][-1])
        if level >= self._level > nearest[0]:  # Fewer cycles are better than standing still.
            level = float(nearest[nearest < self._level][-1])
        scores = sample.scores_at(level)
        masses, power = tempered(scores, min(self._wanted, np.count_nonzero(scores > -inf) / 4))
        kind = Round.STAGE if level else self._kind(effective_size(np.exp(scores - scores.max())), power)
        self._level, size = level, effective_size(masses)
        return Lesson(*sample.counts(masses * size / masses.sum(), level), size, kind, sample)

    def _kind(self, size: float, power: float) -> Round:
        """A power below 1 that has stopped rising is as far as this family of schemes gets."""
        highest, self._power = self._power, max(self._power, power)
        if highest < power < 1 or size < _USABLE * self._wanted:
            return Round.STAGE
        before, self._size = self._size, size
        return Round.SETTLED if size < _SETTLED_GAIN * before else Round.MOVING


class CrossEntropy(TableLearner):
    """Starts from uniform rows."""

    def __init__(self, chain: ListedLogChain, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        self._elite = Elite(sampler)
        uniform, original = (self._live(logs) for logs in (0 * chain.logs, chain.logs))
        #: Half of it is the model's own row, which keeps a likely loop likely.
        self._neutral: Array = (uniform + original) / 2
        self._learned: Array = self._neutral
        self._sampled: Array = np.zeros(len(chain.logs))
        self._is_seen: Array = np.zeros(len(chain.logs), bool)

    def learn(self) -> Round:
        lesson = self._elite.lesson(self._sampled.__getitem__)
        if lesson is None:
            return Round.STAGE
        kind = self._fit(lesson)
        detour = _DETOURS * lesson.size / lesson.counts.sum()
        mixed = self._logarithms((1 - detour) * self._scheme() + detour * self._neutral)
        self._sampled = np.where(self._is_seen, mixed, 0.0)
        return kind

    def logs(self) -> Array:
        return self._logarithms(self._scheme())

    def _scheme(self) -> Array:
        """The probabilities learned so far."""
        return self._learned

    def _fit(self, lesson: Lesson) -> Round:
        sources = self.chain.sources
        visits, squares = (np.bincount(sources, sums)[sources] for sums in (lesson.counts, lesson.squares))
        is_seen = squares > 0
        # Each row is trusted as far as its own effective number of visits goes.
        scale = np.divide(visits, squares, out=np.zeros(len(visits)), where=is_seen)
        prior = _PRIOR_VISITS * (self._learned + self._neutral) / 2
        fitted = (scale * lesson.counts + prior) / (scale * visits + _PRIOR_VISITS)
        self._learned = np.where(is_seen, fitted, self._learned)
        self._is_seen |= is_seen
        return lesson.kind

    def _live(self, logs: Array) -> Array:
        return np.exp(normalised(np.where(self.chain.is_live, logs, -inf), self.chain.sources))

    def _logarithms(self, probabilities: Array) -> Array:
        return np.log(probabilities, out=np.full(len(probabilities), -inf), where=self.chain.is_live)

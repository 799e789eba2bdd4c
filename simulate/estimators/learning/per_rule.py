"""Cross-entropy with one parameter a rule: each rule's rate is multiplied by a factor θ.

The factors that fit a round best make each rule's expected count, over the states visited, equal to the count
seen. Multiplying each θ by their ratio never makes the fit worse, and is repeated. A small prior count holds
every factor above 0.

That fit alone starves the lesser routes to failure: a route that repeats a rule d times is drawn with the
d-th power of its share, and once unseen it is never learned again. So each failure keeps at least a fraction
of the weight of the heaviest. The fraction starts at 1, and falls only while the sample shows that this
lowers the second moment.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import Counter
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from math import inf, log
from typing import TypeAlias

import numpy as np

from asymptotics.algebra.coefficients import simplest
from asymptotics.errors import InputError, quoted
from asymptotics.explicit.packing import Array
from asymptotics.expressions.syntax import Node, Number, Operation
from simulate.estimators.learning.cross_entropy import Elite, Lesson
from simulate.estimators.learning.frontier import Frontier
from simulate.estimators.learning.learner import Round, SchemeLearner, Weights
from simulate.estimators.learning.log_chain import normalised
from simulate.estimators.learning.paths import PathSample, PathSampler
from simulate.run.likelihoods import tail_warnings
from simulate.run.warnings import RunWarning

#: For each cause of a kind of transition: the kind, in order; the rule; and the logarithm of its rate.
Causes: TypeAlias = tuple[Array, Array, Array]

#: Of each rule: at least the first, and for all rules together the second times the cycles learned from.
_PRIOR_COUNT, _PRIOR_SHARE = 2.0, 0.05
_ITERATIONS = 12
#: Logarithms: of the factor by which the failures' least fraction moves, and of the gain that it takes.
_RELEASE, _GAIN = log(3), log(1.1)
#: Of a factor that is written out.
_LARGEST_LOG = 2000.0


def rounded(value: float) -> Number:
    return Number(simplest(Fraction(f"{value:.6g}")))


def exponential(power: float) -> Number:
    """To six digits, and never 0."""
    return Number(
        simplest(Fraction(Decimal(float(np.clip(power, -_LARGEST_LOG, _LARGEST_LOG))).exp(Context(6))))
    )


class RuleLearner(SchemeLearner):
    def __init__(self, chain: Frontier, sampler: PathSampler) -> None:
        self.chain, self.sampler = chain, sampler
        for name, count in Counter(rule.name for rule in chain.model.rules).items():
            if count > 1:
                raise InputError(
                    f"{count} rules are named {quoted(name)}; a weight is learned for each rule, so "
                    "give them different names"
                )

    @abstractmethod
    def policy(self, transitions: slice) -> Array: ...

    def conclude(self) -> list[RunWarning]:
        self.chain.make_room()
        return tail_warnings(self.sampler.draw(self.policy).scores)


class RuleCrossEntropy(RuleLearner):
    """A rule starts with weight 1 in the first state where it is met, which makes rows about uniform."""

    def __init__(self, chain: Frontier, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        self._elite = Elite(sampler)
        #: The logarithms of each rule's first rate, and of its weight at that rate.
        self._units: dict[int, float] = {}
        self._factors: Array = np.zeros(len(chain.model.rules))
        #: The logarithm of the failures' least fraction.
        self._balance = 0.0
        self.lesson: Lesson | None = None

    def learn(self) -> Round:
        self.chain.make_room()
        self.lesson = self._elite.lesson(self.policy)
        return Round.STAGE if self.lesson is None else self._fit(self.lesson)

    def policy(self, transitions: slice) -> Array:
        return self._policy(self._scheme(), transitions)

    def weights(self, floor: float) -> Weights:
        factors = self._scheme()

        def weight(rule: int, rate: Node) -> Node:
            if rule not in self._units:
                return Number(1)
            return Operation("*", (exponential(factors[rule] - self._units[rule]), rate))

        return Weights(rules={r.name: weight(at, r.rate.tree) for at, r in enumerate(self.chain.model.rules)})

    def _scheme(self) -> Array:
        """The logarithms of the factors learned so far."""
        return self._balanced(self._balance)

    def _fit(self, lesson: Lesson) -> Round:
        self._match(lesson.counts, max(_PRIOR_COUNT, _PRIOR_SHARE * lesson.size / len(self._factors)))
        if lesson.kind is not Round.STAGE and self._rebalance(lesson.sample):
            return Round.MOVING
        return lesson.kind

    def _balanced(self, balance: float) -> Array:
        is_failure = self.chain.is_failure
        least = self._factors[is_failure].max(initial=-inf) + balance
        return np.where(is_failure, np.maximum(self._factors, least), self._factors)

    def _policy(self, factors: Array, transitions: slice) -> Array:
        logs: Array = by_kind(self._causes(), factors)[0][self.chain.kinds[transitions]]
        return logs

    def _rebalance(self, sample: PathSample) -> bool:
        """Whether the failures' least fraction has moved."""
        if np.count_nonzero(self.chain.is_failure) < 2:
            return False
        now, *others = self._balance, self._balance - _RELEASE, min(self._balance + _RELEASE, 0.0)
        moments = {
            each: sample.second_moment(partial(self._policy, self._balanced(each))) for each in (now, *others)
        }
        best = min(others, key=moments.__getitem__)
        if moments[best] < moments[now] - _GAIN:
            self._balance = best
        return self._balance != now

    def _causes(self) -> Causes:
        """The rates are relative to each rule's first."""
        rows = [
            (kind, rule, rate - self._units.setdefault(rule, rate)) for kind, rule, rate in self.chain.causes
        ]
        kinds, rules, logs = map(np.array, zip(*rows, strict=True))
        return kinds, rules, logs

    def _match(self, counts: Array, prior: float) -> None:
        chain, causes = self.chain, self._causes()
        visits = np.bincount(chain.sources, counts)[chain.sources]
        used = np.flatnonzero(visits)
        sources, kinds, visits, counts = (
            chain.sources[used],
            chain.kinds[used],
            visits[used],
            counts[used],
        )
        for _ in range(_ITERATIONS):
            weights, shares = by_kind(causes, self._factors)
            predicted = visits * np.exp(normalised(weights[kinds], sources))
            seen, expected = (
                np.bincount(
                    causes[1], np.bincount(kinds, c, len(weights))[causes[0]] * shares, len(self._factors)
                )
                for c in (counts, predicted)
            )
            self._factors = self._factors + np.log(
                (seen + prior) / (expected + prior * np.exp(self._factors))
            )


def by_kind(causes: Causes, factors: Array) -> tuple[Array, Array]:
    """The logarithm of each kind's weight, and each cause's share of it."""
    kinds, rules, logs = causes
    weights = np.full(kinds[-1] + 1, -inf)
    np.logaddexp.at(weights, kinds, logs + factors[rules])
    return weights, np.exp(logs + factors[rules] - weights[kinds])

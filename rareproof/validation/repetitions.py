"""Learning again and again at one eps, and measuring each scheme that comes out."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import ceil, inf
from statistics import fmean
from typing import cast

import mpmath

from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import LimitError
from asymptotics.markov.catalogue import built_in
from asymptotics.statespace.graph import StateGraph
from rareproof.model.compiling import Model, analyzer_of
from rareproof.results.result import log10
from rareproof.results.validate_learning import QUANTILE, Distribution, LearningPoint
from rareproof.validation.observation import Meter
from simulate.estimators.sampling import sampler_of
from simulate.methods.learning import Learner, Learning, is_interrupted
from simulate.run.runner import Stop, run
from simulate.run.streams import derived_seed

#: A finite value is recorded as at most this, so that its square is a float.
_LARGEST = 1e150


class Repetitions:
    def __init__(
        self, model: Model, learner: Learner, eps: Fraction | None, samples: int, threads: int
    ) -> None:
        there = cast(MarkovAnalyzer, analyzer_of(model).at(eps))
        self._model, self._eps = there, eps
        self._samples, self._threads = samples, threads
        self._learning = Learning(there, learner, eps, threads)
        self.is_exact = self._learning.is_small
        #: Repetitions that reached a limit, and the steps of all.
        self.unsettled = self.steps = 0
        self._ideal: dict[tuple[int, int], Wide] | None = None
        if self.is_exact:
            self._gamma = self._built_in("crude").gamma(eps)
            with suppress(LimitError):
                self._ideal = self._probabilities(self._built_in("zero-variance").whole.graph)

    def point(self, runs: int, seed: int, meter: Meter) -> LearningPoint:
        errors, ratios = [], []
        for index in range(runs):
            own = derived_seed(seed, index)
            learned = self._learning.learn(own)
            if is_interrupted(learned):
                raise KeyboardInterrupt
            self.unsettled += any(each.code == "learning-unsettled" for each in learned.warnings)
            self.steps += learned.steps
            subject = MarkovStudy(self._model, self._learning.scheme(learned))
            errors.append(self._exact_error(subject) if self.is_exact else self._sampled_error(subject, own))
            if self._ideal:
                drawn = self._probabilities(subject.whole.graph)
                ratios.append(_recorded(max(ideal / drawn[step] for step, ideal in self._ideal.items())))
            meter.add(1, learned.samples)
        return LearningPoint(
            eps=self._eps,
            log10_eps=None if self._eps is None else log10(wide(self._eps)),
            relative_error=distribution(errors),
            mean_square=fmean(error**2 for error in errors),
            largest_ratio=distribution(ratios) if ratios else None,
            bfb=self._exact_error(self._built_in("bfb")) if self.is_exact else None,
        )

    def _built_in(self, name: str) -> MarkovStudy:
        """The built-in scheme, even if the model has one of its own by that name."""
        return MarkovStudy(self._model, partial(built_in, name))

    def _exact_error(self, subject: MarkovStudy) -> float:
        return _recorded(mpmath.sqrt(subject.variance(self._eps)) / self._gamma)

    def _sampled_error(self, subject: MarkovStudy, seed: int) -> float:
        """Infinite if no replication fails."""
        done = run(sampler_of(subject, self._eps), Stop(self._samples), seed, self._threads)
        return _recorded(mpmath.sqrt(done.variance) / done.mean) if done.hits else inf

    def _probabilities(self, graph: StateGraph) -> dict[tuple[int, int], Wide]:
        """P′ of the transitions after which the cycle can still fail."""
        values = Values(self._eps)
        return {
            (state, target): wide(values(graph.step(state, target)[1]))
            for state, targets in graph.onward.items()
            for target in targets
        }


def distribution(values: Sequence[float]) -> Distribution:
    ordered = sorted(values)
    median, upper = (ordered[ceil(share * len(ordered)) - 1] for share in (0.5, QUANTILE))
    return Distribution(tuple(values), median, upper, ordered[-1])


def _recorded(value: Wide) -> float:
    return inf if mpmath.isinf(value) else min(float(value), _LARGEST)

"""Learning again and again at one eps, and measuring each scheme that comes out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil, inf
from statistics import fmean

import mpmath

from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.errors import LimitError
from asymptotics.statespace.graph import StateGraph
from rareproof.learning.learned import Learning
from rareproof.learning.settings import Settings
from rareproof.model import Model
from rareproof.results.result import log10
from rareproof.results.validate_learning import QUANTILE, Distribution, LearningPoint
from rareproof.study import MarkovStudy, model_at, study
from simulate.run.runner import Stop, run
from simulate.run.streams import derived_seed

#: A finite value is recorded as at most this, so that its square is a float.
_LARGEST = 1e150


class Repetitions:
    def __init__(
        self, model: Model, settings: Settings, eps: Fraction | None, samples: int, threads: int
    ) -> None:
        model = model_at(model, eps)
        self._model, self._name, self._eps = model, settings.method, eps
        self._samples, self._threads = samples, threads
        self._learning = Learning(model, settings, eps, threads)
        self.is_exact = self._learning.is_small
        #: Repetitions that reached a limit, and the steps of all.
        self.unsettled = self.steps = 0
        self._ideal: dict[tuple[int, int], Wide] | None = None
        if self.is_exact:
            self._gamma = study(model, {"base": "crude"}).gamma(eps)
            with suppress(LimitError):
                self._ideal = self._probabilities(_markov(model, {"base": "zero-variance"}).whole.graph)

    def point(self, runs: int, seed: int, report: Callable[[int], None]) -> LearningPoint:
        """`report` is given the paths that each repetition drew."""
        errors, ratios = [], []
        for index in range(runs):
            own = derived_seed(seed, index)
            learned = self._learning.learn(own)
            if learned.is_interrupted:
                raise KeyboardInterrupt
            self.unsettled += any(each.code == "learning-unsettled" for each in learned.warnings)
            self.steps += learned.cost.steps
            subject = _markov(learned.added_to(self._model, self._name), self._name)
            errors.append(self._exact_error(subject) if self.is_exact else self._sampled_error(subject, own))
            if self._ideal:
                drawn = self._probabilities(subject.whole.graph)
                ratios.append(_recorded(max(ideal / drawn[step] for step, ideal in self._ideal.items())))
            report(learned.cost.samples)
        return LearningPoint(
            eps=self._eps,
            log10_eps=None if self._eps is None else log10(wide(self._eps)),
            relative_error=distribution(errors),
            mean_square=fmean(error**2 for error in errors),
            largest_ratio=distribution(ratios) if ratios else None,
            bfb=self._exact_error(_markov(self._model, {"base": "bfb"})) if self.is_exact else None,
        )

    def _exact_error(self, subject: MarkovStudy) -> float:
        return _recorded(mpmath.sqrt(subject.variance(self._eps)) / self._gamma)

    def _sampled_error(self, subject: MarkovStudy, seed: int) -> float:
        """Infinite if no replication fails."""
        done = run(subject.sampler(self._eps), Stop(self._samples), seed, self._threads)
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


def _markov(model: Model, scheme: str | dict[str, str]) -> MarkovStudy:
    subject = study(model, scheme)
    assert isinstance(subject, MarkovStudy)
    return subject


def _recorded(value: Wide) -> float:
    return inf if mpmath.isinf(value) else min(float(value), _LARGEST)

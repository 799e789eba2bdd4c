"""Splitting's entries in `compare`: a short run of each method with a fixed seed, measured in steps."""

from __future__ import annotations

from fractions import Fraction
from math import ceil, exp

from asymptotics.algebra.values import Wide, show
from asymptotics.analyzer.markov import MarkovAnalyzer
from simulate import limits
from simulate.estimators.splitting.design import SplittingSettings, Variant
from simulate.estimators.splitting.model_process import ModelProcess
from simulate.estimators.splitting.process import Goal
from simulate.estimators.splitting.sampler import SplittingSampler
from simulate.estimators.splitting.sums import SplitTally
from simulate.estimators.splitting.warnings import warnings_about
from simulate.run.runner import Run, Stop, run

_VARIANTS: dict[str, Variant] = {"restart": "restart", "splitting": "fixed-effort"}
#: A run takes the first of these amounts of work, or more for enough repetitions, up to the second.
_WORK, _MOST_WORK = 3e6, 4e7
_REPETITIONS = {"restart": 400, "splitting": 64}
#: A step is called rare below the first probability. Below the second a short run cannot pass it.
_RARE, _HOPELESS = 0.05, 1e-5


class SplittingTrial:
    """With the default importance function and settings."""

    def __init__(self, model: MarkovAnalyzer, eps: Fraction | None) -> None:
        self._goal = Goal()
        self._process = ModelProcess(model.compiled, eps, self._goal)
        self._longest = max((length for _, length in self._process.listing.likeliest_path()), default=0.0)

    def run(self, method: str) -> Run | None:
        """None if a short run cannot see enough for its variance to mean anything."""
        if exp(-self._longest) < _HOPELESS:
            return None
        sampler = SplittingSampler(
            self._process, self._goal, "score", SplittingSettings(_VARIANTS[method]), seed=0
        )
        repetitions = min(max(_WORK / sampler.work, _REPETITIONS[method]), _MOST_WORK / sampler.work)
        if repetitions < limits.FEW_HITS:
            return None
        done = run(sampler, Stop(sampler.design.effort * ceil(repetitions)), seed=0)
        if not isinstance(done.tally, SplitTally) or done.tally.sums.hits < limits.FEW_HITS:
            return None
        return (
            None
            if any(each.code == "paths-unseen" for each in warnings_about(sampler, done.tally.sums))
            else done
        )

    def notes(self) -> list[str]:
        if exp(-self._longest) >= _RARE:
            return []
        chance = show(Wide(exp(1)) ** -self._longest, 2)
        return [
            f"The likeliest way to failure has a step of probability {chance}. No threshold can divide a "
            "step, so the work of splitting and restart grows as the inverse of that probability. A biasing "
            "scheme makes the step likely, and with bre its work stays bounded."
        ]

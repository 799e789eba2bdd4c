"""Multi-level cross-entropy for P(S(X) ≥ threshold), with independent inputs X.

Each round draws from the current law and takes a level: the performance that an elite share of the sample
reaches, or the threshold if that is lower. The next law has the means of the samples that reach the level,
weighted by their likelihood ratios.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from asymptotics.algebra.values import Wide
from simulate.estimators.static.batches import batch_size, checked, generator_of, in_unit, tally_of
from simulate.estimators.static.families import Family
from simulate.run.blocks import growing_size
from simulate.run.likelihoods import Floats, effective_size, tail_warnings, tempered
from simulate.run.streams import derived_seed
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

#: Rounds whose level is below the threshold.
STAGES = 200
#: The effective size to which the ratios of such a round are tempered, as a share of its elite.
_EFFECTIVE_SHARE = 0.1
#: Effective samples in the last round, for each input and in all, below which the fit is mostly noise.
_FEW_PER_INPUT, _FEW = 2, 5


@dataclass(frozen=True)
class StaticSampler:
    """Draws from `proposal`, and scores the likelihood ratio where the threshold is reached."""

    performance: Callable[[Floats], object]
    threshold: float
    inputs: Sequence[Family]
    proposal: Sequence[Family]
    bound: Wide | None = None

    @property
    def size(self) -> int:
        return sum(family.size for family in self.inputs)

    def prepare(self) -> None:
        """There is nothing to compile."""

    def block_size(self, index: int) -> int:
        return growing_size(index, 1000, batch_size(self.size))

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        scores = self.scores(generator_of(seed, index), samples)
        return replace(tally_of(*in_unit(scores)), hits=int(np.count_nonzero(scores > -inf)))

    def scores(self, generator: np.random.Generator, samples: int) -> Floats:
        _, performances, logs = self.draw(generator, samples)
        return np.where(performances >= self.threshold, logs, -inf)

    def draw(self, generator: np.random.Generator, samples: int) -> tuple[list[Floats], Floats, Floats]:
        """The values of each family, the performances, and the logarithms of the likelihood ratios."""
        values = [family.draw(generator, samples) for family in self.proposal]
        laws = zip(self.inputs, self.proposal, values, strict=True)
        logs = sum((true.log_density(x) - used.log_density(x) for true, used, x in laws), np.zeros(samples))
        performances = checked(self.performance(np.hstack(values)), samples, "the performance", finite=False)
        return values, performances, logs


class RisingLevels:
    """The learning, a round at a time."""

    def __init__(self, sampler: StaticSampler, samples: int, elite: float, seed: int) -> None:
        self.sampler = replace(sampler, proposal=[family.start() for family in sampler.inputs])
        self.levels: list[float] = []
        self.drawn = 0
        #: Whether a trial of the last law reached the threshold.
        self.meets_event = False
        self._samples, self._elite, self._seed = samples, ceil(elite * samples), derived_seed(seed, 0)
        self._effective = 0.0

    @property
    def rounds(self) -> int:
        return self.levels.count(self.sampler.threshold)

    def learn(self, rounds: int) -> list[RunWarning]:
        """Until there have been this many rounds at the threshold."""
        while self.rounds < rounds:
            if len(self.levels) - self.rounds >= STAGES:
                message = (
                    f"after {STAGES} stages the level had only reached {max(self.levels):.6g}; check that "
                    "the threshold can be reached, and that the performance rises on the way to it"
                )
                return [RunWarning("learning-unsettled", message)]
            self._round()
        trial = batch_size(self.sampler.size)
        scores = self.sampler.scores(self._generator(trial), trial)
        self.meets_event = bool((scores > -inf).any())
        return [*self._noise(), *tail_warnings(scores)]

    def _generator(self, samples: int) -> np.random.Generator:
        self.drawn += samples
        return generator_of(self._seed, len(self.levels))

    def _round(self) -> None:
        sampler = self.sampler
        values, performances, logs = sampler.draw(self._generator(self._samples), self._samples)
        level = min(self._level(performances), sampler.threshold)
        is_elite = performances >= level
        wanted = _EFFECTIVE_SHARE * np.count_nonzero(is_elite) * (level < sampler.threshold)
        masses, _ = tempered(np.where(is_elite, logs, -inf), wanted)
        self._effective, shares = effective_size(masses), masses[:, None] / masses.sum()
        laws = zip(sampler.inputs, values, strict=True)
        proposal = [family.fitted((shares * x).sum(axis=0), self._effective) for family, x in laws]
        self.sampler = replace(sampler, proposal=proposal)
        self.levels.append(level)

    def _level(self, performances: Floats) -> float:
        """Where ties would keep it from rising, the next value that any sample reached."""
        level = float(np.sort(performances)[-self._elite])
        last = self.levels[-1] if self.levels else float(performances.min())
        higher = performances[performances >= min(np.nextafter(last, inf), self.sampler.threshold)]
        return float(higher.min()) if level <= last and len(higher) else level

    def _noise(self) -> list[RunWarning]:
        inputs = self.sampler.size
        if self._effective >= max(_FEW, _FEW_PER_INPUT * inputs):
            return []
        message = (
            f"the last round was worth only {self._effective:.3g} samples for {inputs} "
            f"parameter{'s' * (inputs > 1)}, so the law learned is mostly noise and the interval may be "
            "wrong; learn from more samples"
        )
        return [RunWarning("learning-unsettled", message)]

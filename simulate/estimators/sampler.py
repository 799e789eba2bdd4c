"""What the samplers of measures share: a pilot that sizes their blocks, and the split of a block in two."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import ceil

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.errors import RareproofError
from simulate import limits
from simulate.estimators.ratios import EndlessStayError, RatioTally, Sample, variances
from simulate.kernels.xoshiro import Stream
from simulate.run.blocks import growing_size
from simulate.run.streams import PILOT_SEED, substream
from simulate.run.tally import Tally

_BLOCK_STEPS, _PILOT_STEPS = 1_000_000, 60_000
#: A run with no stated budget has a million replications, unless they would take more steps than this.
_DEFAULT_STEPS = 500_000_000
#: Unbiased cycles for each biased one, at least and at most. Both keep some, as a pilot can err.
_SHARES = 1 / 16, 16.0


class MeasureSampler(ABC):
    """The pilot has a fixed seed and counts steps, so every run has the same. Its scores are not used."""

    bound: Wide | None = None

    @abstractmethod
    def run_block(self, seed: int, index: int, samples: int) -> Tally: ...

    @cached_property
    def pilot(self) -> Tally:
        total, index = Tally(), 0
        while total.steps < _PILOT_STEPS and not total.cut:
            total += self.pilot_block(index, 3 * total.samples or 2)
            index += 1
        return total

    def pilot_block(self, index: int, samples: int) -> Tally:
        return self.run_block(PILOT_SEED, index, samples)

    @cached_property
    def cost(self) -> float:
        """Steps in one replication."""
        return self.pilot.steps / self.pilot.samples

    @property
    def default_samples(self) -> int:
        return limits.default_samples(_DEFAULT_STEPS / self.cost)

    def prepare(self) -> None:
        self.block_size(0)

    def block_size(self, index: int) -> int:
        full = max(1, int(_BLOCK_STEPS / self.cost))
        return growing_size(index, max(1, full // 64), full)


class RatioSampler(MeasureSampler):
    """A replication is one biased cycle and `share` unbiased ones."""

    @abstractmethod
    def biased(self, stream: Stream, cycles: int) -> Sample: ...

    @abstractmethod
    def plain(self, stream: Stream, cycles: int) -> Sample: ...

    @abstractmethod
    def formula(self, biased: Sequence[Wide], plain: Sequence[Wide]) -> Wide: ...

    @abstractmethod
    def stuck(self) -> RareproofError:
        """What a state with no way out means for this measure."""

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        return self._block(substream(seed, index), samples, ceil(self.share * samples))

    def pilot_block(self, index: int, samples: int) -> Tally:
        return self._block(substream(PILOT_SEED, index), samples, samples)

    def _block(self, stream: Stream, biased: int, plain: int) -> Tally:
        try:
            return RatioTally.of(self.formula, self.biased(stream, biased), self.plain(stream, max(2, plain)))
        except EndlessStayError:
            raise self.stuck() from None

    @property
    def pilot_parts(self) -> tuple[Sample, Sample]:
        assert isinstance(self.pilot, RatioTally)
        return self.pilot.parts

    @cached_property
    def share(self) -> float:
        """For the least variance at a given cost, each sample's size goes as √(variance / cost)."""
        biased, plain = self.pilot_parts
        if not biased.hits:
            return _SHARES[0]
        first, second = variances(self.formula, biased, plain)
        costs = biased.steps * plain.cycles / (plain.steps * biased.cycles)
        best = mpmath.sqrt(second / first * costs) if first else 1
        return float(min(max(best, _SHARES[0]), _SHARES[1]))

    @cached_property
    def cost(self) -> float:
        biased, plain = self.pilot_parts
        return biased.steps / biased.cycles + self.share * plain.steps / plain.cycles

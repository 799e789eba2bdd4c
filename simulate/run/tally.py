"""What a block of replications leaves behind, as plain data that merges without loss.

A tally keeps the mean and the sum of squared deviations from it, and two tallies merge by the
formula of Chan, Golub and LeVeque (1979). No two large sums are ever subtracted, so equal scores
give variance 0, and the exponents have no limit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from asymptotics.algebra.values import Wide

_ZERO = Wide(0)


@dataclass(frozen=True, slots=True)
class Tally:
    #: Whether the scores can be all but equal while a rare outcome scores otherwise.
    may_hide_outcomes: ClassVar[bool] = False

    samples: int = 0
    #: Replications with a score above 0.
    hits: int = 0
    mean: Wide = _ZERO
    #: The sum of (score − mean)² over all replications.
    squares: Wide = _ZERO
    #: Work done, in a unit that does not depend on the machine: transitions taken or links drawn.
    steps: int = 0
    #: Replications that reached the limit on cycle length. Each scored 0.
    cut: int = 0

    @staticmethod
    def of_hits(samples: int, hits: int, mean: Wide, squares: Wide, steps: int, cut: int = 0) -> Tally:
        """From the mean and squared deviations of the hits alone; the other replications scored 0."""
        return Tally(hits, hits, Wide(mean), Wide(squares), steps, cut) + Tally(samples - hits)

    def __add__(self, other: Tally) -> Tally:
        samples = self.samples + other.samples
        mean, squares = _ZERO, self.squares + other.squares
        if samples:
            # From the heavier side, since the other way cancels when zeros swamp a few hits.
            heavy, light = (self, other) if self.samples >= other.samples else (other, self)
            gap = light.mean - heavy.mean
            mean = heavy.mean + gap * light.samples / samples
            squares += gap * gap * (self.samples * other.samples) / samples
        hits, steps, cut = self.hits + other.hits, self.steps + other.steps, self.cut + other.cut
        return Tally(samples, hits, mean, squares, steps, cut)

    @property
    def variance(self) -> Wide:
        """The sample variance of one replication."""
        return self.squares / (self.samples - 1) if self.samples > 1 else _ZERO

"""What a block of replications leaves behind, as plain data that merges without loss.

A tally keeps the mean and the sum of squared deviations from it, and two tallies merge by the
formula of Chan, Golub and LeVeque (1979). No two large sums are ever subtracted, so equal scores
give variance 0, and the exponents have no limit.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from asymptotics.algebra.values import Wide
from simulate import limits

_ZERO = Wide(0)
#: Standard errors, and a relative gap, beyond which two estimates contradict each other.
_APART, _ROUNDING = 5, 1e-9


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

    @property
    def is_linear(self) -> bool:
        """Whether its mean is in proportion to the rare scores, so that few hits do not bias it."""
        return type(self) is Tally

    @property
    def latest(self) -> Tally:
        """The part that the present sampler drew."""
        return self


@dataclass(frozen=True, slots=True, kw_only=True)
class Continued(Tally):
    """A run that one sampler began, as in an earlier release, and another goes on with.

    Both estimate the same value, so their means are weighted by their samples. If the two contradict each
    other, the estimate is the later one's alone. A ratio is left out while its hits are too few for a mean.
    """

    earlier: Tally = field(compare=False)
    later: Tally = field(compare=False)
    #: The independent groups that the earlier samples came in, under splitting.
    repetitions: int = 0

    @staticmethod
    def of(earlier: Tally, later: Tally, repetitions: int = 0) -> Continued:
        whole = Tally.__add__(earlier, later)
        is_rough = not later.is_linear and later.hits < limits.FEW_HITS
        used = earlier if is_rough else later if _contradict(earlier, later) else whole
        squares = used.variance / used.samples * whole.samples * (whole.samples - 1)
        figures = whole.samples, whole.hits, used.mean, squares, whole.steps, whole.cut
        return Continued(*figures, earlier=earlier, later=later, repetitions=repetitions)

    @property
    def is_contradicted(self) -> bool:
        return _contradict(self.earlier, self.later)

    @property
    def latest(self) -> Tally:
        return self.later

    def __add__(self, other: Tally) -> Tally:
        return Continued.of(self.earlier, self.later + other, self.repetitions)

    def __radd__(self, other: Tally) -> Tally:
        return Tally.__add__(other, self)


def _contradict(earlier: Tally, later: Tally) -> bool:
    if later.hits < limits.FEW_HITS:
        return False
    # Few hits may show far too small a variance, or none.
    own = earlier.variance if earlier.hits >= limits.FEW_HITS else max(earlier.variance, later.variance)
    variance = own / earlier.samples + later.variance / later.samples
    return bool((earlier.mean - later.mean) ** 2 > _APART**2 * variance + (_ROUNDING * later.mean) ** 2)

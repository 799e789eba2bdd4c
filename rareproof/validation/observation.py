"""Drawing the runs at one eps, and what they show before any theory is consulted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low, stdev
from time import perf_counter

from asymptotics.algebra.values import Wide
from rareproof.validation.theory import Moments
from simulate.run.confidence import CONFIDENCE, normal_quantile
from simulate.run.runner import Progress, Run, Sampler, pooled, repeat
from simulate.run.streams import derived_seed

#: Runs between two reports of progress. A seed's result depends on it.
_BATCH = 50
#: Each quantity is γ^a · variance^b · cost^c.
_POWERS = {
    "gamma": (1, 0, 0),
    "variance": (0, 1, 0),
    "cost": (0, 0, 1),
    "relative_error": (-1, 0.5, 0),
    "efficiency": (2, -1, -1),
}


class Meter:
    """Counts the finished runs of a sweep that has `runs` in all, and tells `progress`."""

    def __init__(self, progress: Callable[[Progress], None] | None, runs: int) -> None:
        self._progress, self._runs, self._start = progress, runs, perf_counter()
        self.done = self._samples = 0

    def add(self, runs: int, samples_each: int) -> None:
        self.done += runs
        self._samples += runs * samples_each
        if self._progress:
            fraction = min(1.0, self.done / self._runs)
            self._progress(Progress(self._samples, fraction, None, perf_counter() - self._start))


def draw(
    sampler: Sampler, samples: int, runs: int, seed: int, threads: int | None, meter: Meter, confidence: float
) -> Observation:
    """Every run of a validation is drawn here."""
    found: list[Run] = []
    for batch, start in enumerate(range(0, runs, _BATCH)):
        count = min(_BATCH, runs - start)
        found += repeat(sampler, samples, count, derived_seed(seed, batch), threads, confidence)
        meter.add(count, samples)
        if not Observation(found, samples).is_complete:
            break
    return Observation(found, samples)


@dataclass(frozen=True)
class Observation:
    runs: Sequence[Run]
    #: Asked of each run.
    samples: int

    @cached_property
    def is_complete(self) -> bool:
        """If not, a limit cut cycles or runs short, and the runs do not have the scheme's distribution."""
        return all(run.samples == self.samples and not run.tally.cut for run in self.runs)

    @cached_property
    def total(self) -> Run:
        return pooled(self.runs)

    @cached_property
    def values(self) -> Moments:
        return _values(self.total)

    @cached_property
    def each(self) -> list[Moments]:
        return [_values(run) for run in self.runs]

    def typical(self, name: str) -> Wide | None:
        """The median over the runs; None if most of them have no such value."""
        known = [value for run in self.each if (value := getattr(run, name)) is not None]
        return median_low(known) if 2 * len(known) > len(self.runs) else None

    def uncertainty(self, name: str, confidence: float = CONFIDENCE) -> float | None:
        """The half-width over the value from all runs, by the delta method."""
        if not getattr(self.values, name) or len(self.runs) < 2:
            return None
        parts = zip(("gamma", "variance", "cost"), _POWERS[name], strict=True)
        used = [(part, power / getattr(self.values, part)) for part, power in parts if power]
        moves = [float(sum(weight * getattr(run, part) for part, weight in used)) for run in self.each]
        return float(normal_quantile(confidence) * stdev(moves) / len(moves) ** 0.5)

    def covering(self, gamma: Wide, slack: Wide) -> int:
        """The runs whose interval comes within `slack` of γ."""
        intervals = (run.interval for run in self.runs if run.interval)
        return sum(low - slack <= gamma <= high + slack for low, high in intervals)


def _values(run: Run) -> Moments:
    return Moments(run.mean, run.variance, Wide(run.steps) / max(run.samples, 1))

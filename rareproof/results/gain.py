"""The result of classic variance reduction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from asymptotics.algebra.values import counted, show
from rareproof.results import layout
from rareproof.results.estimate import EstimateResult
from rareproof.results.result import widened


@dataclass(frozen=True, repr=False, kw_only=True)
class GainResult(EstimateResult):
    """A mean or a difference, which may be negative. Its `log10` fields are those of absolute values.

    `hits` counts the replications whose score is not 0.
    """

    #: The variance without the method over that with it, at the same number of evaluations. None if the
    #: sample shows no variance without it.
    gain: float | Literal["infinite"] | None
    #: Of the estimate and the ends of its interval, since a value below 1e-308 is 0.0.
    signs: tuple[int, int, int]

    def _subject(self) -> str:
        return self.model

    def _answer(self) -> tuple[str, list[list[str]]]:
        if not (self.interval and self.log10_interval):
            return "Every score was 0", []
        sizes = map(widened, (self.estimate, *self.interval), (self.log10, *self.log10_interval))
        estimate, low, high = (sign * abs(size) for sign, size in zip(self.signs, sizes, strict=True))
        headline = f"{self.measure} ≈ {show(estimate, 6)} ± {show((high - low) / 2, 2)}"
        return headline, [[self._interval_label, f"{show(low, 6)} to {show(high, 6)}"]]

    def _run_rows(self) -> list[list[str]]:
        gain = f"{layout.number(self.gain, 'not measured')}: the variance without it, over that with it"
        return [["gain", gain], ["replications", counted(self.samples)]]

    def _closing(self) -> str:
        return ""

"""The results of `estimate` and `merge`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

from asymptotics.algebra.values import at_eps, counted, show
from asymptotics.analyzer.measures import measure_named
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result, log10, percent, widened
from simulate.run.confidence import CONFIDENCE, as_percent
from simulate.run.summary import Run
from simulate.run.trust import Standing, Trust
from simulate.run.warnings import RunWarning

_SEEDS_SHOWN = 6


@dataclass(frozen=True, repr=False)
class EstimateResult(Result):
    model: str
    measure: str
    eps: Fraction | None = field(metadata=AS_NUMBER)
    method: str
    #: Why the method was chosen, if it was not given.
    choice: str | None
    #: 0.0 below 1e-308, where the `log10` fields still hold the values. Each of those is None for 0.
    estimate: float
    log10: float | None
    #: At `confidence`. None if the sample supports none, or the run is refuted.
    interval: tuple[float, float] | None
    log10_interval: tuple[float | None, float | None] | None
    #: Of one replication: `samples` times the variance of the estimate.
    variance: float
    log10_variance: float | None
    samples: int
    hits: int
    #: Sampling alone.
    seconds: float
    seed: int
    warnings: tuple[RunWarning, ...]
    #: The horizon of the unreliability.
    time: Fraction | None = field(default=None, metadata=AS_NUMBER)
    #: What was assumed in reading the model.
    notes: tuple[str, ...] = ()
    confidence: float = CONFIDENCE
    trust: Trust = "unchecked"
    #: Why, as a clause.
    trust_reason: str | None = None
    #: Certain ones, where they were found on the way. The upper one is infinite if only a lower one was.
    bounds: tuple[float, float] | None = None
    log10_bounds: tuple[float | None, float | None] | None = None
    #: For a saved run, which keeps every bit of the bounds.
    _standing: Standing | None = field(default=None, compare=False)

    @classmethod
    def of(cls, run: Run, standing: Standing | None = None, **others: Any) -> Self:
        """The figures of a run, with the fields that it does not give."""
        interval, bounds = run.interval, standing.certain_bounds if standing else None
        figures: dict[str, Any] = {
            "estimate": float(run.mean),
            "log10": log10(run.mean),
            "interval": interval and (float(interval[0]), float(interval[1])),
            "log10_interval": interval and (log10(interval[0]), log10(interval[1])),
            "variance": float(run.variance),
            "log10_variance": log10(run.variance),
            "samples": run.samples,
            "hits": run.hits,
            "seconds": run.seconds,
            "warnings": run.warnings,
            "confidence": run.confidence,
            "bounds": bounds and (float(bounds.lower), float(bounds.upper)),
            "log10_bounds": bounds and (log10(bounds.lower), log10(bounds.upper)),
        }
        if standing:
            figures |= {"trust": standing.trust, "trust_reason": standing.reason, "_standing": standing}
        return cls(**figures | others)

    def _sections(self) -> Iterator[str]:
        headline, rows = self._answer()
        yield layout.paragraph(self._first_line(headline))
        yield layout.warnings(self.warnings)
        if self.trust == "guaranteed" and self.bounds and self.log10_bounds and not self._is_solved:
            low, high = map(widened, self.bounds, self.log10_bounds)
            rows.append(["certain bounds", f"{show(low, 6)} to {show(high, 6)}"])
        if self.trust_reason and not (self._is_solved or self.trust == "refuted"):
            rows.append(["trust", f"{self.trust}: {self.trust_reason}"])
        rows.append(["method", self.method + (f": {self.choice}" if self.choice else "")])
        if not self._is_solved:
            rows += [
                *self._run_rows(),
                ["variance", f"{show(widened(self.variance, self.log10_variance))} for one replication"],
                ["time", f"{self.seconds:.3g} s"],
                ["seed", self._seeds()],
            ]
        yield layout.columns(rows, wrap_last=True)
        if not self._is_solved:
            yield self._closing()
        yield layout.notes(self.notes)

    def _first_line(self, headline: str) -> str:
        if self.trust == "refuted":
            gave = f"It gave {headline} for {self._subject()}"
            return f"Refuted: this run is wrong, and has no interval. {gave}, but {self.trust_reason}."
        advice = ": it may be far out" if self.trust == "unchecked" and self.hits else ""
        mark = self.trust + ("; read the warnings" if self.warnings else advice)
        return f"{headline} ({mark}) for {self._subject()}"

    @property
    def _is_solved(self) -> bool:
        return self.method == "exact" and self.samples == 1  # A model's own scheme may have that name.

    @property
    def _interval_label(self) -> str:
        return f"{as_percent(self.confidence)} interval"

    def _subject(self) -> str:
        return f"{self.model}{at_eps(self.eps)}"

    def _answer(self) -> tuple[str, list[list[str]]]:
        """The start of the first line, and a row for the interval if there is one."""
        estimate = widened(self.estimate, self.log10)
        name = measure_named(self.measure, self.time).heading
        headline = f"{name} ≈ {show(estimate, 6)}" if self.hits or self._is_solved else "No failure was seen"
        if not (self.interval and self.log10_interval):
            return headline, []
        low, high = map(widened, self.interval, self.log10_interval)
        headline += f" ± {percent(max(high - estimate, estimate - low) / estimate)}" if self.hits else ""
        label = "bounds" if self._is_solved else self._interval_label
        return headline, [[label, f"{show(low, 6)} to {show(high, 6)}"]]

    def _run_rows(self) -> list[list[str]]:
        return [["replications", f"{counted(self.samples)}, of which {counted(self.hits)} failed"]]

    def _seeds(self) -> str:
        return str(self.seed)

    def _closing(self) -> str:
        has_cycles = self.trust != "guaranteed" and self.method != "guided"
        coverage = measure_named(self.measure).coverage if has_cycles else None
        return layout.notes(
            [f"The verdicts of `check` cover the estimator of γ. {coverage}"] if coverage else []
        )


@dataclass(frozen=True, repr=False, kw_only=True)
class MergeResult(EstimateResult):
    """`seconds` is the sum over the jobs, and `seed` is the least of `seeds`."""

    #: One of each for every job, by rising seed.
    files: tuple[str, ...]
    seeds: tuple[int, ...]

    def _run_rows(self) -> list[list[str]]:
        jobs = f"{len(self.files):,} job{'s' * (len(self.files) != 1)}"
        return [["merged from", jobs], *super()._run_rows()]

    def _seeds(self) -> str:
        more = ", …" if len(self.seeds) > _SEEDS_SHOWN else ""
        return ", ".join(map(str, self.seeds[:_SEEDS_SHOWN])) + more

"""The result of `estimate`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

from asymptotics.algebra.values import at_eps, counted, show
from asymptotics.analyzer.measures import measure_named
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result, log10, percent, to_float, widened
from simulate.run.summary import Run
from simulate.run.warnings import RunWarning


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
    #: At 95%. None if the sample supports none.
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

    @classmethod
    def of(cls, run: Run, **others: Any) -> Self:
        """The figures of a run, with the fields that it does not give."""
        interval = run.interval
        figures: dict[str, Any] = {
            "estimate": to_float(run.mean),
            "log10": log10(run.mean),
            "interval": interval and (to_float(interval[0]), to_float(interval[1])),
            "log10_interval": interval and (log10(interval[0]), log10(interval[1])),
            "variance": to_float(run.variance),
            "log10_variance": log10(run.variance),
            "samples": run.samples,
            "hits": run.hits,
            "seconds": run.seconds,
            "warnings": run.warnings,
        }
        return cls(**figures | others)

    def __str__(self) -> str:
        estimate = widened(self.estimate, self.log10)
        name = measure_named(self.measure, self.time).heading
        is_solved = self.method == "exact" and self.samples == 1  # A model's own scheme may have that name.
        headline = f"{name} ≈ {show(estimate, 6)}" if self.hits or is_solved else "No failure was seen"
        rows = []
        if self.interval and self.log10_interval:
            low, high = map(widened, self.interval, self.log10_interval)
            headline += f" ± {percent(max(high - estimate, estimate - low) / estimate)}" if self.hits else ""
            rows.append(["bounds" if is_solved else "95% interval", f"{show(low, 6)} to {show(high, 6)}"])
        if self.warnings:
            headline += " (read the warnings)"
        rows.append(["method", self.method + (f": {self.choice}" if self.choice else "")])
        if not is_solved:
            rows += [
                *self._run_rows(),
                ["variance", f"{show(widened(self.variance, self.log10_variance))} for one replication"],
                ["time", f"{self.seconds:.3g} s"],
                ["seed", self._seeds()],
            ]
        return layout.sections(
            [
                layout.paragraph(f"{headline} for {self.model}{at_eps(self.eps)}"),
                layout.notes((f"[{each.code}] {each.message}" for each in self.warnings), "Warning: "),
                layout.columns(rows, wrap_last=True),
                "" if is_solved else self._closing(),
                layout.notes(self.notes),
            ]
        )

    def _run_rows(self) -> list[list[str]]:
        return [["replications", f"{counted(self.samples)}, of which {counted(self.hits)} failed"]]

    def _seeds(self) -> str:
        return str(self.seed)

    def _closing(self) -> str:
        coverage = measure_named(self.measure).coverage
        return layout.notes(
            [f"The verdicts of `check` cover the estimator of γ. {coverage}"] if coverage else []
        )

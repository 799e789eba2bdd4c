"""The result of `validate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

import mpmath

from asymptotics.algebra.values import Wide, counted, show, wide
from asymptotics.verdicts import Witness
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result, log10, percent, to_float, widened

Outcome: TypeAlias = Literal["confirmed", "sample-too-small", "contradicted", "undecided"]

#: The fields of a point that are comparisons, which are also the keys of `slopes`.
QUANTITIES = {
    "gamma": "γ",
    "variance": "variance",
    "relative_error": "relative error",
    "efficiency": "relative efficiency",
}
_HEADINGS = {
    "gamma": "γ",
    "variance": "Variance of one replication",
    "relative_error": "Relative error of one replication, σ/γ",
    "efficiency": "Relative efficiency, γ²/(σ² × links drawn or searched)",
}


@dataclass(frozen=True)
class Value:
    """A number of any size. Beyond the range of floats only `log10` holds it; that is None for 0."""

    value: float | Literal["infinite"]
    log10: float | None

    @staticmethod
    def of(number: Wide | None) -> Value | None:
        if number is None:
            return None
        return Value("infinite" if mpmath.isinf(number) else to_float(number), log10(number))

    def __str__(self) -> str:
        return self.value if isinstance(self.value, str) else show(widened(self.value, self.log10))


@dataclass(frozen=True)
class Comparison:
    """One quantity at one eps. A field is None where there is no such value."""

    #: The leading term at this eps.
    predicted: Value | None
    exact: Value | None
    #: From all the runs together.
    observed: Value | None
    #: The 95% half-width over `observed`, from the spread of the runs. It knows nothing of unseen paths.
    uncertainty: float | None
    #: The median over single runs: what a user who runs once would see.
    typical: Value | None


@dataclass(frozen=True)
class Coverage:
    """The share of runs whose 95% interval holds γ."""

    #: 0.95 if the scheme is proved to keep its coverage as eps tends to 0.
    predicted: float | None
    #: The least that the exact moments allow at this eps and sample size.
    guaranteed: float | None
    observed: float
    #: For `observed`, at 95%.
    interval: tuple[float, float]


@dataclass(frozen=True)
class Point:
    #: None for a model without eps.
    eps: Fraction | None = field(metadata=AS_NUMBER)
    log10_eps: float | None
    outcome: Outcome
    reason: str
    #: The path or cut that the sample is too small to see, or that a biased scheme never draws.
    witness: Witness | None
    #: In each run.
    samples: int
    #: In all runs.
    hits: int
    gamma: Comparison
    variance: Comparison
    relative_error: Comparison
    #: For networks.
    efficiency: Comparison | None
    #: None without an exact γ.
    coverage: Coverage | None


@dataclass(frozen=True)
class Slope:
    """Of the logarithm of a quantity against that of eps, by least squares."""

    #: The order, which is the slope as eps tends to 0.
    predicted: Fraction | None
    #: Through the exact values at the same points as `observed`.
    exact: float | None
    observed: float | None
    #: The 95% half-width of `observed`.
    uncertainty: float | None


@dataclass(frozen=True, repr=False)
class ValidationResult(Result):
    model: str
    scheme: str
    #: None for a scheme that has none.
    bias: Fraction | None = field(metadata=AS_NUMBER)
    outcome: Outcome
    #: Why, in a sentence.
    summary: str
    #: From the largest eps to the smallest.
    points: tuple[Point, ...]
    #: By quantity. Empty with fewer than two points.
    slopes: Mapping[str, Slope]
    #: At each eps.
    runs: int
    seed: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        scheme = self.scheme + ("" if self.bias is None else f" (bias {show(float(self.bias))})")
        outcome = self.outcome.replace("-", " ")
        return layout.sections(
            [
                layout.paragraph(f"{self.model} under {scheme}: {outcome}. {self.summary}"),
                f"{counted(self.runs)} runs at each ε, seed {self.seed}\n{self._overview()}",
                *(self._table(name) for name in QUANTITIES),
                self._slopes(),
                self._doubts(),
                layout.notes(self.notes),
            ]
        )

    def _doubts(self) -> str:
        """Each reason that the summary does not give, once."""
        places: dict[str, list[str]] = {}
        for point in self.points:
            if point.outcome != "confirmed" and point.reason[1:] not in self.summary:
                places.setdefault(point.reason, []).append(_eps(point))
        return "\n".join(layout.paragraph(f"ε = {', '.join(at)}: {why}", "- ") for why, at in places.items())

    def _overview(self) -> str:
        rows = [["ε", "outcome", "replications a run", "95% intervals that hold γ"]]
        for point in self.points:
            covered = percent(point.coverage.observed) if point.coverage else "–"
            rows.append([_eps(point), point.outcome.replace("-", " "), counted(point.samples), covered])
        return layout.columns(rows)

    def _table(self, name: str) -> str:
        rows = [["ε", "predicted", "exact", "observed", "typical run"]]
        for point in self.points:
            found: Comparison | None = getattr(point, name)
            if found and (found.predicted or found.exact or found.observed):
                spread = f" ± {show(float(f'{100 * found.uncertainty:.2g}'))}%" if found.uncertainty else ""
                observed = _cell(found.observed) + spread
                rows.append(
                    [_eps(point), _cell(found.predicted), _cell(found.exact), observed, _cell(found.typical)]
                )
        return f"{_HEADINGS[name]}\n{layout.columns(rows)}" if rows[1:] else ""

    def _slopes(self) -> str:
        rows = [["", "predicted order", "exact", "observed"]]
        for name, slope in self.slopes.items():
            exact = "–" if slope.exact is None else f"{slope.exact:z.3f}"
            rows.append([QUANTITIES[name], _cell(slope.predicted), exact, fitted_text(slope) or "–"])
        return f"Slopes against ε, log-log\n{layout.columns(rows)}" if self.slopes else ""


def fitted_text(slope: Slope) -> str | None:
    if slope.observed is None or slope.uncertainty is None:
        return None
    return f"{slope.observed:z.3f} ± {max(slope.uncertainty, 0.001):.3f}"


def _eps(point: Point) -> str:
    return "–" if point.eps is None else show(wide(point.eps))


def _cell(value: object) -> str:
    return "–" if value is None else str(value)

"""The result of `validate`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

import mpmath

from asymptotics.algebra.values import Wide, counted, show, wide
from asymptotics.verdicts import Witness
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result, log10, percent, widened, with_bias
from simulate.run.confidence import CONFIDENCE, as_percent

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
        return Value("infinite" if mpmath.isinf(number) else float(number), log10(number))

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
    #: The half-width over `observed`, from the spread of the runs. It knows nothing of unseen paths.
    uncertainty: float | None
    #: The median over single runs: what a user who runs once would see.
    typical: Value | None


@dataclass(frozen=True)
class Coverage:
    """The share of runs whose interval holds γ."""

    #: The confidence, if the scheme is proved to keep its coverage as eps tends to 0.
    predicted: float | None
    #: The least that the exact moments allow at this eps and sample size.
    guaranteed: float | None
    observed: float
    #: For `observed`.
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
    #: The half-width of `observed`.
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
    #: Of every interval and half-width.
    confidence: float = CONFIDENCE

    def _sections(self) -> Iterator[str]:
        scheme = with_bias(self.scheme, self.bias)
        yield layout.paragraph(f"{self.model} under {scheme}: {in_words(self.outcome)}. {self.summary}")
        overview = layout.columns([["ε", *overview_headings(self)], *map(overview_row, self.points)])
        yield f"{counted(self.runs)} runs at each ε, seed {self.seed}\n{overview}"
        for name, heading in _HEADINGS.items():
            if rows := comparison_rows(self.points, name, _rough_percent):
                table = layout.columns([["ε", "predicted", "exact", "observed", "typical run"], *rows])
                yield f"{heading}\n{table}"
        yield self._slopes()
        yield layout.notes(doubts(each for each in self.points if each.reason[1:] not in self.summary), "- ")
        yield layout.notes(self.notes)

    def _slopes(self) -> str:
        rows = [["", "predicted order", "exact", "observed"]]
        for name, slope in self.slopes.items():
            exact, observed = cell(slope.exact, "z.3f"), cell(fitted_text(slope))
            rows.append([QUANTITIES[name], cell(slope.predicted), exact, observed])
        return f"Slopes against ε, log-log\n{layout.columns(rows)}" if self.slopes else ""


def fitted_text(slope: Slope) -> str | None:
    if slope.observed is None or slope.uncertainty is None:
        return None
    return f"{slope.observed:z.3f} ± {max(slope.uncertainty, 0.001):.3f}"


def overview_headings(result: ValidationResult) -> tuple[str, ...]:
    """Those of `overview_row`, after that of ε."""
    return "outcome", "replications a run", f"{as_percent(result.confidence)} intervals that hold γ"


def overview_row(point: Point) -> list[str]:
    covered = percent(point.coverage.observed) if point.coverage else "–"
    return [eps_cell(point.eps), in_words(point.outcome), counted(point.samples), covered]


def comparison_rows(points: Iterable[Point], name: str, share: Callable[[float], str]) -> list[list[str]]:
    """For each point that has this quantity: ε, predicted, exact, observed ± `share`, and typical."""
    rows = []
    for point in points:
        found: Comparison | None = getattr(point, name)
        if found and (found.predicted or found.exact or found.observed):
            observed = cell(found.observed) + (f" ± {share(found.uncertainty)}" if found.uncertainty else "")
            cells = map(cell, (found.predicted, found.exact, observed, found.typical))
            rows.append([eps_cell(point.eps), *cells])
    return rows


def doubts(points: Iterable[Point]) -> list[str]:
    """Each reason why a point is not confirmed, once, with the values of ε that have it."""
    places: dict[str, list[str]] = {}
    for point in points:
        if point.outcome != "confirmed":
            places.setdefault(point.reason, []).append(eps_cell(point.eps))
    return [f"ε = {', '.join(at)}: {reason}" for reason, at in places.items()]


def in_words(outcome: Outcome) -> str:
    return outcome.replace("-", " ")


def eps_cell(eps: Fraction | None) -> str:
    return "–" if eps is None else show(wide(eps))


def cell(value: object, style: str = "") -> str:
    return "–" if value is None else format(value, style)


def _rough_percent(share: float) -> str:
    return f"{show(float(f'{100 * share:.2g}'))}%"

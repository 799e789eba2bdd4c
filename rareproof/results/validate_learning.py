"""The result of `validate` for a method that learns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from math import isinf
from typing import Any, Literal, TypeAlias

from asymptotics.algebra.values import counted, show
from asymptotics.verdicts import Verdict
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result
from rareproof.results.validate import eps_cell
from simulate.run.confidence import CONFIDENCE

Support: TypeAlias = Literal["supported", "rejected", "undecided"]

#: The keys of `observed`.
CLAIMS = {
    "in_expectation": "E[RE²] is bounded",
    "weak": "RE is bounded in probability",
    "strong": "so is its supremum over ε",
    "ratios": "the largest ratio is bounded",
    "useful": "learning is no worse than bfb",
}
#: A bound "in probability" is looked for at this quantile.
QUANTILE = 0.9


@dataclass(frozen=True)
class Evidence:
    outcome: Support
    reason: str
    #: The power of 1/eps with which the quantity grew over the rarer points, and an interval for it.
    growth: float | None = None
    growth_interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Distribution:
    """Over the repetitions. A value may be infinity, which JSON gives as "infinite"."""

    #: In the order of the repetitions, each of which has one seed for every eps.
    values: tuple[float, ...]
    median: float
    #: Nine in ten are at most this.
    upper: float
    largest: float


@dataclass(frozen=True)
class LearningPoint:
    #: None for a model without eps.
    eps: Fraction | None = field(metadata=AS_NUMBER)
    log10_eps: float | None
    #: RE: σ/γ for one replication of a learned scheme.
    relative_error: Distribution
    #: E[RE²].
    mean_square: float
    #: The most that a transition's zero-variance probability is of its learned one. None on a large model.
    largest_ratio: Distribution | None
    #: The RE of balanced failure biasing, which needs no learning. None on a large model.
    bfb: float | None


@dataclass(frozen=True, repr=False)
class LearningValidationResult(Result):
    model: str
    scheme: str
    outcome: Support
    #: Why, in a sentence.
    summary: str
    #: Proved or refuted: every cycle among the up states other than the initial one has positive order.
    cycles: Verdict
    #: Evidence from the repetitions, and no proof.
    observed: Mapping[str, Evidence]
    #: Whether each RE is exact. On a large model it is that of a sample.
    is_exact: bool
    #: From the largest eps to the smallest.
    points: tuple[LearningPoint, ...]
    #: Repetitions of the learning at each eps.
    runs: int
    seed: int
    notes: tuple[str, ...]
    #: Of each `growth_interval`.
    confidence: float = CONFIDENCE

    def to_dict(self) -> dict[str, Any]:
        found = super().to_dict()
        for point in found["points"]:
            for key in ("relative_error", "largest_ratio"):
                point[key] = point[key] and {name: _named(value) for name, value in point[key].items()}
            point["mean_square"] = _named(point["mean_square"])
            point["bfb"] = _named(point["bfb"]) if self.is_exact else None
        return found

    def _sections(self) -> Iterator[str]:
        proved = [[self.cycles.verdict, "every cycle has positive order", self.cycles.reason]]
        observed = [[each.outcome, CLAIMS[name], each.reason] for name, each in self.observed.items()]
        heading = f"{counted(self.runs)} learned schemes at each ε, seed {self.seed}"
        measured = "exact" if self.is_exact else "sampled"
        yield layout.paragraph(f"{self.model} under {self.scheme}: {self.outcome}. {self.summary}")
        yield f"Decided symbolically, which is proof\n{layout.columns(proved, wrap_last=True)}"
        yield f"Observed, which is evidence and not proof\n{layout.columns(observed, wrap_last=True)}"
        yield f"{heading}; RE is their {measured} σ/γ\n{self._table()}"
        yield layout.notes(self.notes)

    def _table(self) -> str:
        rows = [["ε", "median RE", "90%", "largest", "E[RE²]", "bfb's RE", "median ratio", "90%"]]
        for point in self.points:
            error, ratio = point.relative_error, point.largest_ratio
            cells = error.median, error.upper, error.largest, point.mean_square, point.bfb
            ratios = (ratio.median, ratio.upper) if ratio else (None, None)
            rows.append([eps_cell(point.eps), *map(figure, (*cells, *ratios))])
        return layout.columns(rows)


def figure(value: float | None) -> str:
    return "–" if value is None else "infinite" if isinf(value) else show(value, 3)


def _named(value: Any) -> Any:
    """Infinity has become null on its way to JSON."""
    return list(map(_named, value)) if isinstance(value, list) else "infinite" if value is None else value

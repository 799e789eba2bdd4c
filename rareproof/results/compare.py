"""The result of `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from asymptotics.algebra.values import at_eps, counted, show
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result
from simulate.methods.comparison import Candidate
from simulate.run.confidence import CONFIDENCE, as_percent

_SHOWN = ("bre", "bna", "vre", "breff")
_MARKS = {"holds": "yes", "fails": "no", "undecided": "?"}


@dataclass(frozen=True, repr=False)
class CompareResult(Result):
    model: str
    eps: Fraction | None = field(metadata=AS_NUMBER)
    #: What `estimate` uses when it is given no method.
    recommended: str
    reason: str
    #: By rising work.
    schemes: tuple[Candidate, ...]
    #: Why each of the others was left out.
    skipped: Mapping[str, str]
    notes: tuple[str, ...]
    #: Of the ±1% that `work` is for.
    confidence: float = CONFIDENCE

    def _sections(self) -> Iterator[str]:
        yield layout.paragraph(f"Use {self.recommended} for {self.model}{at_eps(self.eps)}: {self.reason}.")
        yield self._table()
        skipped = f"Left out: {', '.join(self.skipped)}; `check --scheme NAME` says why."
        yield layout.notes([*self.notes, skipped] if self.skipped else self.notes)

    @property
    def _work_heading(self) -> str:
        return "work for ±1%" + f" at {as_percent(self.confidence)}" * (self.confidence != CONFIDENCE)

    def _table(self) -> str:
        shown = [name for name in _SHOWN if any(name in each.verdicts for each in self.schemes)]
        rows = [["", "scheme", *shown, "variance as ε → 0", "rel. error", "cost", self._work_heading]]
        for each in self.schemes:
            about = "≈" if each.measured else ""
            rows.append(
                [
                    "→" if each.scheme == self.recommended else "",
                    each.scheme,
                    *(_MARKS.get(each.verdicts.get(name, ""), "-") for name in shown),
                    "biased" if each.verdicts.get("unbiased") == "fails" else str(each.variance),
                    _number(each.relative_error, about),
                    _number(each.cost, about),
                    "-" if each.work is None else about + counted(each.work),
                ]
            )
        if all(each.cost is None for each in self.schemes):
            rows = [row[:-3] for row in rows]
        return layout.columns(rows)


def _number(value: float | str | None, about: str) -> str:
    return "-" if value is None else value if isinstance(value, str) else about + show(value, 3)

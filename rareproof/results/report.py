"""The result of `report`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rareproof.results import layout
from rareproof.results.check import CheckResult
from rareproof.results.estimate import EstimateResult
from rareproof.results.result import Result
from rareproof.results.validate import ValidationResult, in_words


@dataclass(frozen=True, repr=False)
class ReportResult(Result):
    #: The document.
    output: str
    #: The files written beside it. HTML has none.
    figures: tuple[str, ...]
    check: CheckResult
    #: None if it was not asked for, or could not be run.
    validation: ValidationResult | None
    #: What a limit kept out of the report.
    notes: tuple[str, ...]
    #: None if it was not asked for, or could not be had.
    guaranteed: EstimateResult | None = None

    def _sections(self) -> Iterator[str]:
        yield layout.paragraph(f"{self.check.model} under {self.check.scheme}: {self.check.summary}")
        if sweep := self.validation:
            yield layout.paragraph(f"Simulation: {in_words(sweep.outcome)}. {sweep.summary}")
        yield layout.notes(self.notes)
        yield "\n".join(f"Wrote {name}" for name in (*self.figures, self.output))

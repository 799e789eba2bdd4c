"""The result of `report`."""

from __future__ import annotations

from dataclasses import dataclass

from rareproof.results import layout
from rareproof.results.check import CheckResult
from rareproof.results.result import Result
from rareproof.results.validate import ValidationResult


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

    def __str__(self) -> str:
        sweep = self.validation
        return layout.sections(
            [
                layout.paragraph(f"{self.check.model} under {self.check.scheme}: {self.check.summary}"),
                layout.paragraph(f"Simulation: {sweep.outcome.replace('-', ' ')}. {sweep.summary}")
                if sweep
                else "",
                layout.notes(self.notes),
                "\n".join(f"Wrote {name}" for name in (*self.figures, self.output)),
            ]
        )

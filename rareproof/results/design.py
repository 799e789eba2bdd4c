"""The result of `design`."""

from __future__ import annotations

from dataclasses import dataclass, field

from asymptotics.verdicts import TITLES
from rareproof.model.compiling import Model
from rareproof.results import layout
from rareproof.results.check import CheckResult
from rareproof.results.result import Result


@dataclass(frozen=True, repr=False)
class DesignResult(Result):
    goal: str
    #: Whether a scheme was found and proved. If not, `scheme`, `check` and `designed` are None.
    met: bool
    #: The scheme's name in the new model.
    scheme: str | None
    #: How it was built, or why none was.
    description: str
    output: str | None
    #: The analyzer's findings on the model as it was written.
    check: CheckResult | None
    _model: Model | None = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def designed(self) -> Model | None:
        """The model with its new scheme."""
        return self._model

    def __str__(self) -> str:
        if self.check is None:
            headline = f"No scheme was proved to have {TITLES[self.goal]}. {self.description}"
            return layout.sections([layout.paragraph(headline), layout.notes(self.notes)])
        where = f"Wrote {self.output}; use it with --scheme {self.scheme}. " if self.output else ""
        headline = f"Designed a scheme that is proved to have {TITLES[self.goal]}. {where}{self.description}"
        return layout.sections([layout.paragraph(headline), str(self.check), layout.notes(self.notes)])

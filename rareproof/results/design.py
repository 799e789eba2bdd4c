"""The result of `design`."""

from __future__ import annotations

from collections.abc import Iterator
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

    def _sections(self) -> Iterator[str]:
        goal = TITLES[self.goal]
        if self.check is None:
            yield layout.paragraph(f"No scheme was proved to have {goal}. {self.description}")
        else:
            where = f"Wrote {self.output}; use it with --scheme {self.scheme}. " if self.output else ""
            yield layout.paragraph(
                f"Designed a scheme that is proved to have {goal}. {where}{self.description}"
            )
            yield str(self.check)
        yield layout.notes(self.notes)

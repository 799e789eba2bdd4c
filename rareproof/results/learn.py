"""The result of `learn`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from asymptotics.algebra.values import at_eps
from rareproof.model.compiling import Model
from rareproof.results import layout
from rareproof.results.exact import ExactResult
from rareproof.results.learned_estimate import LearningCost
from rareproof.results.result import AS_NUMBER, Result
from simulate.estimators.learning.limits import LEARNERS
from simulate.run.warnings import RunWarning

_NO_VARIANCE = "The model is large, so the scheme's variance was not worked out. `exact` may still find it."


@dataclass(frozen=True, repr=False)
class LearnResult(Result):
    model: str
    method: str
    eps: Fraction | None = field(metadata=AS_NUMBER)
    #: The scheme's name in the new model, and the key that holds it there.
    scheme: str
    form: Literal["weights", "rules"]
    output: str | None
    learning: LearningCost
    #: γ and the scheme's exact variance at `eps`. None on a large model.
    at: ExactResult | None
    seed: int
    warnings: tuple[RunWarning, ...]
    _model: Model = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def learned(self) -> Model:
        """The model with its new scheme."""
        return self._model

    def _sections(self) -> Iterator[str]:
        each = "transition" if self.form == "weights" else "rule"
        headline = (
            f"Learned a weight for each {each} of {self.model}{at_eps(self.eps)} by {LEARNERS[self.method]}"
        )
        headline += " (read the warnings)." if self.warnings else "."
        if self.output:
            use = "it is named" if self.warnings else "use it with --scheme"
            headline += f" Wrote {self.output}; {use} {self.scheme}."
        yield layout.paragraph(headline)
        yield layout.warnings(self.warnings)
        rows = self.at.rows() if self.at else []
        rows += [["learning", str(self.learning)], ["seed", str(self.seed)]]
        yield layout.columns(rows, wrap_last=True)
        yield layout.notes(self.notes if self.at else [_NO_VARIANCE, *self.notes])

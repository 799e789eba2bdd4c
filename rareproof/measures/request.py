"""What `estimate` is asked, how it means to answer, and what comes of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from asymptotics.expressions.conversion import Source
from rareproof.choice import choose
from rareproof.measures.measure import Measure
from rareproof.measures.size import QUICK_STATES
from rareproof.model import Model
from rareproof.schemes import SchemeLike
from rareproof.study import Study, study
from simulate.run.runner import Progress, Run, Sampler, Stop
from simulate.run.warnings import RunWarning


@dataclass(frozen=True)
class Request:
    model: Model
    measure: Measure
    #: None leaves the choice to us.
    method: SchemeLike | None
    eps: Fraction | None
    bias: Source | None = None
    #: None stands for the sampler's default.
    stop: Stop | None = None
    seed: int = 0
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None
    #: The states that may be listed to plan the run.
    most_states: int = QUICK_STATES

    def asks_for(self, name: str) -> bool:
        """Whether the method is the built-in one of that name. The model's own schemes come first."""
        return self.method == name and name not in self.model._schemes and self.model.kind != "network"

    def subject(self) -> tuple[Study, str | None]:
        """The scheme that was asked for, or the one chosen for γ and the reason."""
        if self.method is None:
            return choose(self.model, self.eps, self.bias)
        return study(self.model, self.method, self.bias), None


@dataclass(frozen=True)
class Plan:
    sampler: Sampler
    method: str
    #: Why the method was chosen, if it was not given.
    choice: str | None
    #: The analyzer's warnings about a finished run.
    cautions: Callable[[Run], Sequence[RunWarning]]
    #: Works out, at the user's eps, why the run would mislead or take too long; None if it would not. It is
    #: absent where the model is too large for that.
    flaw: Callable[[], str | None] | None = None


@dataclass(frozen=True)
class Outcome:
    #: With the analyzer's warnings first.
    run: Run
    method: str
    choice: str | None

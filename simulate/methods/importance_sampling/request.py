"""What importance sampling is asked for, and the scheme that draws its failing paths."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from asymptotics.analyzer.choice import SOLVED, quick_choice
from asymptotics.analyzer.markov import QUICK_STATES, MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy, SchemeSource
from asymptotics.errors import LimitError
from asymptotics.measures.weighing import WeighedPaths
from asymptotics.schemes.recipes import SAFE_FLOOR
from asymptotics.schemes.scheme import Crude, Scheme
from simulate.diagnostics.flaws import flaw_in_paths
from simulate.diagnostics.markov import MarkovDiagnosis
from simulate.diagnostics.scales import mixed_scales
from simulate.diagnostics.unseen import assured_by
from simulate.methods.importance_sampling.choice import choose
from simulate.methods.interface import Plan, Problem
from simulate.run.blocks import Sampler
from simulate.run.summary import Run
from simulate.run.warnings import RunWarning

#: The method for the unavailability that draws each failing path by the down time that it leads to.
DOWNTIME = "downtime"
#: The one for the unreliability that draws each by its chance of ending in time.
HORIZON = "horizon"
_BY_MU = "it draws each path by its chance of failing, as solved at this ε, which no simpler scheme matched"


@dataclass(frozen=True)
class Drawing:
    scheme: Scheme
    #: Why it was chosen, if it was not given.
    choice: str | None
    #: None for a scheme that was made for this eps, and so has no verdicts.
    diagnosis: MarkovDiagnosis | None
    #: As in `Plan`.
    flaw: Callable[[], str | None] | None

    def assurance(self, done: Run) -> str | None:
        """That of the estimator of γ."""
        if self.diagnosis is None:
            return "its scheme was solved for at these numbers, which keeps the variance small"
        if isinstance(self.scheme, Crude):
            return "nothing is biased, so its weights are all 1"
        return assured_by(self.diagnosis.relative_variance, done.samples)

    def plan(
        self, request: Request, sampler: Sampler, warnings: Callable[[Run], Sequence[RunWarning]]
    ) -> Plan:
        """A scheme that was solved for at this eps owes nothing to the orders, so it has no mixed scales."""
        scales = (
            mixed_scales(request.model, self.scheme, request.measure, request.eps) if self.diagnosis else []
        )
        return Plan(
            sampler, self.scheme.name, self.choice, lambda done: [*warnings(done), *scales], flaw=self.flaw
        )


@dataclass(frozen=True)
class Request(Problem[MarkovAnalyzer]):
    #: None leaves the choice to us.
    scheme: SchemeSource | None = None
    bias: Fraction | None = None
    #: The states that may be listed to plan the run.
    most_states: int = QUICK_STATES

    def asks_for(self, name: str) -> bool:
        """Whether the scheme is the built-in one of that name. The model's own schemes come first."""
        return self.scheme == name and name not in self.model.schemes

    def study(self) -> tuple[MarkovStudy, str | None]:
        """The scheme that was asked for, or the one chosen for γ and the reason."""
        if self.scheme is None:
            return choose(self.model, self.eps, self.bias)
        return MarkovStudy(self.model, self.scheme, self.bias), None


def drawing(request: Request, paths: WeighedPaths | None) -> Drawing:
    """`paths` are those of the measure, if the model is small enough to list them."""
    is_ours = request.scheme is None and not request.model.is_searched
    if not (paths and (is_ours or request.asks_for(SOLVED)) and paths.means):
        return drawing_under(request, paths, *request.study())
    if is_ours and (found := quick_choice(request.model, request.eps, request.bias)):
        return drawing_under(request, paths, *found)
    return guided(paths, paths.unweighed().scheme(SOLVED, SAFE_FLOOR), _BY_MU if is_ours else None)


def guided(paths: WeighedPaths, scheme: Scheme, choice: str | None) -> Drawing:
    return Drawing(scheme, choice, None, partial(flaw_in_paths, paths, scheme))


def drawing_under(
    request: Request, paths: WeighedPaths | None, study: MarkovStudy, choice: str | None
) -> Drawing:
    flaw = partial(flaw_in_paths, paths, study.scheme) if paths and not request.model.is_searched else None
    return Drawing(study.scheme, choice, MarkovDiagnosis(study, request.eps), flaw)


def too_large_for(method: str) -> LimitError:
    return LimitError(
        f"the method {method} needs a model of at most {QUICK_STATES:,} states; leave out the method"
    )

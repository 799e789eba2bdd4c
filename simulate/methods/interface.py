"""What every method offers, and the one function that runs what it plans."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from asymptotics.activity import doing
from asymptotics.analyzer.measures import Measure
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.explicit.bounds import Bounds
from simulate.diagnostics.known import SOLVE_ERROR, known_bounds
from simulate.run.blocks import Sampler
from simulate.run.confidence import CONFIDENCE
from simulate.run.execution import Origin
from simulate.run.runner import Progress, Stop, run
from simulate.run.summary import IntervalRule, Run, as_probability, summarise
from simulate.run.tally import Tally
from simulate.run.trust import TIGHT, Standing, closest_of, judged
from simulate.run.warnings import RunWarning

#: An analyzer, on the model as it stands at eps, or a user's simulator.
ModelKind = TypeVar("ModelKind", covariant=True)

DEFAULT_SAMPLES = 1_000_000
_BY_THEOREM = "the interval holds at this sample size, with no normal approximation"


@dataclass(frozen=True)
class Problem(Generic[ModelKind]):
    model: ModelKind
    measure: Measure
    eps: Fraction | None


@dataclass(frozen=True)
class Settings:
    """How a run is carried out. Runs that differ only in these estimate the same thing in the same way."""

    #: None stands for the sampler's default.
    stop: Stop | None = None
    seed: int = 0
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None
    #: What began the checkpoint that the run goes on from.
    origin: Origin | None = None
    #: It takes the place of that in `stop`.
    confidence: float = CONFIDENCE


@dataclass(frozen=True)
class Plan:
    """Made before a run, so that a fault in the model is reported before any time is spent."""

    #: None if Ctrl-C came before there was one.
    sampler: Sampler | None
    method: str
    #: Why the method was chosen, if it was not given.
    choice: str | None = None
    #: The warnings about a finished run that its sample cannot give.
    warnings: Callable[[Run], Sequence[RunWarning]] = lambda _: ()
    #: The last word on a run that has those warnings.
    review: Callable[[Run], Run] = lambda done: done
    #: Works out why the run would mislead or take too long at eps, or None if it would not. It is absent
    #: where the model is too large for that.
    flaw: Callable[[], str | None] | None = None
    #: Why the variance is known to be finite or the weights bounded at eps, as a clause. None if neither is.
    assurance: Callable[[Run], str | None] = lambda _: None
    #: An interval `(tally, confidence) -> (low, high)` that holds at any sample size by a theorem, which
    #: makes the run's trust "guaranteed". It replaces the normal one in the summary, the progress and the
    #: stop for a relative error, which then needs no least number of hits. It is asked after every block, so
    #: unless `Settings.stop` fixes the number of samples, it must hold at all sample sizes at once.
    interval: IntervalRule | None = None
    #: Certain bounds on the value that were found while planning.
    bounds: Bounds | None = None
    #: The value, where checking the run solves for it in any case.
    solved: Callable[[Run], Bounds | None] = lambda _: None
    #: What to do instead after this run, or after a limit that left no run. None lets either stand.
    fallback: Callable[[Run | None], Plan | None] = lambda _: None
    #: What the method has to show besides the estimate.
    details: Callable[[Run], object] = lambda _: None
    #: In place of the user's, for a sampler that cannot be run with those.
    settings: Settings | None = None


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """Its fields are its options. They make up a job's identity, and any other option is refused."""

    #: The kinds of model that it can handle, and what is said of any other.
    models: ClassVar[tuple[type, ...]]
    refusal: ClassVar[str] = "{name} is not a method for this kind of model"
    measures: ClassVar[Collection[type[Measure]]]

    #: None leaves the choice to the method.
    name: str | None = None
    bias: Fraction | None = None

    def on(self, model: object) -> Self:
        """With its options read and checked, where that takes the model."""
        return self

    @abstractmethod
    def plan(self, problem: Problem[Any], settings: Settings) -> Plan:
        """For a problem that has passed `check`."""

    def check(self, problem: Problem[Any]) -> None:
        if not isinstance(problem.model, self.models):
            raise InapplicableError(self.refusal.format(name=self.name))
        if type(problem.measure) not in self.measures:
            raise InapplicableError(
                f"{self.name or 'the default method'} cannot estimate the {problem.measure}"
            )


class Outcome(NamedTuple):
    run: Run
    method: str
    choice: str | None
    details: object
    standing: Standing


def estimated(problem: Problem[Any], method: Method, settings: Settings) -> Outcome:
    method.check(problem)
    with doing("preparing the run"):
        plan = method.plan(problem, settings)
    return carried_out(plan, problem, settings)


def carried_out(plan: Plan, problem: Problem[Any], settings: Settings) -> Outcome:
    try:
        done = _drawn(plan, plan.settings or settings, settings.confidence)
    except (LimitError, InapplicableError):
        if not (instead := plan.fallback(None)):
            raise
        return carried_out(instead, problem, settings)
    with doing("checking the run"):
        done = as_probability(done) if problem.measure.is_probability else done
        done = plan.review(replace(done, warnings=(*plan.warnings(done), *done.warnings)))
        instead = plan.fallback(done)
    if instead:
        return carried_out(instead, problem, settings)
    with doing("checking the run"):
        done, standing = _judged(plan, problem, done)
    return Outcome(done, plan.method, plan.choice, plan.details(done), standing)


def _judged(plan: Plan, problem: Problem[Any], done: Run) -> tuple[Run, Standing]:
    assurance, solved = plan.assurance(done), plan.solved(done)
    bounds = solved.widened(SOLVE_ERROR) if solved else plan.bounds
    if plan.interval and done.interval:
        is_certain = not (bounds and bounds.is_estimate)
        return done, Standing(
            "guaranteed" if is_certain else "checked", assurance or _BY_THEOREM, bounds, assurance
        )
    is_interrupted = any(each.code == "interrupted" for each in done.warnings)
    if done.samples and not (bounds and bounds.agree(TIGHT)):
        with suppress(KeyboardInterrupt):  # It must not lose the run.
            found = known_bounds(
                problem.model, problem.measure, problem.eps, bool(assurance) or is_interrupted
            )
            bounds = closest_of([found and found.widened(SOLVE_ERROR), bounds])
    return judged(done, problem.measure, assurance, bounds)


def _drawn(plan: Plan, settings: Settings, confidence: float) -> Run:
    if (sampler := plan.sampler) is None:
        return replace(summarise(Tally(), None, 0.0, confidence=confidence), warnings=())
    stop = settings.stop or Stop(getattr(sampler, "default_samples", DEFAULT_SAMPLES))
    return run(
        sampler,
        replace(stop, confidence=confidence),
        settings.seed,
        settings.threads,
        settings.progress,
        plan.interval,
    )

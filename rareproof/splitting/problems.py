"""What is to be split: a model or a user's simulator, with its measure."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import inf

from asymptotics.errors import InapplicableError, InputError, LimitError, located, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.models.markov import MarkovModel
from rareproof.formats.numbers import read_eps
from rareproof.measures.measure import MEASURES, Measure, read_measure
from rareproof.model import Model
from rareproof.splitting.options import Options
from rareproof.splitting.sharing import check_states_are_separate
from rareproof.splitting.simulator import Simulator, name_of
from simulate.estimators.splitting import limits, walker
from simulate.estimators.splitting.legs import Goal
from simulate.estimators.splitting.model_source import ModelSource
from simulate.estimators.splitting.user_walker import user_source
from simulate.run.warnings import RunWarning


@dataclass(frozen=True)
class Problem:
    name: str
    measure: Measure
    eps: Fraction | None
    source: walker.Source
    #: In words.
    importance: str
    cautions: tuple[RunWarning, ...] = ()


def goal_of(measure: Measure) -> Goal:
    if measure.time is not None and not 1 / limits.RATE_RANGE < measure.time < limits.RATE_RANGE:
        raise LimitError(f"time: for splitting it must be within a factor {limits.RATE_RANGE:g} of 1")
    return Goal(measure.name == "unavailability", inf if measure.time is None else float(measure.time))


def posed(
    subject: Model | Simulator, measure: str, time: Source | None, eps: Fraction | None, options: Options
) -> Problem:
    if not isinstance(subject, Model):
        return _simulator_problem(subject, measure, time, options)
    wanted = read_measure(subject, measure, time)
    source = model_source(subject, eps, goal_of(wanted), options.importance)
    return Problem(subject.name, wanted, eps, source, source.importance)


def model_source(model: Model, eps: Fraction | None, goal: Goal, importance: Source | None) -> ModelSource:
    if not isinstance(model._compiled, MarkovModel):
        raise InapplicableError(
            "splitting follows trajectories, and a network has none; leave out the method"
        )
    with located("importance"):
        function = None if importance is None else expression(importance)
    return ModelSource(model._compiled, eps, goal, function)


def _simulator_problem(simulator: Simulator, name: str, time: Source | None, options: Options) -> Problem:
    if options.importance is not None:
        raise InputError("importance: a simulator has its own, so the method may not give one")
    measure = _simulator_measure(simulator, name, time)
    source, obstacle = user_source(simulator, measure.time is not None)
    if not source.is_compiled:  # A compiled run copies the arrays itself.
        check_states_are_separate(simulator, goal_of(measure).horizon)
    message = f"the simulator's step is compiled, but it ran in Python on one core, because {obstacle}"
    cautions = (RunWarning("not-compiled", message),) if obstacle else ()
    return Problem(name_of(simulator), measure, None, source, "the simulator's own", cautions)


def _simulator_measure(simulator: Simulator, name: str, time: Source | None) -> Measure:
    """One that never starts afresh has no cycles, so its unavailability is that up to `time`."""
    if not isinstance(name, str) or name not in MEASURES:
        raise unknown("measure", name, MEASURES)
    if time is not None:
        if name not in ("unreliability", "unavailability"):
            raise InputError(
                f"a time belongs to the measures unreliability and unavailability, not to {name}"
            )
        with located("time"):
            return Measure(name, read_eps(time))  # Any number above 0.
    if name == "unreliability":
        raise InputError("the measure unreliability is the probability of the event by a time; give the time")
    if not callable(getattr(simulator, "ended", None)):
        raise InputError(
            f"the measure {name} is taken over cycles, so the simulator needs a function ended(state); "
            "without one, ask for the unreliability or the unavailability up to a time"
        )
    return Measure(name)

"""A user's own simulator, which `estimate` takes in place of a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeGuard, runtime_checkable

from asymptotics.analyzer.measures import Measure, measure_named
from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_positive

if TYPE_CHECKING:
    from numpy.random import Generator

_PARTS = ("start", "step", "copy", "importance", "event")


@runtime_checkable
class Simulator(Protocol):
    """Any object with these five functions, Markov or not. A state holds all that its future depends on.

    A sixth, ``ended(state)``, says whether a step has ended a cycle, so that what follows is like a fresh
    start. Without it a measure needs a `time`. If `step` is compiled with numba and the state is a numpy
    array, the whole run is compiled and uses all cores.
    """

    def start(self, rng: Generator, /) -> Any:
        """A new initial state."""

    def step(self, state: Any, rng: Generator, /) -> float:
        """Change the state in place, drawing from `rng` alone. Return the time spent before the change."""

    def copy(self, state: Any, /) -> Any:
        """A state that shares nothing with this one that a step changes."""

    def importance(self, state: Any, /) -> float:
        """Higher where the event is likelier."""

    def event(self, state: Any, /) -> bool:
        """Whether this is a failed state."""


def is_simulator(candidate: object) -> TypeGuard[Simulator]:
    """An object with only some of the functions is refused, with those that it lacks."""
    missing = [name for name in _PARTS if not callable(getattr(candidate, name, None))]
    if missing and not {"step", "importance", "event"} <= set(missing):
        lacking = ", ".join(map(quoted, missing))
        raise InputError(f"a simulator needs the functions {', '.join(_PARTS)}; this one lacks {lacking}")
    return not missing


def name_of(simulator: Simulator) -> str:
    """Its own `name`, or that of its module or class."""
    names = (getattr(simulator, attribute, None) for attribute in ("name", "__name__"))
    return next((name for name in names if isinstance(name, str)), type(simulator).__name__)


def measure_of(simulator: Simulator, name: object, time: Source | None) -> Measure:
    """One that never starts afresh has no cycles, so its unavailability is that up to `time`."""
    measure = measure_named(name)
    if time is not None:
        if not (measure.needs_time or measure.scores_down_time):
            raise InputError(
                f"a time belongs to the measures unreliability and unavailability, not to {name}"
            )
        with located("time"):
            return measure_named(name, read_positive(time))
    if measure.needs_time:
        raise InputError(f"the measure {name} is the probability of the event by a time; give the time")
    if not callable(getattr(simulator, "ended", None)):
        raise InputError(
            f"the measure {name} is taken over cycles, so the simulator needs a function ended(state); "
            "without one, ask for the unreliability or the unavailability up to a time"
        )
    return measure

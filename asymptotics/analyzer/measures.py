"""The measures. Each is a class here, with a row in `markov` to solve it and one in the simulator's
`importance_sampling.measures`. A solver or method that has no row for a measure refuses it by name.

Nothing slow is imported here, so that the command's help can list them.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal, TypeAlias

from asymptotics.errors import unknown

#: How the mean score of a trajectory, and the mean time that it takes, make up a measure.
Form: TypeAlias = Literal["score", "time/score", "score/time"]


@dataclass(frozen=True)
class Measure:
    name: ClassVar[str]
    #: What it is called in a sentence.
    title: ClassVar[str]
    form: ClassVar[Form]
    #: Whether a trajectory scores its time in failed states. Otherwise it scores 1 on entering one, and ends.
    scores_down_time: ClassVar[bool] = False
    needs_time: ClassVar[bool] = False
    #: What a value of 0 means.
    if_zero: ClassVar[str] = "The model cannot fail."
    #: How far the verdicts on γ speak for an estimate of it, if they do not wholly.
    coverage: ClassVar[str | None] = "They do not carry over to this measure."

    #: The horizon. Without one, a trajectory is a cycle.
    time: Fraction | None = None

    @property
    def is_probability(self) -> bool:
        return self.form != "time/score"

    def __str__(self) -> str:
        from asymptotics.algebra.values import show, wide

        return self.title + ("" if self.time is None else f" by time {show(wide(self.time), 7)}")

    @property
    def heading(self) -> str:
        """The same at the start of a line."""
        return str(self).capitalize() if self.title.isascii() else str(self)


class Gamma(Measure):
    name, title, form, coverage = "gamma", "γ", "score", None


class Mttf(Measure):
    name, title, form = "mttf", "mean time to failure", "time/score"
    coverage = "That is the denominator here. The time in a cycle comes from cycles of its own."


class Unavailability(Measure):
    name, title, form = "unavailability", "unavailability", "score/time"
    scores_down_time = True
    if_zero = "The model is never down in the long run."
    coverage = (
        "That draws each cycle here up to its first failure. They do not cover the down time after it, or "
        "the length of a cycle."
    )


class Unreliability(Measure):
    name, title, form = "unreliability", "unreliability", "score"
    needs_time = True
    if_zero = "The model cannot fail by then."
    coverage = "They do not carry over to the unreliability."


MEASURES: dict[str, type[Measure]] = {
    kind.name: kind for kind in (Gamma, Mttf, Unavailability, Unreliability)
}


def measure_named(name: object, time: Fraction | None = None) -> Measure:
    if not isinstance(name, str) or name not in MEASURES:
        raise unknown("measure", name, MEASURES)
    return MEASURES[name](time)

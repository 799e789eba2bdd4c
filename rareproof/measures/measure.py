"""The measure that was asked for, checked against the model."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from asymptotics.algebra.values import show, wide
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import Source
from rareproof.formats.numbers import read_number
from rareproof.model import Model

#: What each is called in a sentence.
MEASURES = {
    "gamma": "γ",
    "mttf": "mean time to failure",
    "unavailability": "unavailability",
    "unreliability": "unreliability",
}


@dataclass(frozen=True)
class Measure:
    name: str = "gamma"
    #: The horizon of the unreliability. No other measure has one.
    time: Fraction | None = None

    def __str__(self) -> str:
        return MEASURES[self.name] + ("" if self.time is None else f" by time {show(wide(self.time), 7)}")

    @property
    def heading(self) -> str:
        """The same at the start of a line."""
        return str(self) if self.name == "gamma" else str(self).capitalize()


def read_measure(model: Model, name: str, time: Source | None) -> Measure:
    if not isinstance(name, str) or name not in MEASURES:
        raise unknown("measure", name, MEASURES)
    if model.kind == "network" and name != "gamma":
        raise InputError(
            f"a network has no time in it, so {quoted(name)} does not apply; its only measure is gamma, the "
            "probability that its terminals are disconnected"
        )
    if name != "unreliability":
        if time is not None:
            raise InputError(f"--time belongs to the measure unreliability, not to {name}")
        return Measure(name)
    if time is None:
        raise InputError("the measure unreliability is the probability of failure by a time; give --time")
    with located("time"):
        horizon = read_number(time)
        if horizon <= 0:
            raise InputError(f"it must be above 0, not {quoted(time)}")
        if horizon.denominator != 1 and model._definition.get("time") == "discrete":
            raise InputError(
                f"this model counts time in steps, so it must be a whole number, not {quoted(time)}"
            )
    return Measure(name, horizon)

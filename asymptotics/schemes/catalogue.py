"""The built-in schemes by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from asymptotics.algebra.quantities import Quantity
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.failure_biasing import FailureBiasing
from asymptotics.schemes.scheme import Crude, Scheme

DEFAULT_BIAS = Fraction(4, 5)


@dataclass(frozen=True)
class Tuning:
    bias: Quantity


SCHEMES: dict[str, Callable[[MarkovModel, Tuning], Scheme]] = {
    "crude": lambda model, tuning: Crude(),
    "fb": lambda model, tuning: FailureBiasing("fb", tuning.bias, balanced=False),
    "bfb": lambda model, tuning: FailureBiasing("bfb", tuning.bias, balanced=True),
}

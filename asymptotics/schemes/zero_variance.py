"""Zero-variance approximation: P′(x, y) ∝ P(x, y)·μ̂(y).

μ̂ approximates the chance μ of failing from y before the cycle returns. It is 1 in failed states and
0 in the initial one. With μ̂ = μ every replication scores γ; with the leading term of μ the relative
error vanishes.

What variance is left then comes from rare runs, so the interval cannot be trusted. A `floor` c cures
that: with μ̂ + c·μ̂(initial) in place of μ̂, a fraction c/(1 + c) of the cycles return and the others
score about (1 + c)·γ. The squared relative error tends to c, and the normal approximation is bounded.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from asymptotics.algebra.quantities import NOTHING, Formulas, Quantity, total
from asymptotics.models.markov import State, Transition
from asymptotics.schemes.scheme import Scheme

Guide: TypeAlias = Literal["least order", "likeliest", "one type", "series"]


@dataclass
class ZeroVarianceApproximation(Scheme):
    name: str
    initial: State
    #: μ̂; in the initial state, the approximation of γ.
    approximation: Callable[[State], Quantity]
    #: What μ̂ is, in words.
    meaning: str
    floor: Quantity = NOTHING
    #: Whether μ̂ is known to have the order of μ in every state, and to come from the paths of that order.
    has_exact_order: bool = True
    is_exact: bool = False
    #: Which built-in μ̂ this is, so that the simulator can work it out in compiled code.
    guide: Guide | None = None

    def __post_init__(self) -> None:
        value = f"(μ̂ + {Formulas()(self.floor)}·γ̂)" if self.floor else "μ̂"
        self.description = (
            f"Each transition is drawn in proportion to its probability times {value} at its target, "
            f"where μ̂ is {self.meaning}."
        )

    @cached_property
    def lift(self) -> Quantity:
        return self.floor and self.floor * self.approximation(self.initial)

    def value(self, state: State) -> Quantity:
        return self.lift if state == self.initial else self.approximation(state) + self.lift

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity] | None:
        weights = [transition.rate * self.value(transition.target) for transition in row]
        return weights if any(weights) else None

    def leading_probabilities(self, steps: Sequence[tuple[State, Quantity]]) -> list[Quantity]:
        """P′ to leading order, for the first steps of all the least-order paths from some state.

        The other transitions add only the floor to the row's leading term, so μ̂ is not needed there.
        """
        whole = total(p * self.approximation(target) for target, p in steps) + self.lift
        return [p * self.value(target) / whole for target, p in steps]

"""A recipe on one model, in exact quantities. This is the definition that every other back end is held to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf
from typing import Any

from asymptotics.algebra.quantities import UNITY, Quantity, total
from asymptotics.algebra.terms import Order
from asymptotics.algebra.wording import formula_text
from asymptotics.models.markov import State, Transition
from asymptotics.schemes.favoured import Favour
from asymptotics.schemes.recipes import FAILURE, FAVOURED, REPAIR, Criterion, Recipe, ValueFunction
from asymptotics.schemes.scheme import Crude, Scheme

_FAVOURED: dict[Criterion, str] = {
    "damaged": "of types that already have a failed unit",
    "closest": "of the types closest to their minimum count",
    "module": "in modules that still work",
    "nearer": "that shorten the distance to a failed state",
}
_MEANINGS: dict[ValueFunction, str] = {
    "likeliest": "the probability of the likeliest path from there to failure",
    "one type": "the sum over component types of the path on which only that type fails",
    "least order": "the probability of all the paths of least order from there to failure",
    "leading term": "the leading term of the chance of failing from there",
    "series": "the sum over the damaged modules of the chance that each fails alone, or any other meanwhile",
    "exact": "the exact chance of failing before the cycle returns",
}
_count = cache(lambda copies: UNITY if copies == 1 else Quantity.of(copies))


@dataclass
class BuiltIn(Scheme):
    """`markov.catalogue` makes one. A function of the model is called only if the recipe needs it."""

    name: str
    recipe: Recipe
    bias: Quantity
    focus: Quantity
    floor: Quantity
    initial: State
    favour: Favour
    #: The fewest failures still needed.
    distance: Callable[[State], Any]
    #: μ̂; in the initial state, γ̂.
    approximation: Callable[[State], Quantity]
    #: Whether P′ ∝ P·μ̂ for a μ̂ that has the order of μ in every state, and comes from paths of that order.
    has_exact_order: bool

    def __post_init__(self) -> None:
        self.is_exact = self.recipe.value == "exact" and self.recipe.is_zero_variance_approximation
        self.is_exact &= not self.floor
        # The other primitives break ties by position, or read a system's types, minimum counts or modules.
        self.respects_symmetry = self.recipe.favoured in (None, "damaged", "nearer")
        self.respects_symmetry &= self.recipe.value in (None, "least order", "leading term", "exact")
        self.description = " ".join(filter(None, (self._biasing_in_words(), self._value_in_words())))

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity] | None:
        sizes = self._sizes(row)
        if not any(sizes):
            return None
        groups = self._groups(state, row) if self.recipe.shares else [REPAIR] * len(row)
        present = frozenset(group for group, size in zip(groups, sizes, strict=True) if size)
        if len(present) == 1:
            return None if all(size is t.rate for size, t in zip(sizes, row, strict=True)) else sizes
        scales = self.shares(present)
        for group in present:
            if self.recipe.shares == "exchanged" and REPAIR in present:
                scales[group] *= total(t.rate for t in row if t.is_failure == (group == REPAIR))
            scales[group] /= total([size for size, own in zip(sizes, groups, strict=True) if own == group])
        return [size * scales[group] for size, group in zip(sizes, groups, strict=True)]

    def _groups(self, state: State, row: Sequence[Transition]) -> list[int]:
        marks = self.favour(state, row) if self.recipe.favoured else [False] * len(row)
        pairs = zip(row, marks, strict=True)
        return [
            REPAIR if not t.is_failure else FAVOURED if is_favoured else FAILURE for t, is_favoured in pairs
        ]

    def shares(self, present: frozenset[int]) -> dict[int, Quantity]:
        """In a row with these groups. An exchanged share is still to be multiplied by the other total."""
        is_biased = self.recipe.shares == "bias" and REPAIR in present
        failures, repairs = (self.bias, self._rest) if is_biased else (UNITY, UNITY)
        if present >= {FAILURE, FAVOURED}:
            return {REPAIR: repairs, FAILURE: failures * (1 - self.focus), FAVOURED: failures * self.focus}
        return {REPAIR: repairs, FAILURE: failures, FAVOURED: failures}

    @cached_property
    def _rest(self) -> Quantity:
        return 1 - self.bias

    def _sizes(self, row: Sequence[Transition]) -> list[Quantity]:
        sizes = [_count(t.copies) if self.recipe.balanced and t.is_failure else t.rate for t in row]
        if self.recipe.by_distance:
            distances = [self.distance(t.target) if t.is_failure else 0 for t in row]
            # A failure after which the cycle cannot fail counts as one step further than any that can.
            beyond = 1 + max((d for d in distances if d != inf), default=0)
            sizes = [s / (1 + min(d, beyond)) if d else s for s, d in zip(sizes, distances, strict=True)]
        if self.recipe.value:
            sizes = [size * self.value(t.target) for size, t in zip(sizes, row, strict=True)]
        return sizes

    @cached_property
    def _lift(self) -> Quantity:
        return self.floor and self.floor * self.approximation(self.initial)

    def value(self, state: State) -> Quantity:
        return self._lift if state == self.initial else self.approximation(state) + self._lift

    def leading_probabilities(self, steps: Sequence[tuple[State, Quantity]]) -> list[Quantity]:
        """If it `has_exact_order`: P′ to leading order, for the first steps of all the least-order paths.

        The other transitions add only the floor to the row's leading term, so μ̂ is not needed there.
        """
        whole = total(p * self.approximation(target) for target, p in steps) + self._lift
        return [p * self.value(target) / whole for target, p in steps]

    def largest_order(self, order: Order, least: Order) -> Order | None:
        recipe = self.recipe
        if (
            recipe.shares != "bias"
            or recipe.value
            or not self._rest
            or (recipe.favoured and not 1 - self.focus)
        ):
            return None
        return 0 if recipe.balanced else order - least

    def _biasing_in_words(self) -> str:
        recipe = self.recipe
        how = "equally" if recipe.balanced else "in their original proportions"
        if recipe.by_distance:
            size = "1" if recipe.balanced else "P"
            how = f"in proportion to {size}/(1 + d), d being the fewest failures still needed"
        if recipe.shares is None:
            is_changed = recipe.balanced or recipe.by_distance
            return f"The failures are weighted {how}, and the repairs by their rates." if is_changed else ""
        share = (
            f"probability {formula_text(self.bias)}"
            if recipe.shares == "bias"
            else "the repairs' original total"
        )
        if recipe.favoured:
            those = f"those {_FAVOURED[recipe.favoured]} get {formula_text(self.focus)}"
            how = f"of which {those}; within a group they share {how}"
        return (
            f"In each state the failures share {share}, {how}; the repairs share the rest in their original "
            "proportions."
        )

    def _value_in_words(self) -> str:
        if self.recipe.value is None:
            return ""
        value = f"(μ̂ + {formula_text(self.floor)}·γ̂)" if self.floor else "μ̂"
        lead = "Each transition is drawn in proportion to its probability times"
        if not self.recipe.is_zero_variance_approximation:
            lead = "Within its group, each transition's weight is multiplied by"
        return f"{lead} {value} at its target, where μ̂ is {_MEANINGS[self.recipe.value]}."


def recipe_of(scheme: Scheme) -> Recipe | None:
    """None for a scheme that has weights of its own."""
    return scheme.recipe if isinstance(scheme, BuiltIn) else Recipe() if isinstance(scheme, Crude) else None

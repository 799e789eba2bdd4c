"""The failure-biasing family.

In a row with both kinds of transition, the failures share `bias` and the repairs share the rest. A
row with one kind keeps its total of 1. Repairs always keep their proportions. So do failures, except
in the balanced forms, where they are made equal. The variants change one step each: how failures are
grouped, how they are weighted, or what the shares are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, Literal, TypeAlias

from asymptotics.algebra.quantities import NOTHING, UNITY, Formulas, Quantity, total
from asymptotics.algebra.terms import Order
from asymptotics.models.markov import State, Transition
from asymptotics.schemes.scheme import Scheme

REPAIR, FAILURE, FAVOURED = range(3)
#: For each transition of a state, whether it is favoured. Only the answers for failures matter.
Favour = Callable[[State, Sequence[Transition]], Sequence[bool]]
Criterion: TypeAlias = Literal["damaged", "closest", "module", "nearer"]


@dataclass
class FailureBiasing(Scheme):
    name: str
    bias: Quantity
    balanced: bool

    def __post_init__(self) -> None:
        how = "equally" if self.balanced else "in their original proportions"
        self.description = f"{self._failures(how)}; the repairs share the rest in their original proportions."

    def _failures(self, how: str) -> str:
        return f"In each state the failures share probability {Formulas()(self.bias)}, {how}"

    @cached_property
    def shares(self) -> tuple[Quantity, Quantity]:
        """What the failures and the repairs get in a row that has both."""
        return self.bias, 1 - self.bias

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity] | None:
        groups, sizes = self._groups(state, row), self._sizes(row)
        totals = {
            g: total([size for size, own in zip(sizes, groups, strict=True) if own == g]) for g in set(groups)
        }
        if len(totals) == 1:
            return None if all(size is t.rate for size, t in zip(sizes, row, strict=True)) else sizes
        shares = self._shares(row, set(totals))
        scale = {group: shares[group] / totals[group] for group in totals}
        return [size * scale[group] for size, group in zip(sizes, groups, strict=True)]

    def _groups(self, state: State, row: Sequence[Transition]) -> list[int]:
        return [FAILURE if transition.is_failure else REPAIR for transition in row]

    def _sizes(self, row: Sequence[Transition]) -> list[Quantity]:
        return [UNITY if self.balanced and t.is_failure else t.rate for t in row]

    def _shares(self, row: Sequence[Transition], groups: set[int]) -> dict[int, Quantity]:
        return {FAILURE: self.shares[0], REPAIR: self.shares[1]}

    def largest_order(self, order: Order, least: Order) -> Order | None:
        if not self.shares[1]:
            return None
        return 0 if self.balanced else order - least


@dataclass
class SelectiveBiasing(FailureBiasing):
    """A favoured group takes the fraction `focus` of the failures' share. An empty group passes it on."""

    focus: Quantity
    favour: Favour
    #: Completes "the failures ...".
    favoured: str
    #: Which built-in `favour` this is, so that the simulator can work it out in compiled code.
    criterion: Criterion | None = None

    def _failures(self, how: str) -> str:
        return (
            f"In each state the failures share probability {Formulas()(self.bias)}, of which those "
            f"{self.favoured} get {Formulas()(self.focus)}; within a group they share {how}"
        )

    def _groups(self, state: State, row: Sequence[Transition]) -> list[int]:
        marks = zip(row, self.favour(state, row), strict=True)
        return [REPAIR if not t.is_failure else FAVOURED if favoured else FAILURE for t, favoured in marks]

    def _shares(self, row: Sequence[Transition], groups: set[int]) -> dict[int, Quantity]:
        return self.group_shares(frozenset(groups))

    def group_shares(self, groups: frozenset[int]) -> dict[int, Quantity]:
        """The shares in a row that has these groups."""
        failures, repairs = self.shares if REPAIR in groups else (UNITY, NOTHING)
        focus = self.focus if groups >= {FAILURE, FAVOURED} else UNITY if FAVOURED in groups else NOTHING
        return {REPAIR: repairs, FAVOURED: failures * focus, FAILURE: failures * (1 - focus)}

    def largest_order(self, order: Order, least: Order) -> Order | None:
        return super().largest_order(order, least) if 1 - self.focus else None


@dataclass
class InverseDistanceBiasing(FailureBiasing):
    """Each failure's size is divided by 1 + d, where d is the fewest failures still needed after it."""

    distance: Callable[[State], Any]

    def _failures(self, how: str) -> str:
        size = "1" if self.balanced else "P"
        return super()._failures(f"in proportion to {size}/(1 + d), d being the fewest failures still needed")

    def _sizes(self, row: Sequence[Transition]) -> list[Quantity]:
        distances = [self.distance(t.target) if t.is_failure else 0 for t in row]
        # A failure after which the cycle cannot fail counts as one step further than any that can.
        beyond = 1 + max((distance for distance in distances if distance != inf), default=0)
        sizes = zip(super()._sizes(row), distances, strict=True)
        return [size / (1 + min(distance, beyond)) if distance else size for size, distance in sizes]


class InverseBiasing(FailureBiasing):
    """Failures and repairs exchange their totals. It has no bias, and it makes repairs rare."""

    def __init__(self, name: str, balanced: bool) -> None:
        super().__init__(name, UNITY, balanced)

    def _failures(self, how: str) -> str:
        return f"In each state the failures share the repairs' original total, {how}"

    def _shares(self, row: Sequence[Transition], groups: set[int]) -> dict[int, Quantity]:
        failures, repairs = (total(t.rate for t in row if t.is_failure == kind) for kind in (True, False))
        return {FAILURE: repairs, REPAIR: failures}

    def largest_order(self, order: Order, least: Order) -> None:
        return None

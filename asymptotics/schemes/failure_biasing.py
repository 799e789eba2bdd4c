"""The failure-biasing family (Lewis and Böhm 1984; Shahabuddin 1994 for the balanced form).

In a row with both kinds of transition, the failures share `bias` and the repairs share the rest. A
row with one kind keeps its total of 1. Repairs always keep their proportions. So do failures, except
in the balanced form, where they are made equal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from asymptotics.algebra.quantities import UNITY, Formulas, Quantity, total
from asymptotics.models.markov import State, Transition
from asymptotics.schemes.scheme import Scheme


@dataclass
class FailureBiasing(Scheme):
    name: str
    bias: Quantity
    balanced: bool

    def __post_init__(self) -> None:
        how = "equally" if self.balanced else "in their original proportions"
        self.description = (
            f"{'Balanced failure' if self.balanced else 'Failure'} biasing: in each state the failures share "
            f"probability {Formulas()(self.bias)} {how}, and the repairs share the rest in theirs."
        )

    @cached_property
    def shares(self) -> tuple[Quantity, Quantity]:
        """What the failures and the repairs get in a row that has both."""
        return self.bias, 1 - self.bias

    def weights(self, state: State, row: Sequence[Transition]) -> list[Quantity] | None:
        sizes = [UNITY if self.balanced and t.is_failure else t.rate for t in row]
        failures = total(size for size, t in zip(sizes, row, strict=True) if t.is_failure)
        repairs = total(size for size, t in zip(sizes, row, strict=True) if not t.is_failure)
        if not (failures and repairs):
            return sizes if self.balanced and failures else None
        per_failure, per_repair = self.shares[0] / failures, self.shares[1] / repairs
        return [
            size * (per_failure if t.is_failure else per_repair) for size, t in zip(sizes, row, strict=True)
        ]

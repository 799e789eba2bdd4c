"""The built-in schemes as data. A recipe is made of four primitives, and a new scheme is one row.

1. *Grouping.* A row's transitions form one group, or are failures and repairs. Some failures may be
   `favoured`, as a third group that takes the fraction `focus` of the failures' share.
2. *Shares.* The failures get `bias` and the repairs the rest, or the two exchange their original totals.
   An empty group passes its share on.
3. *Size within a group.* A transition's size is its rate. A failure's is 1 if the recipe is `balanced`,
   and is divided by 1 + d `by_distance`, where d is the fewest failures still needed after it.
4. *Value function.* Each size is multiplied by μ̂ at its target. μ̂ approximates the chance μ of failing
   before the cycle returns: 1 in failed states, 0 in the initial one. With μ itself every replication
   scores γ, and with its leading term the relative error vanishes.

What variance such a scheme has left comes from rare runs, so its interval cannot be trusted. A `floor` c
cures that. With μ̂ + c·γ̂ in place of μ̂, a fraction c/(1 + c) of the cycles return and the others score about
(1 + c)·γ. The squared relative error tends to c, and the normal approximation is bounded.

`built_in` interprets a recipe on exact quantities, `explicit` on arrays, and the simulator's engines on
floats. A back end that lacks a primitive refuses the recipe, and a more general one takes over.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

DEFAULT_BIAS = DEFAULT_FOCUS = Fraction(4, 5)
SAFE_FLOOR = Fraction(1, 10)
#: The groups.
REPAIR, FAILURE, FAVOURED = range(3)

Criterion: TypeAlias = Literal["damaged", "closest", "module", "nearer"]
ValueFunction: TypeAlias = Literal["likeliest", "one type", "least order", "leading term", "series", "exact"]


@dataclass(frozen=True)
class Recipe:
    #: None leaves the row as one group.
    shares: Literal["bias", "exchanged"] | None = None
    favoured: Criterion | None = None
    balanced: bool = False
    by_distance: bool = False
    value: ValueFunction | None = None
    #: The default, for a recipe with a value function.
    floor: Fraction = Fraction(0)

    def __post_init__(self) -> None:
        assert (self.shares or not self.favoured) and (self.value or not self.floor)

    @property
    def settings(self) -> set[str]:
        """Those that a user may tune."""
        used = {"bias": self.shares == "bias", "focus": self.favoured, "floor": self.value}
        return {name for name, is_used in used.items() if is_used}

    @property
    def looks_ahead(self) -> bool:
        """Whether a row's weights depend on how failure looks from its targets."""
        return self.value is not None or self.by_distance or self.favoured == "nearer"

    @property
    def is_zero_variance_approximation(self) -> bool:
        """Whether P′ ∝ P·μ̂ and no more, which the proofs about such schemes assume."""
        return self.value is not None and self == Recipe(value=self.value, floor=self.floor)


RECIPES = {
    "crude": Recipe(),
    "fb": Recipe("bias"),
    "bfb": Recipe("bias", balanced=True),
    "sfb": Recipe("bias", "damaged"),
    "bsfb": Recipe("bias", "damaged", balanced=True),
    "sfbs": Recipe("bias", "closest"),
    "bsfbs": Recipe("bias", "closest", balanced=True),
    "sfbp": Recipe("bias", "module"),
    "bsfbp": Recipe("bias", "module", balanced=True),
    "dsfb": Recipe("bias", "nearer"),
    "bdsfb": Recipe("bias", "nearer", balanced=True),
    "idsfb": Recipe("bias", by_distance=True),
    "bidsfb": Recipe("bias", balanced=True, by_distance=True),
    "ifb": Recipe("exchanged"),
    "bifb": Recipe("exchanged", balanced=True),
    "zva-path": Recipe(value="likeliest"),
    "zva-types": Recipe(value="one type"),
    "zva": Recipe(value="least order"),
    "zva-safe": Recipe(value="least order", floor=SAFE_FLOOR),
    "zva-series": Recipe(value="series", floor=SAFE_FLOOR),
    "zero-variance": Recipe(value="exact"),
    "zero-variance-safe": Recipe(value="exact", floor=SAFE_FLOOR),
}

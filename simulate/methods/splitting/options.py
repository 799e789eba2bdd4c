"""The options of splitting and of RESTART. Either object can be given to `estimate` as its method."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Literal, TypeAlias

from asymptotics.errors import InputError, LimitError, located, quoted, unknown
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_number
from simulate.estimators.splitting import limits

_LARGEST = 10**300


@dataclass(frozen=True, kw_only=True)
class _Options:
    #: An expression in the model's variables that rises towards failure. Default: the distance to failure.
    importance: Source | None = None
    #: The importances at which trajectories split, rising. Default: a pilot places them.
    levels: Sequence[float] | None = None
    #: Trials that a trajectory becomes at a level: one number, or one for each level. They need not be whole.
    retrials: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        with located("levels"):
            levels = None if self.levels is None else _numbers(self.levels)
            if levels and any(low >= high for low, high in pairwise(levels)):
                raise InputError(
                    "they are values of the importance function, and each must be above the last"
                )
        with located("retrials"):
            retrials = None if self.retrials is None else _numbers(self.retrials)
            if retrials is not None and not (
                retrials and all(1 <= each <= limits.RETRIALS for each in retrials)
            ):
                raise InputError(f"each must be from 1 to {limits.RETRIALS:,}")
            if retrials and len(retrials) > 1 and (levels is None or len(levels) != len(retrials)):
                raise InputError("give one number, or give the levels and one number for each")
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "retrials", retrials)


@dataclass(frozen=True, kw_only=True)
class Splitting(_Options):
    """Multilevel splitting. What is left out is set by a pilot run."""

    name: ClassVar[str] = "splitting"
    #: Fixed effort shares its trajectories among a level's entrance states evenly, or at random.
    variant: Literal["fixed-effort", "fixed-effort-random", "fixed-splitting"] = "fixed-effort"
    #: Trajectories from the start in one repetition; under fixed effort, at every other level too.
    effort: int | None = None
    #: Whether most trajectories that fall back are dropped, and the rest given their weight.
    roulette: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variant not in limits.VARIANTS:
            raise unknown("variant", self.variant, limits.VARIANTS)
        if self.retrials is not None and self.variant != "fixed-splitting":
            raise InputError(
                'retrials: fixed effort has none; give the effort, or the variant "fixed-splitting"'
            )
        if not isinstance(self.roulette, bool):
            raise InputError(f"roulette: it must be True or False, not {quoted(self.roulette)}")
        if self.effort is not None:
            object.__setattr__(self, "effort", _whole("effort", self.effort, 1, limits.EFFORT))


@dataclass(frozen=True, kw_only=True)
class Restart(_Options):
    """RESTART. What is left out is set by a pilot run."""

    name: ClassVar[str] = "restart"
    #: How many levels lower than it began a retrial ends.
    hysteresis: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "hysteresis", _whole("hysteresis", self.hysteresis, 0, limits.LEVELS))


Options: TypeAlias = Splitting | Restart
SPLITTERS: dict[str, type[Options]] = {kind.name: kind for kind in (Splitting, Restart)}


def _numbers(given: Any) -> tuple[float, ...]:
    found: list[float] = []
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if len(found) == limits.LEVELS:
            raise LimitError(f"there may be at most {limits.LEVELS:,}")
        if abs(number := read_number(item)) > _LARGEST:
            raise InputError(f"{quoted(item)} is too large")
        found.append(float(number))
    return tuple(found)


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, numbers.Real) or not least <= float(value) <= most or value % 1:
        raise InputError(f"{name}: it must be a whole number from {least} to {most:,}, not {quoted(value)}")
    return int(float(value))

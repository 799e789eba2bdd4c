"""What a run of splitting shows besides its estimate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from asymptotics.algebra.values import Wide

if TYPE_CHECKING:
    from simulate.estimators.splitting.findings import Level


class SplittingDetails(NamedTuple):
    variant: str
    #: In words.
    importance: str
    effort: int
    pilot_steps: int
    repetitions: int = 0
    hits: int = 0
    main_steps: int = 0
    retrial_steps: int = 0
    levels: Sequence[Level] = ()
    #: An importance, the chance of reaching it, and the relative half-width of that.
    tail: Sequence[tuple[float, Wide, float | None]] = ()
    gain: Wide | None = None
    theoretical_gain: Wide | None = None

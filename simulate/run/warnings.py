"""Every warning that a run can carry. A test holds the manual's tables to this list."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

#: Why a run stopped before it had done what was asked. Its tally cannot show that.
Ending: TypeAlias = Literal["interrupted", "time-limit", "sample-limit"]
#: What a tally shows by itself, and so what a merged tally shows afresh.
OfSample: TypeAlias = Literal["no-hits", "few-hits", "equal-scores", "cycle-limit"]
_OfScheme: TypeAlias = Literal[
    "biased", "infinite-variance", "no-bre", "paths-unseen", "cuts-unseen", "variance-unseen", "cannot-fail",
    "exact", "unchecked", "times-unchecked", "mixed-scales", "not-rare", "renewal-error", "refuted",
]  # fmt: skip
_OfSplitting: TypeAlias = Literal[
    "poor-importance", "indivisible-step", "died-out", "explosion", "overrun", "pilot-limit", "not-compiled"
]
_OfLearning: TypeAlias = Literal["learning-unsettled", "poor-basis", "heavy-tail", "means-disagree"]
_OfGuides: TypeAlias = Literal["not-settled", "rough-guide"]
Code: TypeAlias = Literal[Ending, OfSample, _OfGuides, _OfScheme, _OfSplitting, _OfLearning]


@dataclass(frozen=True, slots=True)
class RunWarning:
    code: Code
    message: str

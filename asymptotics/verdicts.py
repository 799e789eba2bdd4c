"""What an analysis concludes: verdicts, the witnesses against a property, and hypotheses checked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal


@dataclass(frozen=True)
class Witness:
    """Why a property fails: a path (perhaps with a cycle on it) or, in a network, a cut."""

    #: States from the initial one to a failed one.
    path: tuple[str, ...] | None = None
    #: The orders of the path's probability in the model and under the scheme; no k if it is never drawn.
    m: Fraction | None = None
    k: Fraction | None = None
    #: States round a cycle, the first repeated at the end.
    cycle: tuple[str, ...] | None = None
    #: Links, each by its two ends, whose failure disconnects the terminals.
    cut: tuple[tuple[str, str], ...] | None = None

    def __str__(self) -> str:
        if self.cut is not None:
            return "cut " + (", ".join(f"{a}–{b}" for a, b in self.cut) or "of no links")
        if self.cycle:
            return f"cycle {_route(self.cycle)}"
        return f"path {_route(self.path or ())}"


def _route(states: tuple[str, ...]) -> str:
    if len(states) > 12:
        states = (*states[:6], f"({len(states) - 9} more)", *states[-3:])
    return " → ".join(states)


@dataclass(frozen=True)
class Verdict:
    verdict: Literal["holds", "fails", "undecided"]
    #: One sentence that a person can act on.
    reason: str
    witness: Witness | None = None
    #: If the verdict depends on a symbol: the values for which the property holds.
    condition: str | None = None

    @property
    def holds(self) -> bool:
        return self.verdict == "holds"

    @property
    def fails(self) -> bool:
        return self.verdict == "fails"


def holds(reason: str) -> Verdict:
    return Verdict("holds", reason)


def fails(reason: str, witness: Witness) -> Verdict:
    return Verdict("fails", reason, witness)


def undecided(reason: str) -> Verdict:
    return Verdict("undecided", reason)


@dataclass(frozen=True)
class Hypothesis:
    """Something that a theorem assumes, and whether this model and scheme meet it."""

    name: str
    statement: str
    holds: bool
    #: Where it breaks, if it does.
    detail: str = ""


TITLES = {
    "unbiased": "unbiased",
    "finite_variance": "finite variance",
    "bre": "bounded relative error",
    "vre": "vanishing relative error",
    "bna": "bounded normal approximation",
    "asymptotically_optimal": "asymptotic optimality",
    "mean_well_estimated": "mean well estimated",
    "variance_well_estimated": "variance well estimated",
    "breff": "bounded relative efficiency",
}


def as_clause(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:].removesuffix(".")


def show_links(links: Iterable[tuple[str, str]]) -> str:
    return show_first((f"{a}–{b}" for a, b in links), 12)


def show_first(items: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """A list in a sentence, with a count in place of all but the first few."""
    listed = list(items)
    return separator.join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")

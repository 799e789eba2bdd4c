"""What `check` tells a network's planner: its dominant cuts, and the links to improve first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from asymptotics.algebra.values import at_eps
from asymptotics.analyzer.leading_term import LeadingTerm
from asymptotics.verdicts import show_links
from rareproof.results import layout
from rareproof.results.result import percent

#: Links, each by its two ends.
Links: TypeAlias = tuple[tuple[str, str], ...]

SHOWN_SHARES = 10


@dataclass(frozen=True)
class DominantCut:
    """Links that disconnect the terminals if all fail, with none to spare and with the order of γ."""

    links: Links
    #: Their positions in the model's list of links, which tell parallel links apart.
    indices: tuple[int, ...]
    probability: LeadingTerm
    #: The limit of that probability over γ, if the coefficient of γ is known.
    share: float | None


@dataclass(frozen=True)
class LinkShare:
    """The fraction of γ that would go if this link never failed. A share is None beyond a limit."""

    link: tuple[str, str]
    index: int
    #: As eps tends to 0, and at the eps given.
    share: float | None
    share_at_eps: float | None


def cut_section(cuts: Sequence[DominantCut]) -> str:
    if not cuts:
        return ""
    rows = [[str(cut.probability), shown_share(cut.share), show_links(cut.links)] for cut in cuts]
    return f"Dominant cuts\n{layout.columns([['probability', 'of γ', 'links'], *rows], wrap_last=True)}"


def share_table(shares: Sequence[LinkShare], eps: Fraction | None) -> list[list[str]]:
    """A heading and the largest shares, without the columns that are unknown."""
    rows = [["link", "index", "as ε → 0", at_eps(eps).strip()]]
    rows += [
        [show_links((each.link,)), str(each.index), shown_share(each.share), shown_share(each.share_at_eps)]
        for each in shares[:SHOWN_SHARES]
    ]
    known = (True, True, shares[0].share is not None, shares[0].share_at_eps is not None)
    return [[cell for cell, is_known in zip(row, known, strict=True) if is_known] for row in rows]


def share_section(shares: Sequence[LinkShare], eps: Fraction | None) -> str:
    if not shares:
        return ""
    more = len(shares) - SHOWN_SHARES
    return (
        "Share of γ that would go if a link never failed\n"
        + layout.columns(share_table(shares, eps))
        + (f"\n  and {more:,} more with no greater share, which --json lists" if more > 0 else "")
    )


def shown_share(share: float | None) -> str:
    return "" if share is None else percent(share)

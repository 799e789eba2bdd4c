"""What `check` says of a network: the answer in a sentence, the dominant cuts and the links' shares of γ."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.terms import Term
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from rareproof.results.exact import ExactResult
from rareproof.results.leading_term import public_term
from rareproof.results.network import DominantCut, LinkShare
from rareproof.results.result import at_eps
from rareproof.study.network import NetworkStudy


def network_summary(subject: NetworkStudy, at: ExactResult | None) -> str:
    """For a network that can fail."""
    found = subject.analysis
    assert found.gamma is not None
    bre, breff = found.properties["bre"], found.properties["breff"]
    if found.variance is None:
        return "it is exact. Every replication scores γ itself."
    if subject.name == "rvr-split":
        return (
            "it can be trusted. Its accuracy and its interval's coverage hold up however rare failures get."
        )
    if found.gamma.order == 0:
        if at and at.relative_error is not None:
            return "failure is not rare in ε, so go by the exact relative error rather than by the verdicts."
        return "failure is not rare in ε, so the verdicts say nothing about the cost of a run."
    if subject.scores_indicator:
        words = {"holds": "it can be trusted", "fails": "it breaks down as failures get rarer"}
        return f"{words.get(breff.verdict, 'undecided')}. {breff.reason}"
    if not bre.holds:
        return f"{'do not trust it' if bre.fails else 'undecided'}. {bre.reason}"
    return (
        "the estimate stays accurate, but be wary of its interval. The variance may come from draws too rare "
        "for a run to contain; estimate warns when it does, and rvr-split has no such fault."
    )


class Weaknesses(NamedTuple):
    cuts: tuple[DominantCut, ...] = ()
    #: Largest first. A link with no share is left out.
    shares: tuple[LinkShare, ...] = ()
    notes: tuple[str, ...] = ()


def weaknesses(network: Network, gamma: Term, eps: Fraction | None) -> Weaknesses:
    from asymptotics.network.dominant import dominant_cuts
    from asymptotics.network.shares import leading_shares, shares_at

    found, is_all = dominant_cuts(network)
    cuts = tuple(
        DominantCut(
            tuple(map(network.named_ends, links)),
            links,
            public_term(chance),
            None if gamma.coefficient is None else float(ball(chance.coefficient / gamma.coefficient)),
        )
        for links, chance in found
    )
    notes = [] if is_all else ["There may be more dominant cuts than are listed, but none is likelier."]
    in_limit = here = None
    try:
        in_limit = leading_shares(network, gamma.order)
    except LimitError as error:
        notes.append(f"The links' shares of γ as ε → 0 were not computed: {error}.")
    if eps is not None:
        with suppress(LimitError):
            here = shares_at(network, eps)
        if here is None and in_limit is not None:
            notes.append(f"The network is too large for the links' shares{at_eps(eps)}.")
    shares = [
        LinkShare(network.named_ends(link), link, _share(in_limit, link), _share(here, link))
        for link in {**(in_limit or {}), **(here or {})}
    ]
    shares.sort(key=lambda each: (-(each.share_at_eps or 0), -(each.share or 0), each.index))
    return Weaknesses(cuts, tuple(shares), tuple(notes))


def _share(shares: dict[int, float] | None, link: int) -> float | None:
    return None if shares is None else shares.get(link, 0.0)

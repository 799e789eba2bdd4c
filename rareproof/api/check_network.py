"""What `check` says of a network: the dominant cuts and the links' shares of γ."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from asymptotics.activity import doing
from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import at_eps
from asymptotics.analyzer.leading_term import public_term
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from rareproof.results.check import CheckResult
from rareproof.results.network import DominantCut, LinkShare


class Weaknesses(NamedTuple):
    cuts: tuple[DominantCut, ...] = ()
    #: Largest first. A link with no share is left out.
    shares: tuple[LinkShare, ...] = ()
    notes: tuple[str, ...] = ()


@doing("finding the dominant cuts")
def _weaknesses(network: Network, gamma: Term, there: Network, eps: Fraction | None) -> Weaknesses:
    """`there` is the network as it stands at `eps`."""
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
            here = shares_at(there, eps)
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


def with_weaknesses(result: CheckResult, subject: NetworkStudy, eps: Fraction | None) -> CheckResult:
    if subject.analysis.gamma is None:
        return result
    weak = _weaknesses(subject.network, subject.analysis.gamma, subject.there(eps).network, eps)
    return replace(
        result,
        trees=subject.trees,
        cuts=weak.cuts,
        link_shares=weak.shares,
        notes=(*result.notes, *weak.notes),
        _eps=eps,
    )

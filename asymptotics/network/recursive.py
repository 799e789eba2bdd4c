"""Verdicts on `rvr`, `rvr-path` and `zva`.

Let γ = Θ(ε^r). A replication costs between two constants, so bre, breff and asymptotic optimality all say
that E[Z²] has order 2r, and vre that its leading term is that of γ². Where the recursion can be followed,
the verdicts come from that leading term. Elsewhere these facts decide what they can.

1. `zva` has bre on every network (L'Ecuyer, Rubino, Saggadi and Tuffin, 2011). With q and p a link's
   chances, γ̂ = max(q·γ̂_down, γ̂_up) and γ̂_up ≤ γ̂_down, so q·γ̂_down + p·γ̂_up is between γ̂ and 2γ̂. The score
   is the first γ̂ times these m ratios, and so at most 2^m·γ.
2. `zva` has vre if every link has positive order and one cut alone has order r. Each link then takes its
   state in that cut with a probability that tends to 1, every ratio tends to 1, and Z/γ is bounded.
3. `rvr` and `rvr-path` score at most 1, so they have bre if r = 0, and vre if γ tends to 1.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import prod
from typing import NamedTuple

from asymptotics.algebra.coefficients import ONE, sign, simplest
from asymptotics.algebra.quantities import UNITY
from asymptotics.algebra.terms import UNIT_TERM, Order, Term
from asymptotics.algebra.wording import eps_power
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import crude, limits
from asymptotics.network.leading import LeadingFailure, likeliest_among
from asymptotics.network.moments import RecursionGraph, raw_moments
from asymptotics.network.probabilities import Chances, uncertain_part
from asymptotics.network.reduced import leading_weights, nominal_weights, reduced, reduced_in_limit
from asymptotics.network.results import PROPERTIES, NetworkAnalysis, Variance
from asymptotics.network.second_moment import SecondMoment, SecondMomentSearch
from asymptotics.verdicts import Hypothesis, Verdict, fails, holds, undecided


class _KnownTerms(NamedTuple):
    variance: Variance = "undecided"
    #: None for what is not known.
    bounded: bool | None = None
    vanishing: bool | None = None
    #: Whether that comes from the leading term of E[Z²], and otherwise the limit that was met.
    is_followed: bool = False
    obstacle: str = ""


def judge(method: str, network: Network, failure: LeadingFailure) -> NetworkAnalysis:
    if (solved := solved_by_reductions(network, failure)) is not None:
        return solved
    assert failure.gamma is not None
    gamma, analysis = failure.gamma, crude.judge(network, failure)
    known, found = _by_plan(method, network), None
    if method != "zva" and gamma.order and not known.bounded:
        with suppress(LimitError):
            found = SecondMomentSearch(network, gamma.order, method == "rvr-path").run()
            known = known if known.is_followed else _by_search(found, gamma, known.obstacle)
    hypotheses = [
        Hypothesis(
            "followed",
            "The recursion is small enough for the leading term of its second moment to be computed.",
            known.is_followed,
            "" if known.is_followed else known.obstacle,
        )
    ]
    if method == "zva":
        hypotheses.append(_single_cut(network, failure))
        known = known._replace(bounded=True, vanishing=hypotheses[-1].holds or known.vanishing)
    elif gamma.order == 0:
        is_certain = failure.reliability is not None and failure.reliability.order > 0
        known = known._replace(bounded=True, vanishing=is_certain or known.vanishing)
    cut = likeliest_among(network, found.links) if found and found.links else failure.cut
    variance = known.variance
    return replace(
        analysis,
        variance=variance,
        properties=_properties(method, network, gamma.order, known, cut, found),
        hypotheses=(*analysis.hypotheses, *hypotheses),
        efficiency_order=simplest(2 * gamma.order - variance.order) if isinstance(variance, Term) else None,
    )


def solved_by_reductions(network: Network, failure: LeadingFailure) -> NetworkAnalysis | None:
    """The analysis of any method that starts with the reductions, if they leave nothing to draw."""
    if failure.gamma is not None and reduced_in_limit(network).chances:
        return None
    analysis = replace(crude.judge(network, failure), variance=None, efficiency_order=None)
    if failure.gamma is None:
        return analysis
    reason = "Series-parallel reductions leave nothing to draw, so every replication scores γ exactly."
    return replace(
        analysis, properties=unless_common(dict.fromkeys(PROPERTIES, holds(reason)), failure.gamma.order)
    )


def unless_common(properties: dict[str, Verdict], order: Order) -> dict[str, Verdict]:
    return properties if order else properties | {"asymptotically_optimal": crude.NEEDS_RARITY}


def _by_plan(method: str, network: Network) -> _KnownTerms:
    limit = reduced_in_limit(network)
    try:
        weights = leading_weights(limit) if method == "zva" else nominal_weights(limit)
        plan = RecursionGraph(method, limit, weights)
        if not plan.is_random:
            return _KnownTerms(None, True, True, True)
        known = _by_moments(*raw_moments(plan.steps(limit, UNIT_TERM), 2))
    except LimitError as error:
        return _KnownTerms(obstacle=str(error))
    if known.vanishing and plan.size <= limits.SERIES_STEPS:
        with suppress(LimitError):
            return known._replace(variance=_by_series(method, network, plan))
    return known


def _by_moments(gamma: Term, second: Term) -> _KnownTerms:
    if second.order < 2 * gamma.order:
        return _KnownTerms(second, False, False, True)
    excess = second.coefficient - gamma.coefficient * gamma.coefficient
    if sign(excess):
        return _KnownTerms(Term(second.order, excess), True, False, True)
    return _KnownTerms("undecided", True, True, True)


def _by_series(method: str, network: Network, plan: RecursionGraph) -> Variance:
    """The variance when its leading terms cancel."""
    graph, links = uncertain_part(network), network.links
    exact = reduced(graph, {i: Chances(links[i].failure, links[i].success) for i in graph.ends}, UNITY)
    downs = {chance.down for chance in exact.chances}
    if method == "zva" and len(downs) > 1 and any(down.operator != "monomial" for down in downs):
        return "undecided"  # Later terms may choose between cuts that the leading terms tie.
    mean, second = raw_moments(plan.steps(exact, UNITY), 2)
    variance = second - mean * mean
    return variance.term if variance else None


def _by_search(found: SecondMoment, gamma: Term, obstacle: str) -> _KnownTerms:
    if found.term is not None and (found.most < 2 * gamma.order or gamma.coefficient is not None):
        return _by_moments(gamma, found.term)
    if found.most < 2 * gamma.order:
        variance: Variance = Term(found.most, None) if found.least == found.most else "undecided"
        return _KnownTerms(variance, False, False, obstacle=obstacle)
    return _KnownTerms(bounded=found.least == found.most or None, obstacle=obstacle)


def _single_cut(network: Network, failure: LeadingFailure) -> Hypothesis:
    assert failure.gamma is not None
    is_single = False
    if failure.gamma.coefficient is not None and all(
        network.links[link].failure.order > 0 for link in uncertain_part(network).relevant().ends
    ):
        own = prod((network.links[link].failure.coefficient for link in failure.cut), start=ONE)
        with suppress(LimitError):
            is_single = not sign(failure.gamma.coefficient - own)
    statement = "Every link that matters has positive order, and one cut alone has the order of γ."
    return Hypothesis("single_cut", statement, is_single)


def _properties(
    method: str,
    network: Network,
    order: Order,
    known: _KnownTerms,
    cut: tuple[int, ...],
    found: SecondMoment | None,
) -> dict[str, Verdict]:
    witness = crude.cut_witness(network, cut)
    unknown = undecided(
        f"No theorem covers {method} on this network, and {known.obstacle or 'a limit was met'}."
    )
    if known.bounded is None:
        return dict.fromkeys(PROPERTIES, unknown)
    if not known.bounded:
        if isinstance(known.variance, Term):
            growth = f"as 1/{eps_power(2 * order - known.variance.order)}"
        else:
            assert found is not None
            growth = f"at least as 1/{eps_power(2 * order - found.most)}"
        reason = (
            f"{method} reaches some likely cuts only after a rare draw, so the number of replications needed "
            f"grows {growth}, and a shorter run shows too small a variance; use the method rvr-split."
        )
        return dict.fromkeys(PROPERTIES, fails(reason, witness))
    if method == "zva":
        why = "No score exceeds a constant times γ"
    else:
        why = "The second moment has the order of γ²" if order else "γ does not tend to 0 with ε"
    bounded = holds(f"{why}, so the replications and the work for a given accuracy stay bounded.")
    vanishing = unknown
    if known.vanishing:
        vanishing = holds("The second moment has the leading term of γ², so the relative error tends to 0.")
    elif known.vanishing is not None:
        vanishing = fails(
            "Likely draws differ in their scores, so the relative error settles above 0.", witness
        )
    return unless_common(dict.fromkeys(PROPERTIES, bounded) | {"vre": vanishing}, order)

"""The outcome of a whole sweep, in one sentence."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile

from asymptotics.algebra.values import at_eps, show, wide
from asymptotics.algebra.wording import eps_power
from rareproof.results.validate import Point
from rareproof.validation.judging import Judgement
from rareproof.validation.theory import Theory


def conclude(theory: Theory, points: Sequence[Point], in_the_limit: Sequence[Judgement]) -> Judgement:
    """The worst outcome wins."""
    outcomes = {point.outcome for point in points}
    if "contradicted" in outcomes:
        return _at(next(point for point in points if point.outcome == "contradicted"))
    for judgement in in_the_limit:
        if judgement.outcome == "contradicted":
            return judgement
    if "sample-too-small" in outcomes:
        return _too_small(theory, points)
    for judgement in in_the_limit:
        if judgement.outcome != "confirmed":
            return judgement
    confirmed = [point for point in points if point.outcome == "confirmed"]
    if confirmed:
        return Judgement("confirmed", _confirmation(theory, confirmed))
    if in_the_limit:
        return in_the_limit[0]
    if theory.obstacle and theory.predicted(points[-1].eps).gamma is None:
        return Judgement("undecided", f"There is nothing to compare the runs with: {theory.obstacle}.")
    return _at(points[-1])


def _too_small(theory: Theory, points: Sequence[Point]) -> Judgement:
    """A bias is plainest at the largest eps, and unseen paths at the smallest."""
    small = [point for point in points if point.outcome == "sample-too-small"]
    confirmed = list(takewhile(lambda point: point.outcome == "confirmed", points))
    if theory.is_biased or not confirmed:
        return _at(small[0 if theory.is_biased else -1])
    failure = _failure(theory)
    what = f"The scheme's failure ({failure}) is" if failure else "The predictions are"
    return _at(small[-1], f"{what} borne out{_span(confirmed)}, but at")


def _span(points: Sequence[Point]) -> str:
    first, last = points[0].eps, points[-1].eps
    if first and last and first != last:
        return f" from ε = {show(wide(first))} to {show(wide(last))}"
    return at_eps(first)


def _at(point: Point, lead: str = "At") -> Judgement:
    reason = point.reason
    if point.eps is not None:
        reason = f"{lead} ε = {show(wide(point.eps))}, {reason[0].lower()}{reason[1:]}"
    return Judgement(point.outcome, reason, point.witness)


def _confirmation(theory: Theory, points: Sequence[Point]) -> str:
    if theory.findings.gamma == "zero" and not any(point.hits for point in points):
        return "The model cannot fail, and no replication did."
    first, last = points[0], points[-1]
    values = "the exact values" if first.gamma.exact else "the leading terms"
    what = "γ and variance agree" if first.variance.exact or first.variance.predicted else "γ agrees"
    agreement = f"simulated {what} with {values}{_span(points)}"
    if failure := _failure(theory):
        if first is last:
            return f"The {agreement}, but the scheme is predicted to fail: {failure}."
        return f"What is confirmed is the scheme's failure: {failure}, and the {agreement}."
    if first is last or theory.orders.get("gamma") == 0:
        return f"The {agreement}."
    if theory.verdict("bre").holds:
        trend = "vanishes" if theory.verdict("vre").holds else "stays bounded"
        caveat = ""
        if theory.verdict("bna").fails:
            caveat = ", though the interval's coverage may still decay (bna fails)"
        elif theory.verdict("breff").fails:
            caveat = ", though the work grows as ε falls (breff fails)"
        return f"The {agreement}, and the relative error {trend} as predicted{caveat}."
    if theory.verdict("breff").holds:
        return f"The {agreement}, and the relative efficiency stays bounded as predicted."
    return f"The {agreement}."


def _failure(theory: Theory) -> str | None:
    if not theory.verdict("bre").fails or theory.verdict("breff").holds:
        return None
    if order := theory.orders.get("efficiency"):
        return f"its relative efficiency decays like {eps_power(order)}"
    if order := theory.orders.get("relative_error"):
        return f"its relative error grows like {eps_power(order)}"
    return "its variance is infinite at small enough ε"

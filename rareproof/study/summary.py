"""The first line of `check` and of a report. It must be true at the user's eps, and not only in the limit.

So what the numbers there refute comes first, and the verdicts speak only after them.
"""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import mpmath

from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide, show, wide
from asymptotics.errors import LimitError
from asymptotics.statespace.space import ALWAYS_LISTED
from rareproof.results.exact import ExactResult
from rareproof.results.result import at_eps, counted, widened
from rareproof.study.interface import Study
from rareproof.study.markov import MarkovStudy, state_space
from rareproof.study.network import NetworkStudy
from simulate.limits import CYCLE_STEPS
from simulate.run.summary import FOR_ONE_PERCENT

#: Replications for ±1%. Beyond this, the usual million hold the equal of fewer than 40 failures.
_MOST_REPLICATIONS = 10**9
#: Cochran's rule asks for 25 replications times the squared skewness. At this one, that is a million.
_MOST_SKEWNESS = 200
#: The mean steps in a replication at which one in 20,000 reaches the simulator's limit.
_MOST_STEPS = CYCLE_STEPS // 10

_HOLDS_UP = "Its accuracy and its interval's coverage hold up however rare failures get."


def summary(subject: Study, eps: Fraction | None, at: ExactResult | None) -> str:
    """`at` has the exact values at `eps`, as far as they could be had."""
    gamma, properties = subject.findings.gamma, subject.findings.properties
    if gamma == "zero":
        if at is None or at.log10 is None:
            return "the model cannot fail, so γ = 0 and there is nothing to simulate."
        lead = f"the model can fail{at_eps(eps)} but not for small ε, so only the exact values say anything."
        return _refutation(subject, eps, at) or lead
    bre = properties["bre"]
    if "unbiased" in properties and properties["unbiased"].fails:
        return f"do not trust it. {bre.reason}"
    scores_indicator = isinstance(subject, NetworkStudy) and subject.scores_indicator
    if bre.fails and not scores_indicator:
        return f"do not trust it. {bre.reason}{_price(eps, at)}"
    if refuted := _refutation(subject, eps, at):
        return refuted
    if isinstance(subject, NetworkStudy):
        return _of_network(subject, eps, at)
    if isinstance(gamma, Term) and gamma.order == 0:
        return _not_rare(at)
    bna, breff = properties["bna"], properties["breff"]
    if subject.findings.variance == "zero" and not _is_exact_there(eps, at, subject):
        return _exact_for_small_eps(eps)
    if not bre.holds:
        return f"undecided. {bre.reason}"
    if bna.fails:
        return f"{_accurate(eps, at)}, but be wary of its interval. {bna.reason}"
    assert isinstance(subject, MarkovStudy)
    if skewed := _skewed(subject, eps, at):
        return skewed
    if breff.fails:
        joint = "but" if _is_confirmed(eps, at) else "and"
        return f"{_trusted(eps, at)}, {joint} it gets slow. {breff.reason}"
    if bna.holds:
        return f"{_trusted(eps, at)}. {_HOLDS_UP}"
    return f"its accuracy holds up however rare failures get{_unconfirmed(eps, at)}. {bna.reason}"


def _of_network(subject: NetworkStudy, eps: Fraction | None, at: ExactResult | None) -> str:
    found = subject.analysis
    assert found.gamma is not None
    bre, breff = found.properties["bre"], found.properties["breff"]
    if found.variance is None:
        is_exact = _is_exact_there(eps, at, subject)
        return "it is exact. Every replication scores γ itself." if is_exact else _exact_for_small_eps(eps)
    if subject.name == "rvr-split":
        return f"{_trusted(eps, at)}. {_HOLDS_UP}"
    if found.gamma.order == 0:
        return _not_rare(at)
    if subject.scores_indicator:
        words = {"holds": _trusted(eps, at), "fails": "it breaks down as failures get rarer"}
        return f"{words.get(breff.verdict, 'undecided')}. {breff.reason}"
    if not bre.holds:
        return f"undecided. {bre.reason}"
    return (
        f"{_accurate(eps, at)}, but be wary of its interval. The variance may come from draws too rare "
        "for a run to contain; estimate warns when it does, and rvr-split has no such fault."
    )


def _is_exact_there(eps: Fraction | None, at: ExactResult | None, subject: Study) -> bool:
    """For a variance that is 0 for small eps. Only a `min` or `max` can change that."""
    return subject.there(eps) is subject or (
        at is not None and at.variance == 0 and at.log10_variance is None
    )


def _exact_for_small_eps(eps: Fraction | None) -> str:
    return (
        f"it is exact for small ε, but a min or max makes the model another one{at_eps(eps)}. Go by the "
        "values there rather than by the verdicts."
    )


def _is_confirmed(eps: Fraction | None, at: ExactResult | None) -> bool:
    """Without an eps, the limit is all that was asked about."""
    return eps is None or (at is not None and at.variance is not None)


def _unconfirmed(eps: Fraction | None, at: ExactResult | None) -> str:
    return "" if _is_confirmed(eps, at) else f", but its variance{at_eps(eps)} could not be computed"


def _trusted(eps: Fraction | None, at: ExactResult | None) -> str:
    return "it can be trusted" if _is_confirmed(eps, at) else f"it is sound as ε → 0{_unconfirmed(eps, at)}"


def _accurate(eps: Fraction | None, at: ExactResult | None) -> str:
    return f"the estimate stays accurate{'' if _is_confirmed(eps, at) else ' as ε → 0'}"


def _not_rare(at: ExactResult | None) -> str:
    if at and at.relative_error is not None:
        return "failure is not rare in ε, so go by the exact relative error rather than by the verdicts."
    return "failure is not rare in ε, so the verdicts say nothing about the cost of a run."


def _price(eps: Fraction | None, at: ExactResult | None) -> str:
    if at is None or at.replications is None or eps is None:
        return ""
    return f" As it stands{at_eps(eps)}, ±1% takes {counted(at.replications)} replications."


def _refutation(subject: Study, eps: Fraction | None, at: ExactResult | None) -> str | None:
    """What speaks against the scheme whatever its orders are."""
    lead, advice = f"do not trust it{at_eps(eps)}", f"Try `compare`{' there' if eps else ''}."
    if at is None or at.variance is None:
        needed = _replications_in_limit(subject)
        if needed is None or needed <= _MOST_REPLICATIONS:
            return None
        return (
            f"do not trust it: its relative error is bounded, but so large that ±1% takes {counted(needed)} "
            f"replications as ε → 0. A shorter run is likely to be far too low, however narrow its interval. "
            f"{advice}"
        )
    if at.variance == "infinite":
        return f"{lead}, where its variance is infinite. {advice}"
    if at.log10 is None:
        return None
    if shows_bias(at):
        return f"{lead}, where it never draws some path to failure. {advice}"
    needed = _replications(widened(at.variance, at.log10_variance) / widened(at.value or 0, at.log10) ** 2)
    cost = _cost(subject, eps)
    if isinstance(subject, MarkovStudy) and cost > _MOST_STEPS:
        return (
            f"{lead}, where one replication takes {counted(cost)} steps on average, so a run would cut some "
            "short and be too low. Use `exact`, or take the fastest cycle out of the model."
        )
    if needed * min(cost, 1) <= _MOST_REPLICATIONS:
        return None
    if isinstance(subject, NetworkStudy) and subject.scores_indicator:
        breff = subject.findings.properties["breff"]
        then = breff.reason if breff.fails else "A shorter run may see no failure at all."
    else:
        then = "A shorter run is likely to be far too low, however narrow its interval."
    return f"{lead}, where ±1% takes {counted(needed)} replications. {then} {advice}"


def shows_bias(at: ExactResult) -> bool:
    """Of a model that can fail, only a biased scheme has a variance and no relative error."""
    return at.log10 is not None and at.variance is not None and at.relative_error is None


def _replications(squared_relative_error: Wide) -> Wide:
    return FOR_ONE_PERCENT * squared_relative_error


def _replications_in_limit(subject: Study) -> Wide | None:
    gamma, variance = subject.findings.gamma, subject.findings.variance
    if not (isinstance(gamma, Term) and isinstance(variance, Term)) or variance.order != 2 * gamma.order:
        return None
    if gamma.coefficient is None or variance.coefficient is None:
        return None
    return _replications(wide(ball(variance.coefficient)) / wide(ball(gamma.coefficient)) ** 2)


def _cost(subject: Study, eps: Fraction | None) -> Wide:
    """Of one replication, where it may be far from 1 and can be found. Otherwise 1.

    Some network estimators pass over most replications for nothing, and a likely cycle makes one long.
    """
    with suppress(LimitError):
        if not isinstance(subject, NetworkStudy) or subject.scores_indicator:
            return subject.cost(eps)
    return Wide(1)


def _skewed(subject: MarkovStudy, eps: Fraction | None, at: ExactResult | None) -> str | None:
    """bna bounds the skewness as eps tends to 0, but not by any constant that a run could meet."""
    if at is None or not isinstance(at.variance, float) or at.log10_variance is None:
        return None
    with suppress(LimitError):
        if state_space(subject.model).fits(ALWAYS_LISTED):
            skewness = abs(subject.at(eps).central_moment(3)) / widened(at.variance, at.log10_variance) ** 1.5
            if skewness > _MOST_SKEWNESS:
                why = (
                    "Its third moment is infinite there, so nothing bounds the interval's error in coverage."
                    if mpmath.isinf(skewness)
                    else f"Its skewness there is {show(skewness, 2)}, so the interval needs about "
                    f"{counted(25 * skewness**2)} replications to be valid."
                )
                return f"the estimate is accurate, but be wary of its interval{at_eps(eps)}. {why}"
    return None

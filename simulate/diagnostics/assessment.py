"""What `check` and a report say first. It must be true at the user's eps, and not only in the limit.

So what the numbers there refute comes first, and the verdicts speak only after them.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import NamedTuple

import mpmath

from asymptotics import budget
from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import MissingEpsError, Values, Wide, at_eps, counted, show, wide
from asymptotics.analyzer.interface import Analyzer, ExactValues, Findings, Study
from asymptotics.analyzer.markov_study import MarkovStudy, findings_without_cycles
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.errors import LimitError
from asymptotics.statespace.space import ALWAYS_LISTED
from asymptotics.verdicts import Hypothesis
from simulate.diagnostics.cycle_pilot import crowding
from simulate.limits import CYCLE_STEPS
from simulate.run.summary import FOR_ONE_PERCENT

#: Replications for ±1%. Beyond this, the usual million hold the equal of fewer than 40 failures.
_MOST_REPLICATIONS = 10**9
#: Cochran's rule asks for 25 replications times the squared skewness. At this one, that is a million.
_MOST_SKEWNESS = 200
#: The mean steps in a replication at which one in 20,000 reaches the simulator's limit.
_MOST_STEPS = CYCLE_STEPS // 10
#: For the values of a large model, in the unit of `budget`. Long cycles are slow to solve, and settle less.
_WORK_AT_EPS, _WORK_IF_CROWDED = 3.5e9, 1.2e9

_HOLDS_UP = "Its accuracy and its interval's coverage hold up however rare failures get."
_TRUST, _DISTRUST = "it can be trusted", "do not trust it"
_USE_DEFAULT = "Use `estimate` without a method, which goes by the model's own numbers."


class Assessment(NamedTuple):
    eps: Fraction | None
    findings: Findings
    summary: str
    #: At eps, as far as they could be had.
    values: ExactValues | None = None
    notes: tuple[str, ...] = ()
    #: Why the limit does not describe the model at eps, if it does not.
    far_from_limit: str | None = None


def assess(study: Study, eps: Fraction | None) -> Assessment:
    found = study.findings
    notes = [*kink_notes(study.analyzer, eps), *found.notes, *_never_repaired(found.hypotheses)]
    work, crowded = inf, None
    if isinstance(study, MarkovStudy):
        crowded = _crowded(study, eps)
        if study.analyzer.explicit:
            work = _WORK_IF_CROWDED if crowded else _WORK_AT_EPS
    with budget.limited(work, work):
        at = _values(study, eps, notes)
        summary, far = _summary(study, eps, at), None
        if summary.startswith(_TRUST) and budget.affordable(0) < 0:
            sound = f"it is sound as ε → 0, but not all of its figures{at_eps(eps)} could be computed"
            summary = sound + summary.removeprefix(_TRUST)
    if off := _leading_term_is_off(found.gamma, eps, at):
        notes.append(f"{off}, so the limit is far away. Go by the exact values rather than by the verdicts.")
    if isinstance(study, MarkovStudy) and found.gamma != "zero" and (why := crowded or off):
        lead = f"limit ε → 0 does not describe this model{at_eps(eps)}. {why}."
        far = f"The {lead} {_USE_DEFAULT}"
        if summary.startswith(_DISTRUST):
            summary = f"{summary} {far}"
        else:
            summary = f"the {lead} The verdicts are about the limit alone.{_price(eps, at)} {_USE_DEFAULT}"
    return Assessment(eps, found, summary, at, tuple(notes), far)


def _values(study: Study, eps: Fraction | None, notes: list[str]) -> ExactValues | None:
    """As far as they can be had. A note is added for the rest."""
    gamma, at = study.findings.gamma, None
    if eps is None and not (isinstance(gamma, Term) and gamma.order == 0):
        return None
    try:
        if isinstance(study, MarkovStudy):
            at = ExactValues(study.gamma(eps))
        return study.values(eps)
    except MissingEpsError:
        return None  # Only a model without eps has exact values when none is given.
    except budget.OverBudgetError:
        why = "that takes longer than `check` spends on a model of this size; `exact --scheme` goes further"
    except LimitError as error:
        why = str(error)
        if isinstance(study, NetworkStudy):
            with suppress(LimitError):
                at = ExactValues(study.gamma(eps))
    notes.append(f"There {'is no exact variance' if at else 'are no exact values'}{at_eps(eps)}: {why}.")
    return at


def without_repair(study: Study, eps: Fraction | None) -> Assessment | None:
    """For a model whose cycles do not end. If that is because it has no repair, it has another measure."""
    if not (isinstance(study, MarkovStudy) and (found := findings_without_cycles(study.analyzer))):
        return None
    advice = "Ask `exact` or `estimate` for --measure unreliability --time T."
    return Assessment(eps, found, f"undecided. {found.properties['bre'].reason} {advice}")


def kink_notes(analyzer: Analyzer, eps: Fraction | None) -> list[str]:
    if analyzer.at(eps) is analyzer:
        return []
    return [
        "The model takes a min or max of ε. The verdicts, and what is said with them, are about small ε; the "
        "figures at your ε are those of the model as it stands there."
    ]


def _leading_term_is_off(gamma: Term | str, eps: Fraction | None, at: ExactValues | None) -> str | None:
    if not isinstance(gamma, Term) or gamma.coefficient is None or at is None or not at.gamma:
        return None
    ratio = wide(Values(eps)(Quantity(gamma.order, gamma.coefficient))) / at.gamma
    if ratio <= 0 or 0.1 < ratio < 10:
        return None
    return f"The leading term of γ is off by a factor of {show(max(ratio, 1 / ratio), 2)}{at_eps(eps)}"


def _crowded(study: MarkovStudy, eps: Fraction | None) -> str | None:
    if (found := crowding(study.there(eps).space.model, eps)) is None:
        return None
    walk, in_limit = found
    met = (
        f"a cycle met about {counted(float(f'{walk.failures_per_cycle:.2g}'))} failures, and "
        f"{show(100 * walk.initial_share, 2)}% of the time was spent in the initial state"
        if walk.cycles
        else f"the first cycle had not ended after {counted(walk.failures)} failures"
    )
    limit = "" if in_limit is None else f"; in the limit a cycle meets {show(in_limit, 2)}"
    return f"The initial state is not typical: in a short simulation {met}{limit}"


def _never_repaired(hypotheses: Iterable[Hypothesis]) -> list[str]:
    if all(each.holds for each in hypotheses if each.name == "irreducible"):
        return []
    return [
        "Some failures are never repaired, and γ counts each as a failure of the system however long that "
        "takes. For a mission, ask `exact` or `estimate` for --measure unreliability --time T, or for mttf."
    ]


def _summary(study: Study, eps: Fraction | None, at: ExactValues | None) -> str:
    gamma, properties = study.findings.gamma, study.findings.properties
    if gamma == "zero":
        if at is None or not at.gamma:
            return "the model cannot fail, so γ = 0 and there is nothing to simulate."
        lead = f"the model can fail{at_eps(eps)} but not for small ε, so only the exact values say anything."
        return _refutation(study, eps, at) or lead
    bre = properties["bre"]
    if "unbiased" in properties and properties["unbiased"].fails:
        return f"{_DISTRUST}. {bre.reason}"
    scores_indicator = isinstance(study, NetworkStudy) and study.scores_indicator
    if bre.fails and not scores_indicator:
        return f"{_DISTRUST}. {bre.reason}{_price(eps, at)}"
    if refuted := _refutation(study, eps, at):
        return refuted
    if isinstance(study, NetworkStudy):
        return _of_network(study, eps, at)
    if isinstance(gamma, Term) and gamma.order == 0:
        return _not_rare(at)
    bna, breff = properties["bna"], properties["breff"]
    if study.findings.variance == "zero" and not _is_exact_there(eps, at, study):
        return _exact_for_small_eps(eps)
    if not bre.holds:
        return f"undecided. {bre.reason}"
    if bna.fails:
        return f"{_accurate(eps, at)}, but be wary of its interval. {bna.reason}"
    assert isinstance(study, MarkovStudy)
    if skewed := _skewed(study, eps, at):
        return skewed
    if breff.fails:
        joint = "but" if _is_confirmed(eps, at) else "and"
        return f"{_trusted(eps, at)}, {joint} it gets slow. {breff.reason}"
    if bna.holds:
        return f"{_trusted(eps, at)}. {_HOLDS_UP}"
    return f"its accuracy holds up however rare failures get{_unconfirmed(eps, at)}. {bna.reason}"


def _of_network(study: NetworkStudy, eps: Fraction | None, at: ExactValues | None) -> str:
    found = study.analysis
    assert found.gamma is not None
    bre, breff = found.properties["bre"], found.properties["breff"]
    if found.variance is None:
        is_exact = _is_exact_there(eps, at, study)
        return "it is exact. Every replication scores γ itself." if is_exact else _exact_for_small_eps(eps)
    if study.name == "rvr-split":
        return f"{_trusted(eps, at)}. {_HOLDS_UP}"
    if found.gamma.order == 0:
        return _not_rare(at)
    if study.scores_indicator:
        words = {"holds": _trusted(eps, at), "fails": "it breaks down as failures get rarer"}
        return f"{words.get(breff.verdict, 'undecided')}. {breff.reason}"
    if not bre.holds:
        return f"undecided. {bre.reason}"
    return (
        f"{_accurate(eps, at)}, but be wary of its interval. The variance may come from draws too rare "
        "for a run to contain; estimate warns when it does, and rvr-split has no such fault."
    )


def _is_exact_there(eps: Fraction | None, at: ExactValues | None, study: Study) -> bool:
    """For a variance that is 0 for small eps. Only a `min` or `max` can change that."""
    return study.there(eps) is study or (at is not None and at.variance == 0)


def _exact_for_small_eps(eps: Fraction | None) -> str:
    return (
        f"it is exact for small ε, but a min or max makes the model another one{at_eps(eps)}. Go by the "
        "values there rather than by the verdicts."
    )


def _is_confirmed(eps: Fraction | None, at: ExactValues | None) -> bool:
    """Without an eps, the limit is all that was asked about."""
    return eps is None or (at is not None and at.variance is not None)


def _unconfirmed(eps: Fraction | None, at: ExactValues | None) -> str:
    return "" if _is_confirmed(eps, at) else f", but its variance{at_eps(eps)} could not be computed"


def _trusted(eps: Fraction | None, at: ExactValues | None) -> str:
    return _TRUST if _is_confirmed(eps, at) else f"it is sound as ε → 0{_unconfirmed(eps, at)}"


def _accurate(eps: Fraction | None, at: ExactValues | None) -> str:
    return f"the estimate stays accurate{'' if _is_confirmed(eps, at) else ' as ε → 0'}"


def _not_rare(at: ExactValues | None) -> str:
    if at and at.relative_variance is not None:
        return "failure is not rare in ε, so go by the exact relative error rather than by the verdicts."
    return "failure is not rare in ε, so the verdicts say nothing about the cost of a run."


def _price(eps: Fraction | None, at: ExactValues | None) -> str:
    if eps is None or not (needed := at and replications(at)):
        return ""
    return f" As it stands{at_eps(eps)}, ±1% takes {counted(needed)} replications."


def replications(at: ExactValues) -> int | None:
    """For ±1%. None if no number will do."""
    if at.relative_variance is None or (needed := FOR_ONE_PERCENT * at.relative_variance) >= 1e300:
        return None
    return max(1, int(mpmath.ceil(needed)))


def _refutation(study: Study, eps: Fraction | None, at: ExactValues | None) -> str | None:
    """What speaks against the scheme whatever its orders are."""
    lead, advice = f"{_DISTRUST}{at_eps(eps)}", f"Try `compare`{' there' if eps else ''}."
    if at is None or at.variance is None:
        needed = _replications_in_limit(study)
        if needed is None or needed <= _MOST_REPLICATIONS:
            return None
        return (
            f"{_DISTRUST}: its relative error is bounded, but so large that ±1% takes {counted(needed)} "
            f"replications as ε → 0. A shorter run is likely to be far too low, however narrow its interval. "
            f"{advice}"
        )
    if mpmath.isinf(at.variance):
        return f"{lead}, where its variance is infinite. {advice}"
    if not at.gamma:
        return None
    if at.is_biased:
        return f"{lead}, where it never draws some path to failure. {advice}"
    needed = FOR_ONE_PERCENT * at.variance / at.gamma**2
    cost = _cost(study, eps)
    if isinstance(study, MarkovStudy) and cost > _MOST_STEPS:
        return (
            f"{lead}, where one replication takes {counted(cost)} steps on average, so a run would cut some "
            "short and be too low. Use `exact`, or take the fastest cycle out of the model."
        )
    if needed * min(cost, 1) <= _MOST_REPLICATIONS:
        return None
    if isinstance(study, NetworkStudy) and study.scores_indicator:
        breff = study.findings.properties["breff"]
        then = breff.reason if breff.fails else "A shorter run may see no failure at all."
    else:
        then = "A shorter run is likely to be far too low, however narrow its interval."
    return f"{lead}, where ±1% takes {counted(needed)} replications. {then} {advice}"


def _replications_in_limit(study: Study) -> Wide | None:
    gamma, variance = study.findings.gamma, study.findings.variance
    if not (isinstance(gamma, Term) and isinstance(variance, Term)) or variance.order != 2 * gamma.order:
        return None
    if gamma.coefficient is None or variance.coefficient is None:
        return None
    return FOR_ONE_PERCENT * wide(ball(variance.coefficient)) / wide(ball(gamma.coefficient)) ** 2


def _cost(study: Study, eps: Fraction | None) -> Wide:
    """Of one replication, where it may be far from 1 and can be found. Otherwise 1.

    Some network estimators pass over most replications for nothing, and a likely cycle makes one long.
    """
    with suppress(LimitError, budget.OverBudgetError):
        if not isinstance(study, NetworkStudy) or study.scores_indicator:
            return study.cost(eps)
    return Wide(1)


def _skewed(study: MarkovStudy, eps: Fraction | None, at: ExactValues | None) -> str | None:
    """bna bounds the skewness as eps tends to 0, but not by any constant that a run could meet."""
    if at is None or not at.variance or mpmath.isinf(at.variance):
        return None
    with suppress(LimitError, budget.OverBudgetError):
        listed = study.at(eps) if study.space.fits(ALWAYS_LISTED) else study.lumped_at(eps)
        if listed and len(listed.graph.rows) <= ALWAYS_LISTED:
            skewness = abs(listed.central_moment(3)) / at.variance**1.5
            if skewness > _MOST_SKEWNESS:
                why = (
                    "Its third moment is infinite there, so nothing bounds the interval's error in coverage."
                    if mpmath.isinf(skewness)
                    else f"Its skewness there is {show(skewness, 2)}, so the interval needs about "
                    f"{counted(25 * skewness**2)} replications to be valid."
                )
                return f"the estimate is accurate, but be wary of its interval{at_eps(eps)}. {why}"
    return None

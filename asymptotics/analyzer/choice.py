"""The best scheme for γ that can be proved on a model that can be listed.

Trust comes before speed: a scheme with bre and bna beats one with bre alone, which beats one with a
finite variance alone. Among equals the least work, variance times steps, wins. `zva-safe` and the
model's own schemes are tried first, and the search ends there if one has a relative error below 1:
a run to ±1% then takes less time than analysing another scheme would. If none is both proved and of
tolerable error at the user's eps, the constants there defeat every approximation, and μ itself is left.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import NamedTuple, TypeAlias

import mpmath

from asymptotics.activity import doing
from asymptotics.algebra import coefficients
from asymptotics.algebra.terms import Order, Term
from asymptotics.algebra.values import Wide, wide
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.shortest_paths import components
from asymptotics.markov.properties import decide
from asymptotics.statespace.graph import INITIAL, StateGraph

SAFE, SERIES = "zva-safe", "zva-series"
FALLBACKS = (SERIES, "bfb", "bdsfb", "fb", "crude")
#: The scheme that is guided by μ itself.
SOLVED = "zero-variance-safe"
#: The relative error of one replication at which ±1% takes two million.
TOLERABLE = 7
#: Independent cycles of likely transitions, beyond which a proof takes far longer than a run.
_TANGLED = 20
#: What a scheme is proved to have, from best to worst.
_GRADES = (("bre", "bna"), ("bre",), ("finite_variance",))

#: A scheme, and a clause that says why it was chosen.
Choice: TypeAlias = tuple[MarkovStudy, str]


def quick_choice(model: MarkovAnalyzer, eps: Fraction | None, bias: Fraction | None) -> Choice | None:
    """For a small model that can fail. None leaves it to μ itself, which the caller can solve for at eps."""
    return None if _likely_cycles(model.space.graph()) > _TANGLED else _approximation(model, eps, bias)[0]


def _likely_cycles(graph: StateGraph) -> int:
    """Steps there and back count as one link, since a line of states is quick to eliminate."""
    likely = {
        state: [t for t, p, _ in graph.steps(state) if p.order == 0 and t != INITIAL and t in graph.rows]
        for state in graph.rows
    }
    count = 0
    for states in map(set, components(likely)):
        links = {frozenset((s, t)) for s in states for t in likely[s] if t in states}
        count += len(links) - len(states) + 1
    return count


@doing("choosing a scheme")
@gc_paused()
def _approximation(
    model: MarkovAnalyzer, eps: Fraction | None, bias: Fraction | None
) -> tuple[Choice | None, list[Ranked]]:
    """One with bre, bna and a tolerable error, if there is any; and all those that were tried."""

    def best_within(ranked: list[Ranked], relative_error: int) -> MarkovStudy | None:
        fair = (each.study for each in ranked if not _is_poor(each.study, eps, relative_error))
        return next((study for study in fair if _has(study, _GRADES[0])), None)

    ranked = rank(studies(model, [*model.schemes, SAFE], bias), eps)
    if best := best_within(ranked, 1):
        return (best, "it is proved to have bre and bna, and its relative error is small"), ranked
    ranked = sorted([*ranked, *rank(studies(model, FALLBACKS, bias), eps)], key=lambda each: each.work)
    best = best_within(ranked, TOLERABLE)
    return (best, _least_work(_GRADES[0])) if best else None, ranked


@gc_paused()
def best_listed(model: MarkovAnalyzer, eps: Fraction | None, bias: Fraction | None) -> Choice:
    found, ranked = _approximation(model, eps, bias)
    if found:
        return found
    ranked = sorted([*ranked, *rank(studies(model, [SOLVED], bias), eps)], key=lambda each: each.work)
    for grade in _GRADES:
        for _, study in ranked:
            if _has(study, grade):
                return study, _least_work(grade)
    return MarkovStudy(
        model, "bfb", bias
    ), "it is unbiased on every model, but nothing more could be proved here"


def _least_work(grade: Sequence[str]) -> str:
    proved = " and ".join(grade).replace("_", " ")
    return f"it is proved to have {proved}, and needs the least work of the schemes tried that do"


def studies(model: MarkovAnalyzer, names: Iterable[str], bias: Fraction | None) -> Iterable[MarkovStudy]:
    for name in dict.fromkeys(names):
        with suppress(InapplicableError, LimitError):
            yield MarkovStudy(model, name, bias)


def _is_poor(study: MarkovStudy, eps: Fraction | None, relative_error: int) -> bool:
    return eps is not None and bool(study.variance(eps) > (relative_error * study.gamma(eps)) ** 2)


def _has(study: MarkovStudy, grade: Sequence[str]) -> bool:
    return all(decide(study.analysis, name).holds for name in grade)


class Ranked(NamedTuple):
    #: Less is better: the negated order of variance times steps, if eps is not given, and then its size.
    work: tuple[Order | float, Wide]
    study: MarkovStudy


def rank(studys: Iterable[MarkovStudy], eps: Fraction | None) -> list[Ranked]:
    """Those that are unbiased with a finite variance, at `eps` or else in the limit, by rising work."""
    ranked = []
    for study in studys:
        with suppress(InapplicableError, LimitError):
            if not study.is_biased:
                work = _limiting_work(study) if eps is None else (0, study.variance(eps))
                if not mpmath.isinf(work[1]):
                    ranked.append(Ranked(work if eps is None else (0, work[1] * study.cost(eps)), study))
    return sorted(ranked, key=lambda each: each.work)


def _limiting_work(study: MarkovStudy) -> tuple[Order | float, Wide]:
    variance = study.analysis.variance
    if not isinstance(variance, Term):
        return -inf, Wide("inf" if variance == "infinite" else 0)
    cost = study.analysis.growing_cost
    work = variance * cost.terms[INITIAL] if cost else variance
    return -work.order, wide(coefficients.ball(work.coefficient))

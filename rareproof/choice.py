"""The method that `compare` recommends, and that `estimate` tries first when none is given.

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
from typing import NamedTuple

import mpmath

from asymptotics import limits
from asymptotics.algebra import coefficients
from asymptotics.algebra.terms import Order, Term
from asymptotics.algebra.values import Wide, wide
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.expressions.conversion import Source
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.shortest_paths import components
from asymptotics.markov.properties import decide
from asymptotics.statespace.graph import INITIAL, StateGraph
from rareproof.model import Model
from rareproof.schemes import read_bias
from rareproof.study import MarkovStudy, Study, network, state_space, study
from rareproof.trials import SAFE, SERIES, best_by_trial, crude_suffices

FALLBACKS = (SERIES, "bfb", "bdsfb", "fb", "crude")
#: The scheme that is guided by μ itself.
SOLVED = "zero-variance-safe"
#: The relative error of one replication at which ±1% takes two million.
TOLERABLE = 7
#: Independent cycles of likely transitions, beyond which a proof takes far longer than a run.
_TANGLED = 20
#: What a scheme is proved to have, from best to worst.
_GRADES = (("bre", "bna"), ("bre",), ("finite_variance",))


def choose(model: Model, eps: Fraction | None, bias: Source | None) -> tuple[Study, str]:
    """A method and the reason for it."""
    if model.kind == "network":
        name, reason = network.default_method(model, eps)
        return study(model, name), reason
    space = state_space(model)
    if space.structure:
        return best_by_trial(model, eps, read_bias(bias))
    if not space.fits(limits.STATES):
        if crude_suffices(model, eps):
            reason = "no scheme could be proved on a model this large, and failure is common enough"
            return study(model, "crude"), reason
        reason = "it is unbiased on every model, but nothing more could be proved of one this large"
        return study(model, "bfb", bias), reason
    if not space.graph().live:
        return study(model, "crude"), "the model cannot fail"
    return _best_listed(model, eps, read_bias(bias))


def quick_choice(model: Model, eps: Fraction | None, bias: Source | None) -> tuple[Study, str] | None:
    """For a small model that can fail. None leaves it to μ itself, which the caller can solve for at eps."""
    if _likely_cycles(state_space(model).graph()) > _TANGLED:
        return None
    return _approximation(model, eps, read_bias(bias))[0]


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


@gc_paused()
def _approximation(
    model: Model, eps: Fraction | None, bias: Fraction
) -> tuple[tuple[Study, str] | None, list[Ranked]]:
    """One with bre, bna and a tolerable error, if there is any; and all those that were tried."""

    def best_within(ranked: list[Ranked], relative_error: int) -> MarkovStudy | None:
        fair = (each.subject for each in ranked if not _is_poor(each.subject, eps, relative_error))
        return next((subject for subject in fair if _has(subject, _GRADES[0])), None)

    ranked = rank(_studies(model, [*model._schemes, SAFE], bias), eps)
    if best := best_within(ranked, 1):
        return (best, "it is proved to have bre and bna, and its relative error is small"), ranked
    ranked = sorted([*ranked, *rank(_studies(model, FALLBACKS, bias), eps)], key=lambda each: each.work)
    best = best_within(ranked, TOLERABLE)
    return (best, _least_work(_GRADES[0])) if best else None, ranked


@gc_paused()
def _best_listed(model: Model, eps: Fraction | None, bias: Fraction) -> tuple[Study, str]:
    found, ranked = _approximation(model, eps, bias)
    if found:
        return found
    ranked = sorted([*ranked, *rank(_studies(model, [SOLVED], bias), eps)], key=lambda each: each.work)
    for grade in _GRADES:
        for _, subject in ranked:
            if _has(subject, grade):
                return subject, _least_work(grade)
    return study(model, "bfb", bias), "it is unbiased on every model, but nothing more could be proved here"


def _least_work(grade: Sequence[str]) -> str:
    proved = " and ".join(grade).replace("_", " ")
    return f"it is proved to have {proved}, and needs the least work of the schemes tried that do"


def _studies(model: Model, names: Iterable[str], bias: Fraction) -> Iterable[MarkovStudy]:
    for name in dict.fromkeys(names):
        with suppress(InapplicableError, LimitError):
            yield MarkovStudy(model, name, bias)


def _is_poor(subject: MarkovStudy, eps: Fraction | None, relative_error: int) -> bool:
    return eps is not None and bool(subject.variance(eps) > (relative_error * subject.gamma(eps)) ** 2)


def _has(subject: MarkovStudy, grade: Sequence[str]) -> bool:
    return all(decide(subject.analysis, name).holds for name in grade)


class Ranked(NamedTuple):
    #: Less is better: the negated order of variance times steps, if eps is not given, and then its size.
    work: tuple[Order | float, Wide]
    subject: MarkovStudy


def rank(subjects: Iterable[MarkovStudy], eps: Fraction | None) -> list[Ranked]:
    """Those that are unbiased with a finite variance, at `eps` or else in the limit, by rising work."""
    ranked = []
    for subject in subjects:
        with suppress(InapplicableError, LimitError):
            if not subject.is_biased:
                work = _limiting_work(subject) if eps is None else (0, subject.variance(eps))
                if not mpmath.isinf(work[1]):
                    ranked.append(Ranked(work if eps is None else (0, work[1] * subject.cost(eps)), subject))
    return sorted(ranked, key=lambda each: each.work)


def _limiting_work(subject: MarkovStudy) -> tuple[Order | float, Wide]:
    variance = subject.analysis.variance
    if not isinstance(variance, Term):
        return -inf, Wide("inf" if variance == "infinite" else 0)
    cost = subject.analysis.growing_cost
    work = variance * cost.terms[INITIAL] if cost else variance
    return -work.order, wide(coefficients.ball(work.coefficient))

"""The method that `estimate` uses when none is given, and that `compare` recommends.

Trust comes before speed: a scheme with bre and bna beats one with bre alone, which beats one with a
finite variance alone. Among equals the least work, variance times steps, wins. `zva-safe` and the
model's own schemes are tried first, and the search ends there if one has a relative error below 1:
a run to ±1% then takes less time than analysing another scheme would.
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
from asymptotics.collection import without_collection
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.expressions.conversion import Source
from asymptotics.markov.graph import INITIAL
from asymptotics.markov.properties import decide
from rareproof.model import Model
from rareproof.schemes import read_bias
from rareproof.study import MarkovStudy, Study, network, state_space, study
from rareproof.trials import SAFE, SERIES, best_by_trial, crude_suffices

_FALLBACKS = (SERIES, "bfb", "bdsfb", "fb", "crude")
_EXACT = "zero-variance-safe"
#: A relative error at which ±1% takes a hundred million replications.
_HOPELESS = 50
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


@without_collection()
def _best_listed(model: Model, eps: Fraction | None, bias: Fraction) -> tuple[Study, str]:
    ranked = rank(_studies(model, [*model._schemes, SAFE], bias), eps)
    best = _best(ranked)
    if best and best[1] == _GRADES[0] and not _is_poor(best[0], eps):
        return best[0], "it is proved to have bre and bna, and its relative error is small"
    ranked = sorted([*ranked, *rank(_studies(model, _FALLBACKS, bias), eps)], key=lambda each: each.work)
    best = _best(ranked)
    if best is None or best[1] != _GRADES[0] or _is_poor(best[0], eps, _HOPELESS):
        # The constants at this eps defeat every approximation. μ itself is left, on a model small enough.
        ranked = sorted([*ranked, *rank(_studies(model, [_EXACT], bias), eps)], key=lambda each: each.work)
        best = _best(ranked)
    if best is None:
        return study(
            model, "bfb", bias
        ), "it is unbiased on every model, but nothing more could be proved here"
    proved = " and ".join(best[1]).replace("_", " ")
    return best[0], f"it is proved to have {proved}, and needs the least work of the schemes tried that do"


def _studies(model: Model, names: Iterable[str], bias: Fraction) -> Iterable[MarkovStudy]:
    for name in dict.fromkeys(names):
        with suppress(InapplicableError, LimitError):
            yield MarkovStudy(model, name, bias)


def _is_poor(subject: MarkovStudy, eps: Fraction | None, relative_error: int = 1) -> bool:
    return eps is not None and bool(subject.variance(eps) > (relative_error * subject.gamma(eps)) ** 2)


def _best(ranked: Sequence[Ranked]) -> tuple[MarkovStudy, tuple[str, ...]] | None:
    for grade in _GRADES:
        for _, subject in ranked:
            if all(decide(subject.analysis, name).holds for name in grade):
                return subject, grade
    return None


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

"""Warnings about a run that only the analyzer can give: a sample says nothing of the paths it missed."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import mpmath

from asymptotics.algebra.values import show
from asymptotics.errors import LimitError
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.partial import has_bounded_error_by_construction
from asymptotics.markov.properties import decide
from asymptotics.markov.visibility import scarcest_leading_paths
from rareproof.results.result import at_eps, counted
from rareproof.study import MarkovStudy, NetworkStudy, Study, state_space
from rareproof.study.markov import is_quick
from rareproof.study.network_cautions import network_cautions
from simulate.summary import Caution

#: With fewer draws expected than this, more than one sample in twenty has none.
_FEW_DRAWS = 3


class Diagnosis:
    """Made before a run, so that a fault in the model is reported before any time is spent."""

    def __init__(self, subject: Study, eps: Fraction | None) -> None:
        self._cautions: list[Caution] = []
        self._scarcest = None
        self._subject, self._eps = subject, eps
        if not isinstance(subject, MarkovStudy):
            return
        try:
            if not is_quick(subject):
                raise LimitError
            self._cautions.extend(_faults(subject, eps))
            if not subject.is_biased:
                graph = subject.analysis.graph
                at = subject.at(eps) if graph.is_complete else AtEps(graph, eps)
                self._scarcest = scarcest_leading_paths(subject.analysis, at)
        except LimitError:
            if not has_bounded_error_by_construction(state_space(subject.model), subject.scheme):
                message = (
                    "the model is too large to check the scheme before a run; `check` may still decide it"
                )
                self._cautions.append(Caution("unchecked", message))

    def cautions(self, samples: int) -> list[Caution]:
        if isinstance(self._subject, NetworkStudy):
            return list(network_cautions(self._subject, self._eps, samples))
        paths = self._scarcest
        if paths is None or samples * paths.probability >= _FEW_DRAWS:
            return self._cautions
        draws, enough = show(samples * paths.probability, 2), counted(30 / paths.probability)
        message = (
            f"{paths.of} rests on runs like the {paths.example}, which {counted(samples)} replications "
            f"draw {draws} times on average, so the interval is probably wrong however narrow it looks; "
            f"use another scheme, or {enough} replications"
        )
        return [Caution("paths-unseen", message), *self._cautions]


def _faults(subject: MarkovStudy, eps: Fraction | None) -> Iterator[Caution]:
    analysis = subject.analysis
    if not analysis.original.live:
        yield Caution("cannot-fail", "the model cannot fail, so γ is exactly 0")
    elif analysis.dropped:
        yield Caution("biased", _clause(decide(analysis, "unbiased").reason))
    elif (finite := decide(analysis, "finite_variance")).fails:
        yield Caution("infinite-variance", _clause(finite.reason))
    else:
        if analysis.graph.is_complete and mpmath.isinf(subject.variance(eps)):
            message = f"the variance is infinite{at_eps(eps)}, so the interval means nothing; bias less"
            yield Caution("infinite-variance", message)
        if (bounded := decide(analysis, "bre")).fails:
            yield Caution("no-bre", _clause(bounded.reason))


def _clause(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:].removesuffix(".")

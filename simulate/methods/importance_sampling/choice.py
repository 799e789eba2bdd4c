"""The scheme for γ when none is given: by proof on a model that can be listed, and otherwise by trial.

On a large, highly reliable model every scheme tried but crude has bounded relative error by construction.
That is a limit, and says neither what a scheme's look ahead costs nor whether eps is small enough, so short
trials decide among them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.algebra.values import MissingEpsError
from asymptotics.analyzer.choice import SAFE, SERIES, Choice, best_listed, studies
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import LimitError
from asymptotics.markov.partial import has_bounded_error_by_construction
from simulate.estimators.sampling import sampler_of

if TYPE_CHECKING:
    from simulate.estimators.trials import Trial

_BIASING = "bdsfb", "bfb", "fb"
#: A trial flatters failure biasing, whose variance comes from rare paths, by about this factor.
_FLATTERY = 4
BY_CONSTRUCTION = "it has bre and bna wherever failures are rare and repairs are not, as the rules show here"


def choose(model: MarkovAnalyzer, eps: Fraction | None, bias: Fraction | None) -> Choice:
    if model.space.structure:
        return _best_by_trial(model, eps, bias)
    if not model.space.fits(limits.STATES):
        if _crude_suffices(model, eps):
            reason = "no scheme could be proved on a model this large, and failure is common enough"
            return MarkovStudy(model, "crude"), reason
        reason = "it is unbiased on every model, but nothing more could be proved of one this large"
        return MarkovStudy(model, "bfb", bias), reason
    if not model.space.graph().live:
        return MarkovStudy(model, "crude"), "the model cannot fail"
    return best_listed(model, eps, bias)


@doing("trying schemes")
def _best_by_trial(model: MarkovAnalyzer, eps: Fraction | None, bias: Fraction | None) -> Choice:
    guided = next(_bounded(model, (SERIES, SAFE), bias), None) or MarkovStudy(model, "bfb", bias)
    if eps is None:
        return guided, BY_CONSTRUCTION
    tried = dict(_trials([guided], eps))
    if guided in tried and tried[guided].relative_variance <= 1 and tried[guided].is_affordable:
        return guided, BY_CONSTRUCTION
    # Where zva-series does badly, many modules are down at once, and failure biasing misses that altogether.
    others = (SAFE,) if guided.name == SERIES else _BIASING
    tried.update(_trials(_bounded(model, (*others, "crude"), bias), eps))
    low = max((trial.low for trial in tried.values()), default=0)
    work = {
        study: trial.work * (_FLATTERY if study.name in _BIASING else 1)
        for study, trial in tried.items()
        if trial.has_hits and trial.high >= low
    }
    if not work:
        fallback = guided if guided.name == SERIES else MarkovStudy(model, "bfb", bias)
        return fallback, "the rules show that it has bre, though no scheme did well in a trial at this eps"
    best = min(work, key=work.__getitem__)
    if best.name == "crude":
        return best, "failure is not rare at this eps, and it needed the least work in a trial"
    return best, "the rules show that it has bre, and it needed the least work in a trial at this eps"


def _bounded(model: MarkovAnalyzer, names: Iterable[str], bias: Fraction | None) -> Iterator[MarkovStudy]:
    for study in studies(model, names, bias):
        if study.name == "crude" or has_bounded_error_by_construction(model.space, study.scheme):
            yield study


def _trials(candidates: Iterable[MarkovStudy], eps: Fraction) -> Iterator[tuple[MarkovStudy, Trial]]:
    from simulate.estimators.trials import trial  # Imports numba.

    for study in candidates:
        with suppress(LimitError):
            yield study, trial(sampler_of(study, eps))


def _crude_suffices(model: MarkovAnalyzer, eps: Fraction | None) -> bool:
    """Whether a trial of crude sees enough failures. Its scores are 0 or 1, so it cannot mislead."""
    from simulate.estimators.trials import trial  # Imports numba.

    with suppress(LimitError, MissingEpsError):
        return trial(sampler_of(MarkovStudy(model, "crude"), eps)).has_hits
    return False

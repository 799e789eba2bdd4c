"""The default method for a large, highly reliable model.

Every scheme tried but crude has bounded relative error by construction. That is a limit, and says neither
what a scheme's look ahead costs nor whether eps is small enough, so short trials decide among them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from asymptotics.algebra.values import MissingEpsError
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.markov.partial import has_bounded_error_by_construction
from asymptotics.schemes.recipes import DEFAULT_BIAS
from rareproof.model import Model
from rareproof.study import MarkovStudy, state_space

if TYPE_CHECKING:
    from simulate.estimators.trials import Trial

SAFE, SERIES = "zva-safe", "zva-series"
_BIASING = "bdsfb", "bfb", "fb"
#: A trial flatters failure biasing, whose variance comes from rare paths, by about this factor.
_FLATTERY = 4
_PROVED = "it has bre and bna wherever failures are rare and repairs are not, as the rules show here"


class _Tried(MarkovStudy):
    """Keeps its sampler, so that a run starts with what the trial has found."""

    def __init__(self, model: Model, name: str, bias: Fraction) -> None:
        super().__init__(model, name, bias)
        self.sampler = cache(super().sampler)  # type: ignore[method-assign]


def best_by_trial(model: Model, eps: Fraction | None, bias: Fraction) -> tuple[MarkovStudy, str]:
    """A method and the reason for it."""
    guided = next(_studies(model, (SERIES, SAFE), bias), None) or _Tried(model, "bfb", bias)
    if eps is None:
        return guided, _PROVED
    tried = dict(_trials([guided], eps))
    if guided in tried and tried[guided].relative_variance <= 1 and tried[guided].is_affordable:
        return guided, _PROVED
    # Where zva-series does badly, many modules are down at once, and failure biasing misses that altogether.
    others = (SAFE,) if guided.name == SERIES else _BIASING
    tried.update(_trials(_studies(model, (*others, "crude"), bias), eps))
    low = max((trial.low for trial in tried.values()), default=0)
    work = {
        subject: trial.work * (_FLATTERY if subject.name in _BIASING else 1)
        for subject, trial in tried.items()
        if trial.has_hits and trial.high >= low
    }
    if not work:
        fallback = guided if guided.name == SERIES else _Tried(model, "bfb", bias)
        return fallback, "the rules show that it has bre, though no scheme did well in a trial at this eps"
    best = min(work, key=work.__getitem__)
    if best.name == "crude":
        return best, "failure is not rare at this eps, and it needed the least work in a trial"
    return best, "the rules show that it has bre, and it needed the least work in a trial at this eps"


def _studies(model: Model, names: Iterable[str], bias: Fraction) -> Iterator[MarkovStudy]:
    for name in names:
        with suppress(InapplicableError, LimitError):
            subject = _Tried(model, name, bias)
            if name == "crude" or has_bounded_error_by_construction(state_space(model), subject.scheme):
                yield subject


def _trials(subjects: Iterable[MarkovStudy], eps: Fraction) -> Iterator[tuple[MarkovStudy, Trial]]:
    from simulate.estimators.trials import trial  # Imports numba.

    for subject in subjects:
        with suppress(LimitError):
            yield subject, trial(subject.sampler(eps))


def crude_suffices(model: Model, eps: Fraction | None) -> bool:
    """Whether a trial of crude sees enough failures. Its scores are 0 or 1, so it cannot mislead."""
    from simulate.estimators.trials import trial  # Imports numba.

    with suppress(LimitError, MissingEpsError):
        return trial(MarkovStudy(model, "crude", DEFAULT_BIAS).sampler(eps)).has_hits
    return False

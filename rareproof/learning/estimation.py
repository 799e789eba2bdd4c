"""Learn a scheme, then estimate with it as with any other, on samples of its own."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import mpmath

from asymptotics.algebra.values import show
from asymptotics.errors import LimitError
from rareproof.learning.learned import Learning
from rareproof.learning.settings import Settings
from rareproof.measures.request import Request
from rareproof.measures.simulation import simulated
from rareproof.results.learned_estimate import LearnedEstimateResult
from rareproof.results.result import at_eps
from rareproof.scaling.wording import notes_with_choice
from rareproof.study import study
from simulate.run.summary import Run, summarise
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

#: These speak of fixed weights as eps tends to 0, and a learned scheme is used at one eps only.
_ASYMPTOTIC = ("no-bre", "infinite-variance")
#: The exact variance at that eps also says whether a sample has missed paths of γ that matter.
_OF_GAMMA = (*_ASYMPTOTIC, "paths-unseen", "variance-unseen")
#: By this factor a sample's variance may fall short of the exact one.
_MARGIN = 2
#: A smaller relative variance is rounding.
_NEGLIGIBLE = 1e-10


def learned_estimate(request: Request, settings: Settings) -> LearnedEstimateResult:
    learning = Learning(request.model, settings, request.eps, request.threads)
    learned = learning.learn(request.seed, request.progress)
    if learned.is_interrupted:
        run = replace(summarise(Tally(), None, 0.0), warnings=())
    else:
        taught = replace(request, model=learned.added_to(request.model, settings.method))
        run = simulated(taught).run
        if learning.is_small:
            with suppress(LimitError):
                replaced = _OF_GAMMA if request.measure.name == "gamma" else _ASYMPTOTIC
                kept = (each for each in run.warnings if each.code not in replaced)
                run = replace(run, warnings=(*_from_exact_variance(taught, settings.method, run), *kept))
    return LearnedEstimateResult.of(
        run,
        model=request.model.name,
        measure=request.measure.name,
        time=request.measure.time,
        eps=request.eps,
        method=settings.method,
        choice=None,
        seed=request.seed,
        warnings=(*learned.warnings, *run.warnings),
        notes=notes_with_choice(request.model, request.eps),
        learning=learned.cost,
    )


def _from_exact_variance(request: Request, name: str, run: Run) -> list[RunWarning]:
    subject = study(request.model, name)
    variance = subject.variance(request.eps)
    advice = "learn from more samples or in more rounds, or use another method"
    if mpmath.isinf(variance):
        fault = (
            f"the learned scheme's variance is infinite{at_eps(request.eps)}, so the interval means nothing"
        )
        return [RunWarning("infinite-variance", f"{fault}; {advice}")]
    square = subject.gamma(request.eps) ** 2
    if (
        request.measure.name != "gamma"
        or not run.hits
        or variance <= _MARGIN * run.variance + _NEGLIGIBLE * square
    ):
        return []
    fault = (
        f"the sample shows a variance of {show(run.variance, 2)} where the learned scheme's is "
        f"{show(variance, 2)}, so it has missed runs that matter and the interval is too narrow"
    )
    return [RunWarning("variance-unseen", f"{fault}; {advice}")]

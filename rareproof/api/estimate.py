"""`estimate`: simulation, with the analyzer's warnings."""

from __future__ import annotations

import numbers
import secrets
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias, cast

from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.conversion import Source
from rareproof.formats.numbers import read_number
from rareproof.jobs.identity import job_of, with_table
from rareproof.jobs.keeping import File, Keeper
from rareproof.jobs.placement import ClientLike, on_cluster
from rareproof.learning.estimation import learned_estimate
from rareproof.learning.settings import read_settings
from rareproof.measures.measure import read_measure
from rareproof.measures.request import Outcome, Request
from rareproof.measures.simulation import simulated
from rareproof.model import Model
from rareproof.results.estimate import EstimateResult
from rareproof.scaling.wording import notes_with_choice
from rareproof.schemes import SchemeLike
from rareproof.splitting.choosing import REASON, splitting_for
from rareproof.splitting.options import Options
from rareproof.splitting.simulator import Simulator, is_simulator
from rareproof.study import chosen_eps, model_at, source_of
from simulate.run.runner import Progress, Stop

if TYPE_CHECKING:
    from numpy.random import Generator

#: A seed, or a numpy generator to draw one from.
Randomness: TypeAlias = "int | Generator | None"


def estimate(
    model: Model | Simulator,
    method: SchemeLike | Options | None = None,
    *,
    eps: Source | None = None,
    bias: Source | None = None,
    measure: str = "gamma",
    time: Source | None = None,
    samples: Source | None = None,
    rel_error: float | None = None,
    seconds: float | None = None,
    rounds: Source | None = None,
    learning_samples: Source | None = None,
    basis: Sequence[Source] | None = None,
    rng: Randomness = None,
    threads: int | None = None,
    client: ClientLike = None,
    checkpoint: File | None = None,
    save: File | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> EstimateResult:
    """Estimate a measure with a 95% interval. Without a `method`, one that is proved sound is chosen.

    `measure` is "gamma", "mttf", "unavailability", or "unreliability" by `time`.

    The methods "splitting" and "restart", or `Splitting(...)` and `Restart(...)` with options, give a
    `SplittingResult`. They also run a `Simulator` of your own in place of a model.

    The methods "ce", "vm", "amc" and "asa" first learn a scheme, with the options of `learn`, and give a
    `LearnedEstimateResult`.

    The run stops after `samples` replications (a million by default), once the interval's half-width is
    `rel_error` times the estimate, or after `seconds`. A seed fixes the result on any number of threads.

    `client` is a Dask client or a scheduler's address, on whose workers the result is the same. A run
    keeps its progress in the file `checkpoint`, and resumes from it. `save` is a file for `merge`.
    """
    source = None if is_simulator(model) else source_of(cast(Model, model))
    with located(source):
        stop, given = _stop(samples, rel_error, seconds), None if rng is None else read_seed(rng)
        at = chosen_eps(model, eps) if isinstance(model, Model) else None
        model = model_at(model, at) if isinstance(model, Model) else model
        learner = read_settings(model, method, rounds, learning_samples, basis)

    @located(source)
    def simulate(seed: int) -> EstimateResult:
        if options := splitting_for(model, method, at if isinstance(model, Model) else eps, bias):
            from rareproof.splitting import problems, running  # Imports numba.

            problem = problems.posed(model, measure, time, at, options)
            choice = REASON if method is None and isinstance(model, Model) else None
            return running.split(problem, options, stop, seed, threads, progress, choice)
        assert isinstance(model, Model) and not isinstance(method, Options)
        request = Request(
            model, read_measure(model, measure, time), method, at, bias, stop, seed, threads, progress
        )
        return learned_estimate(request, learner) if learner else _result(request, simulated(request))

    with on_cluster(client):
        if checkpoint is None and save is None:
            return simulate(read_seed(given))
        with located(source):
            job = job_of(model, method, measure, time, at, bias, learner)
        keeper = Keeper(
            with_table(model, method) if isinstance(model, Model) else None, job, checkpoint, save
        )
        return keeper.estimate(simulate, read_seed(keeper.seed(given)))


def _result(request: Request, outcome: Outcome) -> EstimateResult:
    return EstimateResult.of(
        outcome.run,
        model=request.model.name,
        measure=request.measure.name,
        time=request.measure.time,
        eps=request.eps,
        method=outcome.method,
        choice=outcome.choice,
        seed=request.seed,
        notes=notes_with_choice(request.model, request.eps),
    )


def read_seed(rng: Randomness) -> int:
    if rng is None:
        return secrets.randbits(32)
    if hasattr(rng, "integers"):
        return int(rng.integers(2**32))
    if not isinstance(rng, numbers.Integral) or rng < 0:
        raise InputError(f"the seed must be a whole number of 0 or more, not {quoted(rng)}")
    return int(rng)


def read_count(source: Source, what: str) -> int:
    """A whole number, which may be written as 1e6."""
    with located(what):
        count: Fraction = read_number(source)
        if count.denominator != 1 or count < 1:
            raise InputError(f"it must be a whole number of 1 or more, not {quoted(source)}")
    return int(count)


def _stop(samples: Source | None, rel_error: float | None, seconds: float | None) -> Stop | None:
    given = [limit for limit in (samples, rel_error, seconds) if limit is not None]
    if len(given) > 1:
        raise InputError("give only one of the number of samples, the relative error and the seconds")
    return (
        Stop(None if samples is None else read_count(samples, "samples"), rel_error, seconds)
        if given
        else None
    )

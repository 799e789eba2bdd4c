"""`estimate`: simulation, with the analyzer's warnings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from asymptotics.activity import seconds_spent
from asymptotics.errors import InputError, located
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_count
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.api.randomness import Randomness, read_seed
from rareproof.formats.text import File
from rareproof.jobs.placement import ClientLike, on_cluster
from rareproof.model.compiling import Model, analyzer_of, chosen_eps, source_of
from rareproof.model.schemes import SchemeLike, read_bias, read_scheme
from rareproof.results.estimate import EstimateResult
from rareproof.results.learned_estimate import LearnedEstimateResult, learning_cost
from rareproof.results.result import with_notes
from rareproof.results.splitting import SplittingResult, splitting_fields
from rareproof.scaling.wording import notes_with_choice
from simulate.methods.catalogue import method_for
from simulate.methods.interface import Outcome, Problem, Settings, estimated
from simulate.methods.splitting.details import SplittingDetails
from simulate.methods.splitting.options import Options
from simulate.methods.splitting.simulator import Simulator, is_simulator, measure_of, name_of
from simulate.run.confidence import CONFIDENCE, read_confidence
from simulate.run.execution import Origin
from simulate.run.runner import Progress, Stop

#: Seconds beyond a limit on time that need no explanation.
_NOTICED = 0.5


@noting_ignored_options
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
    confidence: Source = CONFIDENCE,
    guaranteed: bool = False,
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
    """Estimate a measure with an interval. Without a `method`, one that is proved sound is chosen.

    `measure` is "gamma", "mttf", "unavailability", or "unreliability" by `time`.

    The methods "splitting" and "restart", or `Splitting(...)` and `Restart(...)` with options, give a
    `SplittingResult`. They also run a `Simulator` of your own in place of a model.

    The methods "ce", "vm", "amc" and "asa" first learn a scheme, with the options of `learn`, and give a
    `LearnedEstimateResult`.

    The run stops after `samples` replications (a million by default), once the interval's half-width is
    `rel_error` times the estimate, or after `seconds`: at the first of those that are given. A seed fixes the
    result on any number of threads.

    The interval is at the level `confidence`. With `guaranteed`, it holds at any sample size. The result's
    `trust` says how far to believe it, and a run that contradicts certain `bounds` has no interval.

    `client` is a Dask client or a scheduler's address, on whose workers the result is the same. A run
    keeps its progress in the file `checkpoint`, and resumes from it. `save` is a file for `merge`.
    """
    spent, source = seconds_spent(), None if is_simulator(model) else source_of(cast(Model, model))
    with located(source):
        stop, seed = _stop(samples, rel_error, seconds), None if rng is None else read_seed(rng)
        problem, level = _problem(model, measure, time, eps), read_confidence(confidence)
        given = method if method is None or isinstance(method, Options) else read_scheme(method)
        chosen = method_for(
            problem.model,
            given,
            bias=read_bias(bias),
            rounds=rounds,
            learning_samples=learning_samples,
            basis=basis,
            guaranteed=True if guaranteed else None,
        )

    @located(source)
    def simulate(seed: int, origin: Origin | None = None) -> EstimateResult:
        outcome = estimated(problem, chosen, Settings(stop, seed, threads, progress, origin, level))
        notes = notes_with_choice(model, problem.eps) if isinstance(model, Model) else ()
        name = model.name if isinstance(model, Model) else name_of(model)
        return _result(outcome, name, problem, seed, tuple(notes))

    with on_cluster(client):
        if checkpoint is None and save is None:
            result = simulate(read_seed(seed))
        else:
            from rareproof.jobs.keeping import Keeper

            keeper = Keeper(model, problem, chosen, method, checkpoint, save)
            result = keeper.estimate(simulate, read_seed(keeper.seed(seed)))
    return with_notes(result, _besides_sampling(seconds, spent))


def _problem(model: Model | Simulator, measure: str, time: Source | None, eps: Source | None) -> Problem[Any]:
    if isinstance(model, Model):
        at = chosen_eps(model, eps)
        return Problem(analyzer_of(model).at(at), analyzer_of(model).measure(measure, time), at)
    if eps is not None:
        raise InputError("eps belongs to models; a simulator has its own rates")
    return Problem(model, measure_of(model, measure, time), None)


def _result(
    outcome: Outcome, model: str, problem: Problem[Any], seed: int, notes: tuple[str, ...]
) -> EstimateResult:
    kind: type[EstimateResult] = EstimateResult
    own = {}
    if isinstance(outcome.details, SplittingDetails):
        kind, own = SplittingResult, splitting_fields(outcome.details)
    elif outcome.details is not None:
        kind, own = LearnedEstimateResult, {"learning": learning_cost(outcome.details)}
    return kind.of(
        outcome.run,
        outcome.standing,
        model=model,
        measure=problem.measure.name,
        time=problem.measure.time,
        eps=problem.eps,
        method=outcome.method,
        choice=outcome.choice,
        seed=seed,
        notes=notes,
        **own,
    )


def _besides_sampling(seconds: float | None, before: Mapping[str, float]) -> list[str]:
    """A limit on time bounds the sampling, so the user is told where the rest of the wait went."""
    spent = {what: total - before.get(what, 0.0) for what, total in seconds_spent().items()}
    rest = sum(spent.values())
    if seconds is None or rest < max(_NOTICED, seconds / 10):
        return []
    largest = sorted(
        (what for what in spent if spent[what] >= rest / 20), key=spent.__getitem__, reverse=True
    )
    parts = "; ".join(f"{spent[what]:.1f} s {what}" for what in largest)
    return [f"--seconds bounds the sampling. After starting up, the run took {rest:.1f} s more: {parts}."]


def _stop(samples: Source | None, rel_error: float | None, seconds: float | None) -> Stop | None:
    if samples is None and rel_error is None and seconds is None:
        return None
    return Stop(None if samples is None else read_count(samples, "samples"), rel_error, seconds)

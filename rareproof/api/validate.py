"""`validate`: the predictions beside simulation, across eps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from asymptotics.analyzer.interface import Study
from asymptotics.errors import InputError, LimitError, located
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_count, read_positive
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.api.randomness import Randomness, read_seed
from rareproof.jobs.placement import ClientLike, on_cluster
from rareproof.model.compiling import Model, analyzer_of, source_of
from rareproof.model.schemes import SchemeLike, read_scheme, study
from rareproof.results.result import with_notes
from rareproof.results.validate import ValidationResult
from rareproof.results.validate_learning import LearningValidationResult
from rareproof.validation.learners import validate_learner
from rareproof.validation.planning import RUNS, default_grid
from rareproof.validation.sweep import Sweep
from rareproof.validation.theory import Theory
from simulate.methods.catalogue import method_for
from simulate.methods.learning import Learner
from simulate.run.blocks import thread_count
from simulate.run.confidence import CONFIDENCE, read_confidence
from simulate.run.runner import Progress

MOST_POINTS = 100
MOST_RUNS = 100_000


@noting_ignored_options
def validate(
    model: Model,
    scheme: SchemeLike,
    *,
    eps: Sequence[Source] | None = None,
    bias: Source | None = None,
    samples: Source | None = None,
    runs: Source | None = None,
    confidence: Source = CONFIDENCE,
    rounds: Source | None = None,
    learning_samples: Source | None = None,
    basis: Sequence[Source] | None = None,
    floor: Source | None = None,
    rng: Randomness = None,
    threads: int | None = None,
    client: ClientLike = None,
    progress: Callable[[Progress], None] | None = None,
) -> ValidationResult | LearningValidationResult:
    """Simulate at each `eps`, and compare with the leading terms and the exact values.

    At each there are `runs` independent runs of `samples` replications. The defaults suit the model's
    orders and take a few seconds. A seed fixes the result on any number of threads, and on the Dask
    cluster that `client` gives: a `distributed.Client` or a scheduler's address.

    For "ce", "vm", "amc" and "asa", each run learns a scheme as `learn` does, and the result weighs the
    evidence for probabilistic bounded relative error.
    """
    with on_cluster(client), located(source_of(model)):
        level = read_confidence(confidence)
        options = {"rounds": rounds, "learning_samples": learning_samples, "basis": basis, "floor": floor}
        if isinstance(learner := method_for(analyzer_of(model), read_scheme(scheme), **options), Learner):
            sizes = _read_sizes(samples, runs)
            grid = None if eps is None else _read_grid(eps)
            learned = validate_learner(
                model, learner, grid, *sizes, read_seed(rng), thread_count(threads), progress, level
            )
            return with_notes(learned, model.notes)
        subject = study(model, scheme, bias)
        swept = validate_study(
            model,
            subject,
            eps=eps,
            samples=samples,
            runs=runs,
            confidence=level,
            rng=rng,
            threads=threads,
            progress=progress,
        )
        return with_notes(swept, model.notes)


def validate_study(
    model: Model,
    subject: Study,
    *,
    eps: Sequence[Source] | None = None,
    samples: Source | None = None,
    runs: Source | None = None,
    confidence: float = CONFIDENCE,
    rng: Randomness = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ValidationResult:
    grid, seed = None if eps is None else _read_grid(eps), read_seed(rng)
    size, count = _read_sizes(samples, runs)
    threads = thread_count(threads)
    theory = Theory(model, subject)
    return Sweep(
        theory, grid or default_grid(theory), size, count or RUNS, seed, threads, progress, confidence
    ).result()


def _read_sizes(samples: Source | None, runs: Source | None) -> tuple[int | None, int | None]:
    size = None if samples is None else _at_least_two(samples, "samples")
    count = None if runs is None else _at_least_two(runs, "runs")
    if count and count > MOST_RUNS:
        raise LimitError(f"runs: there may be at most {MOST_RUNS:,}")
    return size, count


def _read_grid(eps: object) -> list[Fraction | None]:
    with located("eps"):
        given = list(eps) if isinstance(eps, Iterable) and not isinstance(eps, str) else [eps]
        if not given:
            raise InputError("give at least one value")
        if len(given) > MOST_POINTS:
            raise LimitError(f"there may be at most {MOST_POINTS} values")
        return [*sorted(set(map(read_positive, given)), reverse=True)]


def _at_least_two(source: Source, what: str) -> int:
    count = read_count(source, what)
    if count < 2:
        raise InputError(f"{what}: it takes at least 2 to measure a spread")
    return count

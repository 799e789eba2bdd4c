"""`merge`: one estimate from the saved runs of separate jobs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import fields

from asymptotics.errors import InputError, RareproofError
from asymptotics.expressions.conversion import Source
from asymptotics.schemes.recipes import DEFAULT_BIAS
from rareproof.api.estimate import estimate
from rareproof.formats.parsing import parse_toml
from rareproof.formats.saved_run import read_fraction
from rareproof.formats.text import File, read_path
from rareproof.jobs.identity import FUNCTION
from rareproof.jobs.merging import Part, Replay, averaged, read_parts, share_a_sampler
from rareproof.model.compiling import compile_model
from rareproof.results.estimate import EstimateResult, MergeResult
from simulate.limits import SECONDS_FOR_SAMPLES
from simulate.run.confidence import CONFIDENCE, read_confidence
from simulate.run.execution import LEDGER, using


def merge(files: Iterable[File], *, confidence: Source = CONFIDENCE) -> MergeResult:
    """Pool files that `estimate` wrote with `save` or `checkpoint`.

    They must agree in model, measure, eps, method and settings, and no two may have the same seed.
    """
    given = (
        list(files) if isinstance(files, Iterable) and not isinstance(files, str | os.PathLike) else [files]
    )
    if not given:
        raise InputError("give at least one file to merge")
    level, parts = read_confidence(confidence), read_parts(list(map(read_path, given)))
    result = _as_one_run(parts, level) or _averaged(parts, level)
    shared = {field.name: getattr(result, field.name) for field in fields(EstimateResult)}
    return MergeResult(
        **{**shared, "choice": parts[0].answer.choice, "notes": parts[0].answer.notes},
        files=tuple(str(part.path) for part in parts),
        seeds=tuple(part.run.seed for part in parts),
    )


def _as_one_run(parts: Sequence[Part], confidence: float) -> EstimateResult | None:
    """What `estimate` would have said of all the samples, with its warnings worked out for their number."""
    job, answer = parts[0].run.job, parts[0].answer
    if answer.definition is None or FUNCTION in job.settings or not share_a_sampler(parts):
        return None
    # A method that the default chose is spared some warnings. Another release may choose or lack it.
    for method in dict.fromkeys([job.method and answer.method, answer.method]):
        with suppress(RareproofError), using(LEDGER, Replay(parts)):
            bias = read_fraction(job.settings.get("bias"))
            result = estimate(
                compile_model(parse_toml(answer.definition)),
                method,
                eps=job.eps,
                bias=None if bias == DEFAULT_BIAS else bias,
                measure=job.measure,
                time=job.time,
                samples=sum(part.answer.total.plain.samples for part in parts),
                # A job may have stopped on what it saw, so the number of samples does not count as fixed.
                seconds=SECONDS_FOR_SAMPLES if "guaranteed" in job.settings else None,
                confidence=confidence,
                guaranteed="guaranteed" in job.settings,
                rng=parts[0].run.seed,
            )
            if result.method == answer.method:
                return result
    return None


def _averaged(parts: Sequence[Part], confidence: float) -> EstimateResult:
    (run, standing), job = averaged(parts, confidence), parts[0].run.job
    return EstimateResult.of(
        run,
        standing,
        model=job.model,
        measure=job.measure,
        time=job.time,
        eps=job.eps,
        method=parts[0].answer.method,
        choice=None,
        seed=parts[0].run.seed,
    )

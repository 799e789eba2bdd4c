"""Which saved runs may be merged, and what they give together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from asymptotics.analyzer.measures import measure_named
from asymptotics.errors import InapplicableError, InputError, located
from asymptotics.explicit.bounds import Bounds
from rareproof.formats.saved_run import Answer, Job, SavedRun, read_run
from rareproof.jobs.identity import FUNCTION, WEIGHTS, difference
from simulate import limits
from simulate.run.blocks import Sampler
from simulate.run.execution import Position, is_alike, probe
from simulate.run.summary import Run, as_probability, summarise
from simulate.run.tally import Continued, Tally
from simulate.run.trust import Standing, closest_of, judged
from simulate.run.warnings import Ending, OfSample, RunWarning

#: These say how one job ended, or are given afresh by the merged sample.
_OF_ONE_JOB = *get_args(Ending), *get_args(OfSample), "refuted"


@dataclass(frozen=True)
class Part:
    path: Path
    run: SavedRun
    answer: Answer

    @property
    def job(self) -> Job:
        """With the method that was used, whether it was given or chosen."""
        table = {WEIGHTS: self.answer.scheme_hash} if self.answer.scheme_hash else {}
        return replace(self.run.job, method=self.answer.method, settings={**self.run.job.settings, **table})


def read_parts(paths: Sequence[Path]) -> list[Part]:
    """In the order of their seeds, so that the order of the files changes no bit."""
    parts: dict[int, Part] = {}
    for path in paths:
        run = read_run(path)
        with located(str(path)):
            if run.answer is None or not run.stages:
                raise InputError(
                    "its run has not ended; resume it with `estimate --checkpoint`, which ends it at once if "
                    "it is given --seconds 1"
                )
            part = Part(path, run, run.answer)
            if parts:
                _check_same(part, next(iter(parts.values())))
            if run.seed in parts:
                raise InputError(
                    f"its random streams overlap those of {parts[run.seed].path}, since both have the seed "
                    f"{run.seed}; keep the longer run, and give every job a seed of its own"
                )
        parts[run.seed] = part
    return [parts[seed] for seed in sorted(parts)]


def _check_same(part: Part, first: Part) -> None:
    fault = difference(part.job, first.job)
    # Across releases, other draws do not show another function.
    is_one_release = part.run.stages[-1].probe.parts == first.run.stages[-1].probe.parts
    if (
        not fault
        and FUNCTION in part.run.job.settings
        and is_one_release
        and not share_a_sampler([part, first])
    ):
        fault = "another function for its scheme"
    if fault:
        raise InputError(f"it cannot be merged with {first.path}, because it has {fault}")


def share_a_sampler(parts: Sequence[Part]) -> bool:
    first = parts[0].run.stages[-1].probe.plain
    return all(is_alike(part.run.stages[-1].probe.plain, first) for part in parts)


class Replay:
    """An `execution.Ledger` for a run that has all its samples before it starts."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts

    def begin(self, sampler: Sampler, samples: int) -> Position:
        drawn = probe(sampler)
        tallies = [part.answer.total.restored(drawn) for part in self._parts]
        if any(isinstance(tally, Continued) for tally in tallies):
            raise InapplicableError("a run was begun by another sampler")
        return Position(1, sum(tallies, Tally()), _seconds(self._parts))

    def advance(self, position: Position) -> None:
        raise AssertionError("a merge draws no block")

    def end(self, run: Run) -> None:
        """Nothing is kept."""


def averaged(parts: Sequence[Part], confidence: float) -> tuple[Run, Standing]:
    """The jobs' estimates, weighted by their samples, for samplers that differ or cannot be made again.

    Without the sampler a warning cannot be withdrawn, so that of any job stands, and the whole is assured
    only if every job was.
    """
    for part in parts:
        total = part.answer.total
        if total.parts is not None and total.plain.hits < limits.FEW_HITS:
            raise InputError(
                f"{part.path}: with only {total.plain.hits} hits its estimate and variance are too rough "
                "to be averaged with others; continue that job with more samples"
            )
    kept: dict[str, RunWarning] = {}
    for part in parts:
        for each in part.answer.warnings:
            if each.code not in _OF_ONE_JOB:
                kept.setdefault(each.code, RunWarning(each.code, f"in {part.path}, {each.message}"))
    bounds = [part.answer.bound for part in parts]
    bound = max(filter(None, bounds)) if all(bounds) else None
    total_tally = sum((part.answer.total.plain for part in parts), Tally())
    run = summarise(total_tally, bound, _seconds(parts), kept.values(), confidence)
    measure = measure_named(parts[0].run.job.measure)
    assurance = parts[0].answer.assurance if all(part.answer.assurance for part in parts) else None
    closest = closest_of(Bounds(*part.answer.bounds) for part in parts if part.answer.bounds)
    return judged(as_probability(run) if measure.is_probability else run, measure, assurance, closest)


def _seconds(parts: Sequence[Part]) -> float:
    return sum(part.answer.seconds for part in parts)

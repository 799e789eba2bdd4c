"""An estimate that resumes from a checkpoint, or is saved to be merged later."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from asymptotics import limits
from asymptotics.errors import InputError, located, quoted
from rareproof.formats.saved_run import Answer, Job, SavedRun, read_run, write_run
from rareproof.formats.saved_run_tallies import SavedTally
from rareproof.formats.text import File, check_writable, read_path
from rareproof.formats.toml_writing import toml_text
from rareproof.jobs.identity import difference, job_of, scheme_hash, with_table
from rareproof.jobs.ledger import Checkpoint
from rareproof.model.compiling import Model
from rareproof.results.estimate import EstimateResult
from rareproof.results.result import with_notes
from simulate.methods.interface import Method, Problem
from simulate.methods.splitting.simulator import Simulator
from simulate.run.execution import LEDGER, Origin, using
from simulate.run.summary import Run

#: JSON may take six bytes for a character.
_LONGEST_DEFINITION = limits.FILE_BYTES // 8


class Keeper:
    """Made before the work, so that a file that will not do is refused before any time is spent."""

    def __init__(
        self,
        subject: Model | Simulator,
        problem: Problem[Any],
        method: Method,
        given: object,
        checkpoint: File | None,
        save: File | None,
    ) -> None:
        self._model = model = with_table(subject, given) if isinstance(subject, Model) else None
        with located(model.source if model else None):
            self._job = job = job_of(subject, problem, method, given)
        self._checkpoint, self._save = (_output(file, model) for file in (checkpoint, save))
        self._definition = toml_text({**model._definition, "name": model.name}) if model else ""
        self._saved = None
        # An empty file is what `mktemp` leaves.
        if self._checkpoint and self._checkpoint.is_file() and self._checkpoint.stat().st_size:
            self._saved = read_run(self._checkpoint)
            self._refuse(_difference(self._saved, job))

    def seed(self, given: int | None) -> int | None:
        """The checkpoint's, or else the one given."""
        if self._saved is None:
            return given
        if given not in (None, self._saved.seed):
            self._refuse(f"another seed: {self._saved.seed}, not {given}")
        return self._saved.seed

    def _refuse(self, fault: str | None) -> None:
        if fault:
            raise InputError(
                f"{self._checkpoint}: this checkpoint has {fault}; repeat the original command, or name a "
                "new checkpoint"
            )

    def estimate(self, simulate: Callable[[int, Origin | None], EstimateResult], seed: int) -> EstimateResult:
        ledger = Checkpoint(self._saved or SavedRun(self._job, seed), self._checkpoint)
        try:
            with using(LEDGER, ledger):
                result = simulate(seed, ledger.origin)
        finally:
            ledger.keep()
        if ledger.last is not None:  # Otherwise Ctrl-C came before any sampling.
            finished = replace(ledger.saved, answer=self._answer(result, ledger.last))
            for path in filter(None, (self._checkpoint, self._save)):
                write_run(path, finished)
        return with_notes(result, ledger.notes)

    def _answer(self, result: EstimateResult, run: Run) -> Answer:
        model, standing = self._model, result._standing
        bounds = standing.certain_bounds if standing else None
        # Any other kind of result has a sampler that was learned or tuned under this run's seed.
        can_rebuild = type(result) is EstimateResult and len(self._definition) < _LONGEST_DEFINITION
        return Answer(
            method=result.method,
            choice=result.choice,
            scheme_hash=scheme_hash(model, result.method) if model else None,
            total=SavedTally.of(run.tally),
            bound=run.bound,
            seconds=result.seconds,
            warnings=result.warnings,
            notes=result.notes,
            definition=self._definition if model and can_rebuild else None,
            assurance=standing.assurance if standing else None,
            bounds=(bounds.lower, bounds.upper) if bounds else None,
        )


def _output(file: File | None, model: Model | None) -> Path | None:
    if file is None:
        return None
    path = read_path(file)
    check_writable(path)
    if model and model.source and path.resolve() == Path(model.source).resolve():
        raise InputError(f"{path}: that is the model's own file; name another for the run")
    return path


def _difference(saved: SavedRun, job: Job) -> str | None:
    fault = difference(saved.job, job)
    if not fault and saved.answer and job.method not in (None, saved.answer.method):
        return f"another method: {quoted(saved.answer.method)}, not {quoted(job.method)}"
    return fault

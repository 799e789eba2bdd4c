"""Keeping the progress of an estimate, and handing it back when the estimate is made again."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path
from time import perf_counter

import asymptotics
import simulate
from asymptotics.algebra.values import counted
from asymptotics.errors import InputError, located
from rareproof.formats.saved_run import SavedRun, Stage, write_run
from rareproof.formats.saved_run_tallies import SavedTally
from simulate import limits
from simulate.run.blocks import Sampler
from simulate.run.execution import Origin, Position, is_alike, probe
from simulate.run.summary import Run
from simulate.run.tally import Continued, Tally

#: Seconds between two writes. On a slow disk they are further apart, to take at most a share of the time.
_INTERVAL, _SHARE = 1.0, 0.02


@cache
def _release() -> str:
    """A digest of the code that draws samples. Under the same code, other draws mean another sampler."""
    digest = hashlib.sha256()
    for package in (asymptotics, simulate):
        for file in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


class Checkpoint:
    """An `execution.Ledger`. The file, if there is one, is replaced only by a run that has got further."""

    def __init__(self, saved: SavedRun, path: Path | None) -> None:
        self.saved, self._path = saved, path
        #: The last run to have ended.
        self.last: Run | None = None
        self.notes: list[str] = []
        self._stage = -1
        self._probe = SavedTally(Tally())
        self._unsaved: Position | None = None
        self._due = 0.0

    @property
    def origin(self) -> Origin | None:
        """For a run that left the choice of method to `estimate`."""
        job, stages, answer = self.saved.job, self.saved.stages, self.saved.answer
        if job.method or len(stages) != 1 or not stages[0].probe.plain.steps:
            return None
        return Origin(stages[0].probe.plain, answer.method if answer else None)

    def begin(self, sampler: Sampler, samples: int) -> Position:
        self._stage += 1
        drawn = probe(sampler)
        self._probe = SavedTally(SavedTally.of(drawn).plain, {"release": _release()})
        if self._stage >= len(self.saved.stages):
            self._unsaved = Position()
            self.keep()
            return Position()
        stage = self.saved.stages[self._stage]
        with located(str(self._path)):
            is_same = is_alike(drawn, stage.probe.plain)
            if not is_same and stage.probe.parts == self._probe.parts:
                raise InputError(
                    "its sampler drew other numbers than this one does, so it has another method or "
                    "function, or was tuned to another number of samples; repeat the original command, or "
                    "name a new checkpoint"
                )
            if stage.total.plain.samples > samples:
                raise InputError(
                    f"it already holds {counted(stage.total.plain.samples)} replications, more than the "
                    f"{counted(samples)} asked for; ask for more, or name a new checkpoint"
                )
            if not is_same:
                return self._continued(stage, drawn, samples)
            with located(f"stages[{self._stage}]: total: parts"):
                return Position(stage.blocks, stage.total.restored(drawn), stage.seconds)

    def _continued(self, stage: Stage, drawn: Tally, samples: int) -> Position:
        """A run from a release that drew other numbers keeps its tally, and goes on with unused streams."""
        total, seconds, answer = stage.total, stage.seconds, self.saved.answer
        # Only the answer holds a last block that was not full.
        if answer and stage is self.saved.stages[-1] and answer.total.plain.samples <= samples:
            total, seconds = answer.total, answer.seconds
        earlier, kept = total.plain, f"The checkpoint's {counted(total.plain.samples)} replications"
        if not earlier.samples:
            return Position()
        if total.parts is not None and not drawn.is_linear and earlier.hits < limits.FEW_HITS:
            self.notes.append(f"{kept}, from another release, had too few hits to be carried over.")
            return Position()
        # That release chose its own scheme, and this one cannot tell which or vouch for it.
        if not self.saved.job.method and Continued.of(earlier, drawn).is_contradicted:
            self.notes.append(
                f"{kept}, from another release, were dropped: a trial of this one contradicts them."
            )
            return Position()
        self.notes.append(f"{kept} come from another release. They are kept, and the rest has fresh streams.")
        if total.repetitions:
            self.notes.append("The levels, the tail and the steps are those of the new replications alone.")
        unused = min(2 * (stage.blocks + 1), earlier.samples)  # Some samplers take two streams for a block.
        self._unsaved = Position(unused, Continued.of(earlier, Tally(), total.repetitions), seconds)
        return self._unsaved

    def advance(self, position: Position) -> None:
        self._unsaved = position
        if perf_counter() >= self._due:
            self.keep()

    def end(self, run: Run) -> None:
        self.last = run

    def keep(self) -> None:
        if (position := self._unsaved) is None:
            return
        stage = Stage(self._probe, position.blocks, SavedTally.of(position.total), position.seconds)
        self.saved = replace(self.saved, stages=(*self.saved.stages[: self._stage], stage), answer=None)
        self._unsaved, start = None, perf_counter()
        if self._path:
            write_run(self._path, self.saved)
        self._due = start + max(_INTERVAL, (perf_counter() - start) / _SHARE)

"""Keeping the progress of an estimate, and handing it back when the estimate is made again."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from time import perf_counter

from asymptotics.errors import InputError, located
from rareproof.formats.saved_run import SavedRun, Stage, write_run
from rareproof.formats.saved_run_tallies import SavedTally
from rareproof.results.result import counted
from simulate.run.blocks import Sampler
from simulate.run.execution import Position
from simulate.run.streams import PILOT_SEED
from simulate.run.summary import Run
from simulate.run.tally import Tally

#: Seconds between two writes. On a slow disk they are further apart, to take at most a share of the time.
_INTERVAL, _SHARE = 1.0, 0.02
#: Mathematical libraries differ in their last bits from one machine to another.
_ROUNDING = 1e-9


def probe(sampler: Sampler) -> Tally:
    """A block that belongs to no run."""
    return sampler.run_block(PILOT_SEED + 1, 0, sampler.block_size(0))


def is_alike(first: Tally, second: Tally) -> bool:
    """Whether two probes come from the same sampler."""
    counts = [(each.samples, each.hits, each.steps) for each in (first, second)]
    return counts[0] == counts[1] and bool(abs(first.mean - second.mean) <= _ROUNDING * first.mean)


class Checkpoint:
    """An `execution.Ledger`. The file, if there is one, is replaced only by a run that has got further."""

    def __init__(self, saved: SavedRun, path: Path | None) -> None:
        self.saved, self._path = saved, path
        #: The last run to have ended.
        self.last: Run | None = None
        self._stage = -1
        self._probe = SavedTally(Tally())
        self._unsaved: Position | None = None
        self._due = 0.0

    def begin(self, sampler: Sampler, samples: int) -> Position:
        self._stage += 1
        drawn = probe(sampler)
        self._probe = SavedTally(SavedTally.of(drawn).plain)
        if self._stage >= len(self.saved.stages):
            self._unsaved = Position()
            self.keep()
            return Position()
        stage = self.saved.stages[self._stage]
        with located(str(self._path)):
            if not is_alike(drawn, stage.probe.plain):
                raise InputError(
                    "its sampler drew other numbers than this one does, so it has another method or "
                    "function, was tuned to another number of samples, or comes from another version of "
                    "rareproof; repeat the original command, or name a new checkpoint"
                )
            if stage.total.plain.samples > samples:
                raise InputError(
                    f"it already holds {counted(stage.total.plain.samples)} replications, more than the "
                    f"{counted(samples)} asked for; ask for more, or name a new checkpoint"
                )
            with located(f"stages[{self._stage}]: total: parts"):
                return Position(stage.blocks, stage.total.restored(drawn), stage.seconds)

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

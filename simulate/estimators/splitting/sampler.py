"""Independent repetitions of a design, as blocks for the runner."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from math import ceil
from threading import TIMEOUT_MAX, Timer

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Form
from asymptotics.errors import LimitError
from simulate import limits as run_limits
from simulate.estimators.splitting import legs, limits, trees
from simulate.estimators.splitting.design import Design, Settings, design
from simulate.estimators.splitting.legs import FAULT, SPENT, Books, Field, Floats, Goal
from simulate.estimators.splitting.stages import Entrances, Manner, run_stages
from simulate.estimators.splitting.sums import SplitTally, Sums
from simulate.estimators.splitting.walker import Source
from simulate.run.blocks import growing_size, in_order, plan, thread_count
from simulate.run.runner import Progress, Run, Stop, gather
from simulate.run.streams import derived_seed, substream
from simulate.run.tally import Tally
from simulate.run.warnings import RunWarning

_BLOCK_WORK = 2_000_000
#: Numbers that a block's repetitions may fill.
_BLOCK_CELLS = 2**20
#: Saved states beyond one for each level. Under roulette a survivor splits again while its copies wait.
_SPARE_FRAMES = 4096
_FEWEST_REPETITIONS = 128
#: How long after the time limit a repetition is abandoned.
_GRACE = 0.5


class _OverrunError(LimitError):
    """A repetition did not end."""


class SplittingSampler:
    """The pilot runs when this is made. `samples` is the size of the run to come, if that is known."""

    bound = None

    def __init__(
        self,
        source: Source,
        goal: Goal,
        form: Form,
        settings: Settings,
        seed: int,
        samples: int | None = None,
    ) -> None:
        self.source, self.goal, self.form = source, goal, form
        self.design: Design = design(source, goal, settings, samples, _generator(derived_seed(seed, 0), 0))
        self._halt = np.zeros(1, np.int64)
        steps = self.design.steps * self.design.effort
        #: Expected of one repetition, in steps of a listed model.
        self.work = steps * source.cost
        usual = limits.REPETITION_WORK // source.cost
        # What the user's retrials are expected to cost is no reason to allow it.
        self._allowed = max(usual, int(limits.OVERRUN * steps) if settings.retrials is None else 0)

    @property
    def default_samples(self) -> int:
        repetitions = limits.DEFAULT_WORK / self.work
        return self.design.effort * ceil(max(repetitions, min(_FEWEST_REPETITIONS, 20 * repetitions), 2))

    def prepare(self) -> None:
        self._repeat(np.zeros(0, np.int64), _generator(0, 0))

    def block_size(self, index: int) -> int:
        cells = len(self.design.units) * legs.SUMS + len(self.design.point_units)
        largest = max(1, min(int(_BLOCK_WORK / self.work), _BLOCK_CELLS // cells))
        return self.design.effort * growing_size(index, max(1, min(16, largest // 4)), largest)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        repetitions = ceil(samples / self.design.effort)
        sizes = (samples + np.arange(repetitions, dtype=np.int64)) // repetitions
        recorded = self._repeat(sizes, _generator(seed, index))
        return (
            Tally() if recorded is None else SplitTally.of(Sums.of(self.design, sizes, *recorded), self.form)
        )

    def run(
        self,
        stop: Stop | None,
        seed: int,
        threads: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Run:
        """Like `runner.run`, but a repetition may be long, so those under way are halted at the end."""
        stop = stop or Stop(self.default_samples)
        threads = min(thread_count(threads), run_limits.THREADS if self.source.is_compiled else 1)
        self._halt[0] = 0
        self.prepare()
        overruns: list[RunWarning] = []
        blocks = plan(self, stop.samples or run_limits.SAMPLES)
        timer = Timer(min(stop.time_limit + _GRACE, TIMEOUT_MAX), self._halt.fill, [1])
        with closing(in_order(lambda block: self.run_block(seed, *block), blocks, threads)) as tallies:
            try:
                timer.start()
                done = gather(_until_overrun(tallies, overruns), self, stop, progress)
            finally:
                timer.cancel()
                self._halt[0] = 1
        done = replace(done, warnings=(*overruns, *done.warnings))
        return _by_repetitions(done, done.tally.sums) if isinstance(done.tally, SplitTally) else done

    def _repeat(
        self, sizes: NDArray[np.int64], rng: Generator
    ) -> tuple[Floats, Floats, NDArray[np.int64]] | None:
        """Each repetition's sums and tail, and the counts of all. None if they were halted."""
        ladder, settings = self.design.ladder, self.design.settings
        levels, room = len(ladder.highs), int(sizes.max(initial=1))
        slots = (
            levels + 1 + _SPARE_FRAMES * (settings.variant != "restart") if settings.is_tree else 1 + 2 * room
        )
        field = Field(self.source.walker(slots), np.empty((slots, legs.CARRIED)), self.goal, ladder)
        sums, tails = np.zeros((len(sizes), levels, legs.SUMS)), np.zeros((len(sizes), len(ladder.points)))
        counts = np.zeros((levels, legs.COUNTS), np.int64)
        books = Books(np.zeros((0, 0)), np.zeros(0), counts, np.array([self._allowed], np.int64), self._halt)
        common = field, books, sums, tails, sizes
        if settings.is_tree:
            frames = np.zeros((slots, trees.FRAME), np.int64)
            ending = self.source.kernel(trees.grow_trees)(*common, frames, settings.variant == "restart", rng)
        else:
            manner = Manner(settings.variant == "fixed-effort", 1 / np.sqrt(ladder.factors))
            ending = self.source.kernel(run_stages)(
                *common, Entrances.empty(room), manner, np.zeros((0, 3)), rng
            )
        if ending == FAULT:
            raise self.source.fault(field.walker)
        if ending == SPENT and not self._halt[0]:
            raise self._overrun(counts)
        if self.goal.is_occupancy:
            _accumulate(tails, self.design.point_units)
        return None if ending == SPENT else (sums, tails, counts)

    def _overrun(self, counts: NDArray[np.int64]) -> _OverrunError:
        level = int(np.argmax(counts[:, legs.STEPS]))
        if self.design.settings.is_tree and counts[level, legs.STARTED] > counts[0, legs.STARTED]:
            return _OverrunError(
                f"the population exploded: a repetition outgrew its limit of {self._allowed:,} steps, "
                f"most of them at level {level}; use fewer retrials, a better importance function, or "
                "splitting with fixed effort, whose population cannot grow"
            )
        return _OverrunError(
            f"a repetition had not ended after {self._allowed:,} steps; check that every path returns to the "
            "start or fails, or use less effort"
        )


def _by_repetitions(done: Run, sums: Sums) -> Run:
    """The runner takes samples to be independent. Here only repetitions are, and they may be few."""
    few = RunWarning(
        "few-hits",
        f"only {sums.hits} of the {sums.repetitions:,} independent repetitions reached failure, too few for "
        "the interval to be trusted; use more samples, or less effort in each",
    )
    warnings = tuple(few if each.code == few.code else each for each in done.warnings)
    interval = done.interval if sums.repetitions > 1 else None
    if interval and sums.repetitions < run_limits.HITS_FOR_REL_ERROR:
        half = (interval[1] - done.mean) * float(stdtrit(sums.repetitions - 1, 0.975) / ndtri(0.975))
        interval = max(done.mean - half, Wide(0)), done.mean + half
    return replace(done, warnings=warnings, interval=interval)


def _generator(seed: int, index: int) -> Generator:
    return Generator(SFC64(substream(seed, index)))


def _accumulate(tails: Floats, units: Floats) -> None:
    """From the time between two points to the time at or above the first."""
    for point in reversed(range(len(units) - 1)):
        tails[:, point] += tails[:, point + 1] * np.exp(units[point + 1] - units[point])


def _until_overrun(tallies: Iterable[Tally], overruns: list[RunWarning]) -> Iterator[Tally]:
    has_hits = False
    try:
        for tally in tallies:
            has_hits = has_hits or tally.hits > 0
            yield tally
    except _OverrunError as error:
        if not has_hits:
            raise
        overruns.append(
            RunWarning("overrun", f"{error}. The run stopped there, and is biased low without it")
        )

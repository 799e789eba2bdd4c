"""Running a sampler until it has done enough.

Blocks are merged in the order of their indices, and every rule for stopping but the clock and Ctrl-C
looks only at the merged tally. So a seed gives the same bits on any number of threads or
workers, and in a run that was resumed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from math import inf
from operator import itemgetter
from time import perf_counter
from typing import get_args

from asymptotics.algebra.values import counted
from asymptotics.errors import InputError, LimitError, quoted
from simulate import limits
from simulate.run.blocks import (
    HaltedError,
    OverrunError,
    Sampler,
    blocks_of,
    make_ready,
    tallies_of,
    thread_count,
)
from simulate.run.confidence import CONFIDENCE
from simulate.run.execution import LEDGER, Ledger, Position, using
from simulate.run.streams import derived_seed
from simulate.run.summary import IntervalRule, Run, relative_half_width, summarise
from simulate.run.tally import Tally
from simulate.run.warnings import Ending, RunWarning

__all__ = ["Progress", "Run", "Sampler", "Stop", "pooled", "repeat", "run"]

#: Seconds that a block may run beyond the time limit before it is asked to halt.
_GRACE = 1.0


@dataclass(frozen=True, slots=True)
class Stop:
    """A run ends on the first of these to be met. `rel_error` is the half-width over the estimate."""

    samples: int | None = None
    rel_error: float | None = None
    seconds: float | None = None
    #: Of the interval, and so of that half-width.
    confidence: float = CONFIDENCE

    def __post_init__(self) -> None:
        if self.samples is None and self.rel_error is None and self.seconds is None:
            raise InputError("give a number of samples, a relative error or a time")
        if self.samples is not None:
            if not isinstance(self.samples, int) or self.samples < 1:
                raise InputError(f"samples must be a whole number of 1 or more, not {quoted(self.samples)}")
            if self.samples > limits.SAMPLES:
                raise LimitError(f"a run may have at most {counted(limits.SAMPLES)} samples")
        for name, value in (("the relative error", self.rel_error), ("seconds", self.seconds)):
            if value is not None and not 0 < value < inf:
                raise InputError(f"{name} must be a finite number above 0, not {quoted(value)}")

    @property
    def time_limit(self) -> float:
        return self.seconds or (limits.SECONDS_FOR_SAMPLES if self.samples else limits.SECONDS_FOR_REL_ERROR)


@dataclass(frozen=True, slots=True)
class Progress:
    samples: int
    #: Of the whole run, if that can be told yet.
    fraction: float | None
    #: The half-width over the estimate, once there is a hit.
    rel_error: float | None
    seconds: float


def run(
    sampler: Sampler,
    stop: Stop,
    seed: int,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    rule: IntervalRule | None = None,
) -> Run:
    """Sample until `stop` or a limit is met. `progress` is called after each block, in this thread."""
    _check_seed(seed)
    threads = thread_count(threads)
    samples = stop.samples or limits.SAMPLES
    make_ready(sampler, samples)
    ledger = LEDGER.get()
    with using(LEDGER, None):  # A run that is made within this one is not kept.
        start = ledger.begin(sampler, samples) if ledger else Position()
        blocks = blocks_of(sampler, seed, samples, start.blocks, start.total.samples)
        with closing(tallies_of(sampler, blocks, threads, stop.time_limit + _GRACE)) as tallies:
            done = _Gathering(sampler, stop, progress, start, ledger, rule).run(map(itemgetter(1), tallies))
    if ledger:
        ledger.end(done)
    return done


class _Gathering:
    """Merges the tallies of successive blocks, wherever they were run, until it is time to stop."""

    def __init__(
        self,
        sampler: Sampler,
        stop: Stop,
        progress: Callable[[Progress], None] | None = None,
        start: Position | None = None,
        ledger: Ledger | None = None,
        rule: IntervalRule | None = None,
    ) -> None:
        self._sampler, self._stop, self._progress, self._ledger = sampler, stop, progress, ledger
        self._start, self._rule = start or Position(), rule
        self._total, self._began = self._start.total, perf_counter()

    def run(self, tallies: Iterable[Tally]) -> Run:
        """Ctrl-C ends the run with what has been gathered."""
        try:
            return self.whole_run(tallies)
        except KeyboardInterrupt:
            message = f"interrupted after {counted(self._total.samples)} replications"
            return self._summary([RunWarning("interrupted", message)])

    def whole_run(self, tallies: Iterable[Tally]) -> Run:
        if self._start.blocks and (endings := self._endings()) is not None:
            return self._summary(endings)
        try:
            for index, tally in enumerate(tallies, self._start.blocks):
                self._total += tally
                if self._ledger and tally.samples != self._sampler.block_size(index):
                    self._ledger = None  # A longer run would draw this block in full.
                if self._ledger:
                    self._ledger.advance(Position(index + 1, self._total, self._seconds))
                if self._progress:
                    self._progress(_progress(self._total, self._stop, self._seconds, self._rule))
                if (endings := self._endings()) is not None:
                    return self._summary(endings)
        except HaltedError:
            limit = f"the limit of {self._stop.time_limit:g} s"
            return self._summary([_short("time-limit", limit, self._total, self._stop)])
        except OverrunError as error:
            if not self._total.hits:
                raise
            message = f"{error}. The run stopped there, and is biased low without it"
            return self._summary([RunWarning("overrun", message)])
        return self._summary([])

    @property
    def _seconds(self) -> float:
        return self._start.seconds + perf_counter() - self._began

    def _endings(self) -> list[RunWarning] | None:
        """A time that was asked for is that of the whole run. The default limit starts again on resuming."""
        uncounted = 0 if self._stop.seconds else self._start.seconds
        return _endings(self._total, self._stop, self._seconds - uncounted, self._rule)

    def _summary(self, endings: list[RunWarning]) -> Run:
        return summarise(
            self._total, self._sampler.bound, self._seconds, endings, self._stop.confidence, self._rule
        )


def repeat(
    sampler: Sampler,
    samples: int,
    runs: int,
    seed: int,
    threads: int | None = None,
    confidence: float = CONFIDENCE,
) -> list[Run]:
    """Independent runs of `samples` each. Ctrl-C is passed on to the caller.

    The list ends early with the run in which the cut cycles, counted over all runs, reach their limit.
    """
    stop = Stop(samples, confidence=confidence)
    _check_seed(seed)
    threads = thread_count(threads)
    make_ready(sampler, samples * runs)
    # The blocks of all runs go in one stream, so that a few long runs can fill a large cluster.
    blocks = (block for run in range(runs) for block in blocks_of(sampler, derived_seed(seed, run), samples))
    results: list[Run] = []
    cut = 0
    with closing(tallies_of(sampler, blocks, threads)) as tallies:
        for _, own in groupby(tallies, itemgetter(0)):
            results.append(done := _Gathering(sampler, stop).whole_run(map(itemgetter(1), own)))
            # If a limit ended it, the next run's blocks lie behind all the rest of its own.
            if (cut := cut + done.tally.cut) >= limits.CUT_CYCLES or done.samples != samples:
                break
    return results


def pooled(runs: Sequence[Run]) -> Run:
    """One run from independent runs of the same sampler. Its seconds are the sum of theirs."""
    endings = {
        warning.code: warning
        for each in runs
        for warning in each.warnings
        if warning.code in get_args(Ending)
    }
    total = sum((each.tally for each in runs), Tally())
    bound, confidence = (runs[0].bound, runs[0].confidence) if runs else (None, CONFIDENCE)
    return summarise(total, bound, sum(r.seconds for r in runs), endings.values(), confidence)


def _check_seed(seed: int) -> None:
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"the seed must be a whole number of 0 or more, not {quoted(seed)}")


def _endings(total: Tally, stop: Stop, seconds: float, rule: IntervalRule | None) -> list[RunWarning] | None:
    """None to go on; otherwise the warnings about stopping here."""
    if stop.rel_error and (rule or total.hits >= limits.HITS_FOR_REL_ERROR):
        reached = relative_half_width(total, stop.confidence, rule)
        if reached is not None and reached <= stop.rel_error:
            return []
    if total.cut >= limits.CUT_CYCLES:
        return []  # The summary warns of any cut cycle.
    if total.samples >= (stop.samples or limits.SAMPLES):
        limited = bool(stop.rel_error or not stop.samples)
        return [_short("sample-limit", "the limit on samples", total, stop)] if limited else []
    if seconds >= stop.time_limit:
        limited = bool(stop.rel_error or stop.samples)
        return [_short("time-limit", f"the limit of {stop.time_limit:g} s", total, stop)] if limited else []
    if not (total.hits or stop.samples or stop.seconds) and total.steps >= limits.STEPS_WITHOUT_HIT:
        return [_short("sample-limit", f"{limits.STEPS_WITHOUT_HIT:,} steps without a hit", total, stop)]
    return None


def _short(code: Ending, limit: str, total: Tally, stop: Stop) -> RunWarning:
    message = f"the run stopped at {limit}, after {counted(total.samples)} replications"
    if stop.rel_error:
        message += f", before the relative error of {stop.rel_error:g} was established"
    elif stop.samples:
        message += f" of the {counted(stop.samples)} asked for"
    return RunWarning(code, message)


def _progress(total: Tally, stop: Stop, seconds: float, rule: IntervalRule | None) -> Progress:
    reached = relative_half_width(total, stop.confidence, rule)
    fractions = []
    if stop.samples:
        fractions.append(total.samples / stop.samples)
    if stop.seconds:
        fractions.append(seconds / stop.seconds)
    if stop.rel_error and reached:
        of_hits = 1 if rule else total.hits / limits.HITS_FOR_REL_ERROR
        fractions.append(min(min(stop.rel_error / reached, 1) ** 2, of_hits))
    return Progress(total.samples, min(max(fractions), 1.0) if fractions else None, reached, seconds)

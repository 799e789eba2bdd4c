"""Cutting a run into blocks and executing them. Nothing here decides when a run has done enough."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import TIMEOUT_MAX, local
from time import perf_counter
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from asymptotics.activity import doing
from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, LimitError, quoted
from simulate import limits
from simulate.run.execution import WORKERS
from simulate.run.tally import Tally

Job = TypeVar("Job")
Result = TypeVar("Result")

_WORKER = local()


class HaltedError(Exception):
    """A block gave up because its `halt_flag` was set."""


class OverrunError(LimitError):
    """A replication did not end within its limit. A run that has hits stops there, with a warning."""


def halt_flag() -> NDArray[np.bool_]:
    """It is set once this thread's block is no longer wanted. A kernel whose steps can be slow reads it."""
    return getattr(_WORKER, "flag", np.zeros(1, np.bool_))


class Sampler(Protocol):
    """A source of independent replications, each with a score of 0 or more."""

    @property
    def bound(self) -> Wide | None:
        """No score is above this, if such a number is known."""

    def prepare(self) -> None:
        """Compile and warm up, so that the time of a run is sampling alone. Cheap the second time."""

    def block_size(self, index: int) -> int:
        """Replications in block `index`: tens of milliseconds at most, and the same on any machine."""

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        """Draw from `streams.substream(seed, index)`. Called from several threads at once.

        The tally depends on the arguments alone. It has fewer samples than asked only if
        `limits.CUT_CYCLES` of them were cut.
        """


@runtime_checkable
class Interpreter(Protocol):
    """A sampler that can do a small run without being prepared."""

    def is_small(self, samples: int) -> bool:
        """Whether these replications are over sooner than `prepare` would be."""


class Block(NamedTuple):
    seed: int
    position: int
    samples: int


@doing("preparing the run")
def make_ready(sampler: Sampler, samples: int) -> None:
    if not (isinstance(sampler, Interpreter) and sampler.is_small(samples)):
        sampler.prepare()


def growing_size(index: int, first: int, largest: int) -> int:
    """A schedule that starts at `first` and doubles every second block, up to `largest`."""
    return max(1, min(first << min(index // 2, largest.bit_length()), largest))


def blocks_of(sampler: Sampler, seed: int, samples: int, index: int = 0, done: int = 0) -> Iterator[Block]:
    """From block `index`, which `done` samples precede. The last is shortened to make `samples` in all."""
    while done < samples:
        yield (block := Block(seed, index, min(sampler.block_size(index), samples - done)))
        index, done = index + 1, done + block.samples


def tallies_of(
    sampler: Sampler, blocks: Iterable[Block], threads: int, seconds: float = TIMEOUT_MAX
) -> Generator[tuple[int, Tally]]:
    """Each block's seed and tally, as `in_order` gives them. The workers draw them if there are any."""

    def draw(block: Block) -> tuple[int, Tally]:
        return block.seed, sampler.run_block(*block)

    workers = WORKERS.get()
    return (
        workers.in_order(sampler, draw, blocks, seconds)
        if workers
        else in_order(draw, blocks, threads, seconds)
    )


def pilot(draw: Callable[[int, int], Tally], is_enough: Callable[[Tally], bool], first: int = 1) -> Tally:
    """Blocks that each double the samples so far. `draw` takes a block's index and its samples."""
    total, index = Tally(), 0
    while not is_enough(total):
        total, index = total + draw(index, total.samples or first), index + 1
    return total


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= threads <= limits.THREADS:
        raise InputError(f"threads must be between 1 and {limits.THREADS}, not {quoted(threads)}")
    return threads


def in_order(
    work: Callable[[Job], Result], jobs: Iterable[Job], threads: int, seconds: float = TIMEOUT_MAX
) -> Generator[Result]:
    """Results in the order of the jobs, worked out a few ahead. Close it to drop the rest.

    A job's error is raised in its turn, so a job that was only started ahead cannot affect a run.
    The caller's thread only waits, which leaves it free to take Ctrl-C. Jobs that are still
    running after `seconds` are asked to halt.
    """
    pending: deque[Future[Result]] = deque()
    flag, deadline = np.zeros(1, np.bool_), perf_counter() + seconds
    pool = ThreadPoolExecutor(threads, "rareproof", setattr, (_WORKER, "flag", flag))

    def first() -> Result:
        if not wait([pending[0]], min(max(deadline - perf_counter(), 0), TIMEOUT_MAX / 2)).done:
            flag[0] = True
        return pending.popleft().result()

    try:
        for job in jobs:
            pending.append(pool.submit(work, job))
            if len(pending) > 2 * threads:
                yield first()
        while pending:
            yield first()
    finally:
        flag[0] = True
        with suppress(KeyboardInterrupt):  # A second Ctrl-C must not lose what was gathered.
            pool.shutdown(cancel_futures=True)

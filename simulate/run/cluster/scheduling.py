"""Dividing blocks into tasks for the workers, and collecting their tallies in order."""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import count
from math import inf
from time import perf_counter
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from asymptotics.errors import InputError, RareproofError, quoted
from simulate import limits
from simulate.run.blocks import Sampler
from simulate.run.cluster.serialisation import pack, unpack
from simulate.run.cluster.tasks import Report, release, task

T = TypeVar("T")

#: A task should take this long, and longer with many threads, since the client collects one at a time.
_TASK_SECONDS, _SECONDS_PER_THREAD = 0.25, 0.02
_MOST_BLOCKS = 1024
#: A task has at most this many times the samples of the last one that was timed.
_GROWTH = 16
_TASKS_PER_THREAD = 3
#: Seconds between two counts of the workers.
_COUNT_SECONDS = 2.0


class ClusterError(RareproofError):
    """The cluster failed. It is no `LimitError`, which a caller may take for a limit of one method."""


class _TaskSize:
    """How many samples make a task of the right length."""

    def __init__(self) -> None:
        self._samples, self._seconds = 0, inf

    def note(self, samples: int, seconds: float) -> None:
        self._samples, self._seconds = samples, max(seconds, 1e-6)

    def take(self, blocks: Iterator[Any], seconds: float) -> list[Any]:
        wanted = self._samples * min(seconds / self._seconds, _GROWTH)
        taken = []
        for block in blocks:
            taken.append(block)
            wanted -= block.samples
            if wanted <= 0 or len(taken) == _MOST_BLOCKS:
                break
        return taken


class Cluster:
    """The `execution.Workers` of a Dask client."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._keys = count()
        self._name = f"rareproof-{uuid4().hex}"
        #: The sampler that the workers have, and the future that holds its packed copy.
        self._sampler: Sampler | None = None
        self._packed_sampler: Future[bytes] | None = None
        self._task_size = _TaskSize()
        self._workers: list[str] = []
        self._threads, self._counted_at, self._had_workers_at = 0, -inf, perf_counter()

    def in_order(
        self, sampler: Sampler, work: Callable[[Any], T], blocks: Iterable[Any], seconds: float
    ) -> Generator[T]:
        """The blocks' results. It returns once the workers are ready, so that a run times sampling alone."""
        self._had_workers_at = perf_counter()
        packed_work = _packed(work, sampler)
        if sampler is not self._sampler:
            self._send(sampler, packed_work)
        return self._results(packed_work, iter(blocks), perf_counter() + seconds)

    def forget(self) -> None:
        """Let the cluster drop the sampler."""
        _release([self._packed_sampler] if self._packed_sampler else [])
        self._sampler = self._packed_sampler = None

    def _send(self, sampler: Sampler, packed_work: bytes) -> None:
        """Send the sampler, and have each worker load it by running a task with no blocks."""
        packed = zlib.compress(_packed(sampler), 1)
        self.forget()
        with self._explained():
            # A task, and not scattered data, which could not be had again if its worker were lost.
            self._packed_sampler = self._client.submit(bytes, packed, key=f"rareproof-sampler-{uuid4().hex}")
            self._sampler, self._task_size = sampler, _TaskSize()
            self._count_workers()
            warm_ups = [self._submit(packed_work, [], inf, worker) for worker in self._workers or [""]]
            try:
                reports = list(map(self._report, warm_ups))
            finally:
                _release(warm_ups)
        for report in reports:
            if report.error:
                raise report.error

    def _results(self, packed_work: bytes, blocks: Iterator[Any], deadline: float) -> Generator[Any]:
        """Closing the generator cancels the tasks that are still pending."""
        pending: deque[tuple[Future[bytes], int]] = deque()
        try:
            while True:
                with self._explained():
                    self._count_workers()
                    length = max(_TASK_SECONDS, _SECONDS_PER_THREAD * self._threads)
                    while len(pending) < _TASKS_PER_THREAD * max(1, self._threads):
                        if not (taken := self._task_size.take(blocks, length)):
                            break
                        future = self._submit(packed_work, taken, deadline - perf_counter())
                        pending.append((future, sum(block.samples for block in taken)))
                    if not pending:
                        return
                    report = self._report(pending[0][0])
                    future, samples = pending.popleft()
                    _release([future])
                self._task_size.note(samples, report.seconds)
                yield from report.results
                if report.error:
                    raise report.error
        finally:
            _release(future for future, _ in pending)

    def _submit(
        self, packed_work: bytes, blocks: list[Any], seconds: float, worker: str = ""
    ) -> Future[bytes]:
        key = self._name, next(self._keys)
        arguments = release(), self._packed_sampler, packed_work, pack(blocks), seconds
        return self._client.submit(
            task, *arguments, key=key, workers=worker or None, allow_other_workers=bool(worker)
        )

    def _report(self, future: Future[bytes]) -> Report:
        while True:
            try:
                report: Report = unpack(
                    future.result(timeout=None if future.status == "finished" else _COUNT_SECONDS),
                    self._sampler,
                )
            except TimeoutError:
                self._count_workers()
            else:
                return report

    def _count_workers(self) -> None:
        now = perf_counter()
        if now - self._counted_at < _COUNT_SECONDS:
            return
        threads = self._client.nthreads()  # type: ignore[no-untyped-call]
        self._workers, self._threads, self._counted_at = list(threads), sum(threads.values()), now
        if self._threads:
            self._had_workers_at = now
        elif now - self._had_workers_at > limits.SECONDS_WITHOUT_WORKERS:
            raise ClusterError(
                f"the cluster has had no worker for {limits.SECONDS_WITHOUT_WORKERS:g} s; start one with "
                "`dask worker ADDRESS`"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turns Dask's own errors into ours. An error in a block comes in its task's report instead."""
        try:
            yield
        except KilledWorker:
            raise ClusterError(
                "several workers died while running the same blocks; their logs give the reason"
            ) from None
        except (OSError, CancelledError):
            raise ClusterError(
                "the connection to the Dask scheduler was lost, or it cancelled the run"
            ) from None
        except (ImportError, RuntimeError) as error:
            if self._client.status != "running":
                raise ClusterError("the connection to the Dask scheduler was lost") from None
            raise InputError(
                f"the cluster could not run a task ({quoted(error, 200)}); the scheduler and every worker "
                f"need rareproof {release()}"
            ) from None


def _release(futures: Iterable[Future[bytes]]) -> None:
    """Dask also drops a task when its future is collected, but a traceback can keep that alive for long."""
    for future in futures:
        future.release()  # type: ignore[no-untyped-call]


def _packed(value: object, shared: object = None) -> bytes:
    try:
        return pack(value, shared)
    except Exception as error:  # A user's own objects may raise anything.
        raise InputError(
            f"this method cannot be sent to a cluster ({quoted(error, 200)}); a function of your own "
            "may refer only to things that can be pickled"
        ) from None

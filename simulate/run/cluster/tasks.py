"""The task that runs on a worker: unpack the sampler, run some blocks, and report."""

from __future__ import annotations

import zlib
from contextlib import closing, suppress
from functools import cache, lru_cache
from importlib.metadata import version
from threading import Lock
from time import perf_counter
from typing import Any, NamedTuple

from asymptotics.errors import InputError, RareproofError, quoted
from simulate.run.blocks import Sampler, in_order
from simulate.run.cluster.serialisation import pack, unpack
from simulate.run.streams import PILOT_SEED

_UNPACKING = Lock()


class Report(NamedTuple):
    """What a task returns. An error is that of the block after the last result."""

    results: list[Any]
    error: Exception | None
    seconds: float


@cache
def release() -> str:
    with suppress(ImportError):
        return version("rareproof")
    return "of no stated version"


def task(wanted: str, packed_sampler: bytes, work: bytes, blocks: bytes, seconds: float) -> bytes:
    """Run some blocks. `work` is the function that runs one, packed without the sampler.

    `wanted` is the client's release. A worker with another refuses the task.
    """
    results: list[Any] = []
    sampler, error, start = None, None, perf_counter()
    try:
        if wanted != release():
            raise InputError(f"a worker has rareproof {release()}, not {wanted}, and may draw other numbers")
        with _UNPACKING:
            sampler = _loaded(packed_sampler)
        start = perf_counter()
        with closing(in_order(unpack(work, sampler), unpack(blocks), 1, seconds)) as finished:
            for result in finished:
                results.append(result)
    except Exception as raised:  # The client raises it in its turn, as a local run would.
        error = raised
    return pack(Report(results, error, perf_counter() - start), sampler)


@lru_cache(maxsize=2)
def _loaded(packed_sampler: bytes) -> Sampler:
    """The sampler, ready to run. A worker keeps one copy for all its threads and tasks."""
    try:
        sampler: Sampler = unpack(zlib.decompress(packed_sampler))
    except (ImportError, AttributeError) as error:
        raise InputError(f"a worker lacks code that this method needs: {quoted(error, 200)}") from None
    sampler.prepare()
    with suppress(RareproofError):  # Its pilots came with it, so it may not have loaded a kernel yet.
        sampler.run_block(PILOT_SEED, 0, 1)
    return sampler

"""What a worker does."""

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


def task(wanted: str, parcel: bytes, orders: bytes, blocks: bytes, seconds: float) -> bytes:
    """Run some blocks. `orders` is the function that runs one, packed without the sampler."""
    results: list[Any] = []
    sampler, error, start = None, None, perf_counter()
    try:
        if wanted != release():
            raise InputError(f"a worker has rareproof {release()}, not {wanted}, and may draw other numbers")
        with _UNPACKING:
            sampler = _ready(parcel)
        start = perf_counter()
        with closing(in_order(unpack(orders, sampler), unpack(blocks), 1, seconds)) as finished:
            for result in finished:
                results.append(result)
    except Exception as raised:  # The client raises it in its turn, as a local run would.
        error = raised
    return pack(Report(results, error, perf_counter() - start), sampler)


@lru_cache(maxsize=2)
def _ready(parcel: bytes) -> Sampler:
    """One copy for all the threads of a worker, kept from task to task."""
    try:
        sampler: Sampler = unpack(zlib.decompress(parcel))
    except (ImportError, AttributeError) as error:
        raise InputError(f"a worker lacks code that this method needs: {quoted(error, 200)}") from None
    sampler.prepare()
    with suppress(RareproofError):  # Its pilots came with it, so it may not have loaded a kernel yet.
        sampler.run_block(PILOT_SEED, 0, 1)
    return sampler

"""Where blocks run, and where the progress of a run is kept.

Both are set for a stretch of code, and `blocks` and `runner` consult them. So they cover every sampler,
whatever made it. Neither changes a result. Threads that run blocks see neither.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from simulate.run.streams import PILOT_SEED
from simulate.run.summary import Run
from simulate.run.tally import Tally

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Position:
    """The blocks before `blocks`, merged. Each had its full size, so a run of any length can go on here."""

    blocks: int = 0
    total: Tally = field(default_factory=Tally)
    seconds: float = 0.0


def probe(sampler: Any) -> Tally:
    """A block that belongs to no run. It tells one sampler from another."""
    return cast(Tally, sampler.run_block(PILOT_SEED + 1, 0, sampler.block_size(0)))


def is_alike(first: Tally, second: Tally) -> bool:
    """Whether two probes come from one sampler. Libraries differ in their last bits between machines."""
    counts = [(each.samples, each.hits, each.steps) for each in (first, second)]
    return counts[0] == counts[1] and bool(abs(first.mean - second.mean) <= 1e-9 * first.mean)


class Origin(NamedTuple):
    """What is known of the sampler that began a checkpoint."""

    probe: Tally
    #: Known once a run has ended.
    method: str | None

    def drew(self, sampler: Any) -> bool:
        return is_alike(probe(sampler), self.probe)


class Ledger(Protocol):
    """Keeps the position of each run that is made, one after another."""

    def begin(self, sampler: Any, samples: int) -> Position:
        """Where the next run, of at most so many samples, starts."""

    def advance(self, position: Position) -> None:
        """Called after every full block."""

    def end(self, run: Run) -> None:
        """The run is over, and did not raise an error."""


class Workers(Protocol):
    """Other processes that run blocks."""

    def in_order(
        self, sampler: Any, work: Callable[[Any], T], blocks: Iterable[Any], seconds: float
    ) -> Generator[T]:
        """Like `blocks.in_order`. `work` reads `sampler` and changes nothing; a block has its `samples`."""


LEDGER: ContextVar[Ledger | None] = ContextVar("ledger", default=None)
WORKERS: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def using(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)

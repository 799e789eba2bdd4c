"""Where blocks run, and where the progress of a run is kept.

Both are set for a stretch of code, and `blocks` and `runner` consult them. So they cover every sampler,
whatever made it. Neither changes a result. Threads that run blocks see neither.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from simulate.run.summary import Run
from simulate.run.tally import Tally

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Position:
    """The blocks before `blocks`, merged. Each had its full size, so a run of any length can go on here."""

    blocks: int = 0
    total: Tally = field(default_factory=Tally)
    seconds: float = 0.0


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

"""Cycles written down step by step, and what the two kinds of tracer share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide, show
from asymptotics.errors import LimitError
from simulate import limits
from simulate.kernels import xoshiro
from simulate.kernels.compilation import inlined
from simulate.kernels.xoshiro import Generator

Records: TypeAlias = NDArray[Any]
Stream: TypeAlias = NDArray[np.uint64]

#: `stay` is the mean time in the state that the step leaves: negative if that is failed, infinite if it has
#: no way out, and 0 if it is the initial state. The likelihood ratio after it is ``ratio * 2**exponent``.
STEP = np.dtype([("stay", np.float64), ("ratio", np.float64), ("exponent", np.int64)])
#: A cycle's steps end before `stop`, and start where the last cycle's end.
CYCLE = np.dtype([("stop", np.int64), ("end", np.int64)])
#: How a cycle ends. An abandoned one lost at `roulette`, and a cut one reached the limit on steps.
RETURNS, FAILS, ABANDONED, CUT = range(4)

_CYCLES, _STEPS = 4096, 32_768
_FIRST_ROULETTE = 256
#: Stays that add up to this many horizons, each counting for at most one, all but surely outlast it.
_HOPELESS = 40.0
_ODDS = 4.0


class Trace(NamedTuple):
    steps: Records
    cycles: Records


class Tracer(ABC):
    """Draws cycles under one scheme. They end in a failed state unless the tracer goes through those."""

    #: The mean time in the initial state.
    first_stay: Wide

    @abstractmethod
    def fill(self, trace: Trace, stream: Stream, horizon: float) -> int:
        """Draw as many of the trace's cycles as fit its steps, and return their number.

        The stream is left at the start of the first cycle that did not fit, so that is drawn again.
        """

    def traces(self, stream: Stream, cycles: int, horizon: float = np.inf) -> Iterator[Trace]:
        """So many cycles, unless too many are cut. Each trace is overwritten by the next."""
        steps, cut = np.empty(_STEPS, STEP), 0
        while cycles and cut < limits.CUT_CYCLES:
            wanted = np.empty(min(cycles, _CYCLES), CYCLE)
            done = self.fill(Trace(steps, wanted), stream, horizon)
            if done:
                yield Trace(steps[: wanted["stop"][done - 1]], wanted[:done])
                cycles -= done
                cut += int(np.count_nonzero(wanted["end"][:done] == CUT))
            else:
                steps = np.empty(min(8 * len(steps), limits.CYCLE_STEPS + 1), STEP)


def as_time(value: Wide, what: str) -> float:
    if not 1e-300 < value < 1e300:
        raise LimitError(f"{what} is {show(value)}, but a simulation needs times between 1e-300 and 1e300")
    return float(value)


@inlined
def roulette(
    steps: Records, first: int, stop: int, horizon: float, generator: Generator
) -> tuple[float, Generator]:
    """A factor for the likelihood ratio, with mean 1. If it is 0, the cycle is abandoned.

    This ends cycles that can no longer matter, such as those that will neither fail nor return.
    """
    length = stop - first
    if length < _FIRST_ROULETTE or length & (length - 1) or horizon == np.inf:
        return 1.0, generator
    spent = 0.0
    for at in range(first, stop):
        spent += min(steps[at].stay / horizon, 1.0)
    if spent < _HOPELESS:
        return 1.0, generator
    uniform, generator = xoshiro.uniform(generator)
    return (_ODDS if uniform * _ODDS < 1 else 0.0), generator

"""What splitting needs of the process that it simulates.

That is a stepper, and beside it an *observer* of the stepper's state and a law for the time of a step.
If the first two are named tuples of arrays, numba compiles their methods into the kernels. Any others run the
same kernels as plain Python.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from math import inf, log1p, nan
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np
from numpy.random import Generator

from asymptotics.measures.transient.discrete import EXCESS
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import lean_part, method
from simulate.kernels.xoshiro import Stream
from simulate.steppers.interface import Cursor, Stepper

#: The law of a stay, given its mean. Without a horizon the mean itself will do, and has less variance.
MEAN, EXPONENTIAL, GEOMETRIC = range(3)
#: Faults besides those of a step: the importance is NaN, or in discrete time a mean stay is below one step.
NO_IMPORTANCE, TOO_SHORT = -1, -2


class Goal(NamedTuple):
    #: Whether a path scores its time in failed states. Otherwise it scores 1 on entering one, and ends.
    is_occupancy: bool = False
    #: When a path ends. Without one it ends on its return to the start.
    horizon: float = inf


class Dynamics(NamedTuple):
    """For one thread."""

    stepper: Stepper
    observer: Any
    #: The stepper's random numbers.
    stream: Stream
    stay_law: int = MEAN
    #: The mean stay in the initial state, which a step gives as 0.
    first_stay: float = 0.0


class Process(Protocol):
    #: The time of a step, in steps of a listed model. It is an estimate, and the same on any machine.
    cost: int
    #: Numbers in one state.
    width: int
    #: Whether it may run in several threads at once.
    is_compiled: bool

    def dynamics(self, slots: int, rng: Generator) -> AbstractContextManager[Dynamics]: ...

    def kernel(self, loop: LateKernel[..., int]) -> Callable[..., int]:
        """The loop in the form that takes these dynamics."""

    def explain(self, stepper: Any, status: int) -> NoReturn:
        """Raise the error for a fault in the state that is saved in slot 0."""


@method
def observe(observer: Any, stepper: Stepper, cursor: Cursor, previous: float) -> tuple[float, bool]:
    """The current state's importance, which may be the `previous` one, and whether the state is failed."""
    return observer.observe(stepper, cursor, previous)  # type: ignore[no-any-return]


@lean_part
def drawn_stay(mean: float, law: int, rng: Generator) -> float:
    """NaN if the law has no such mean."""
    if law == EXPONENTIAL or mean == inf:
        return mean * rng.standard_exponential()
    if mean <= 1:
        return 1.0 if mean * (1 + EXCESS) > 1 else nan
    return float(1 + np.floor(rng.standard_exponential() / -log1p(-1 / mean)))

"""What every trajectory loop is written against.

A *stepper* is a named tuple of arrays with three methods, which numba copies into any kernel that calls them
through `reset`, `step` and `clone` below. It follows one path at a time. The path's state is what the stepper
holds together with a *cursor*, a few numbers that the loop passes back unread and that stay in registers.
What a loop does not use of a step, such as the stay, the compiler leaves out.

An *engine* is the Python object that owns the arrays and hands a stepper to each thread.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from fractions import Fraction
from math import inf
from typing import Any, NoReturn, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Values, Wide, show, wide
from asymptotics.errors import LimitError
from asymptotics.measures.listing import total_rate
from asymptotics.models.markov import MarkovModel, State
from simulate.kernels.parts import lean_part, method
from simulate.kernels.scaled import Scaled
from simulate.kernels.xoshiro import Generator

#: The status after a transition. The path goes on from UP, and from DOWN, which is a failed state if the
#: engine goes through those. It ends at FAILED, and at RETURNED, which is the initial state.
UP, DOWN, FAILED, RETURNED = range(4)
#: The status if no transition was made. STUCK is a state with no way out, and its stay is infinite. NEEDS_ROW
#: is for `Engine.add_row`. The rest are for `Engine.explain`: the model or scheme is wrong in this state, a
#: look ahead is too long, the stepper was halted or has used its allowance, or a stay is not a usable time.
STUCK, NEEDS_ROW, WRONG, TOO_FAR, HALTED, OUT_OF_RANGE = range(4, 10)

#: Work is counted in rules read. A step from a row that is already made costs as much as this many.
STEP_WORK = 4
SHORTEST_TIME, LONGEST_TIME = 1e-300, 1e300

Cursor: TypeAlias = Any
#: The new cursor, the transition's likelihood ratio, the mean stay in the state that it left, the status,
#: and the generator. The stay in the initial state may be beyond a float. It is 0 here: see `first_stay`.
#: The ratio's float may be anywhere within 2^±800, and `scaled.product` brings it back in range.
Step: TypeAlias = tuple[Cursor, Scaled, float, int, Generator]
#: A row of words for each saved state.
Slots: TypeAlias = NDArray[np.int64]


class Stepper(Protocol):
    def reset(self) -> Cursor:
        """Go to the initial state."""

    def step(self, cursor: Cursor, generator: Generator) -> Step:
        """One transition: under the scheme up to the first failure, and under the recovery from there."""

    def clone(self, cursor: Cursor, slot: int, restores: bool) -> Cursor:
        """Save the state of a path that has not ended in a slot, or go back to the one that is there."""


@method
def reset(stepper: Stepper) -> Cursor:
    return stepper.reset()


@method
def step(stepper: Stepper, cursor: Cursor, generator: Generator) -> Step:
    return stepper.step(cursor, generator)


@method
def clone(stepper: Stepper, cursor: Cursor, slot: int, restores: bool) -> Cursor:
    return stepper.clone(cursor, slot, restores)


@lean_part
def copy_words(current: NDArray[np.int64], saved: NDArray[np.int64], restores: bool) -> None:
    source, target = (saved, current) if restores else (current, saved)
    for at in range(len(current)):
        target[at] = source[at]


class Engine(ABC):
    """It can be pickled, and what its steppers draw depends on their generator alone."""

    #: The work of one step, and the steps that take some tens of milliseconds. Both are counted, not timed.
    step_work: float = STEP_WORK
    block_steps: int
    #: Whether steps may give NEEDS_ROW, and whether they make rows themselves, at a cost that `spent` counts.
    is_growing = makes_rows = False
    #: Whether its steppers also run as plain Python.
    is_interpretable = False

    def __init__(self, model: MarkovModel, eps: Fraction | None, is_timed: bool) -> None:
        """Only if it is timed do its steps have stays, and may a state have no way out."""
        self.is_timed = is_timed
        if is_timed:
            #: The mean stay in the initial state.
            rate = wide(Values(eps)(total_rate(model.transitions(model.initial))))
            self.first_stay = 1 / rate if rate else Wide(inf)

    @abstractmethod
    def stepper(self, slots: int = 0, allowance: int | None = None) -> AbstractContextManager[Stepper]:
        """For one thread. With an allowance it remembers no earlier rows, and halts once that is `spent`."""

    @abstractmethod
    def state(self, stepper: Any, slot: int) -> State:
        """The model's state that is saved in a slot."""

    @abstractmethod
    def filled(self, stepper: Any, states: NDArray[np.int64]) -> Stepper:
        """The stepper with a state of the rules in each slot. All are up, and none is the initial one."""

    def spent(self, stepper: Any) -> int:
        """The work that a stepper has put into rows."""
        return 0

    def add_row(self, stepper: Any, cursor: Cursor) -> tuple[Stepper, Cursor]:
        """After NEEDS_ROW: the stepper and the cursor with which to go on. The slots are kept."""
        raise NotImplementedError

    def explain(self, stepper: Any, status: int) -> NoReturn:
        """Raise the error that the status of the last step stands for."""
        raise NotImplementedError


def as_time(value: Wide, what: str) -> float:
    if not SHORTEST_TIME < value < LONGEST_TIME:
        raise LimitError(f"{what} is {show(value)}, but a simulation needs times between 1e-300 and 1e300")
    return float(value)

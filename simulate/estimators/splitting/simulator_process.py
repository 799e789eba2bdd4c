"""A user's simulator as a stepper and its own observer: plain Python for any state, or compiled for an array.

It draws from a numpy generator of its own, gives the time of a step as the stay, and needs no cursor.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from functools import cache, partial
from math import inf, nan
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted
from numpy.random import Generator

from asymptotics.errors import InputError, quoted
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.process import Dynamics
from simulate.kernels.compilation import LateKernel
from simulate.kernels.parts import UNCOUNTED
from simulate.kernels.scaled import ONE
from simulate.steppers.interface import RETURNED, UP, WRONG, Step

#: The time of a step, in steps of a listed model.
_PYTHON_COST, _COMPILED_COST = 200, 2
_PYTHON_WIDTH = 64
_PARTS = ("start", "step", "importance", "event", "ended")


class SimulatorProcess:
    def __init__(self, stepper: Callable[[int, Generator], Any], state: Any = None) -> None:
        """A compiled stepper comes with an example of its `state`."""
        self._stepper, self.is_compiled = stepper, state is not None
        self.cost = _COMPILED_COST if self.is_compiled else _PYTHON_COST
        self.width = max(1, state.nbytes // 8) if self.is_compiled else _PYTHON_WIDTH
        # Not on disk, where a change to the user's code would go unnoticed.
        self._compiled = cache(lambda loop: numba.njit(loop, nogil=True, error_model="numpy", **UNCOUNTED))

    def dynamics(self, slots: int, rng: Generator) -> nullcontext[Dynamics]:
        stepper = self._stepper(slots, rng)
        unused: Any = np.zeros(4, np.uint64) if self.is_compiled else [0] * 4
        return nullcontext(Dynamics(stepper, stepper, unused))

    def kernel(self, loop: LateKernel[..., int]) -> Any:
        return self._compiled(loop.interpreted) if self.is_compiled else loop.interpreted

    def explain(self, stepper: Any, status: int) -> NoReturn:
        raise InputError(
            "the simulator's step must return the time that it took, a number of 0 or more that is finite "
            "unless there is a horizon, and its importance must be a number; one did not on reaching "
            + quoted(stepper.state)
        )


def simulator_process(simulator: Any, is_timed: bool) -> tuple[SimulatorProcess, str | None]:
    """And why a simulator whose step is compiled must run in Python all the same, if it must."""
    longest = inf if is_timed else limits.RATE_RANGE
    parts = {name: getattr(simulator, name, _never) for name in _PARTS}
    parts["ended"] = _never if is_timed else parts["ended"]
    plain = SimulatorProcess(partial(_PythonStepper, SimpleNamespace(**parts, copy=simulator.copy), longest))
    if not is_jitted(simulator.step):
        return plain, None
    state = simulator.start(np.random.default_rng(0))
    if not isinstance(state, np.ndarray) or state.dtype.hasobject or not state.ndim:
        return plain, "its state is not a numpy array"
    # Compiling freezes the globals that a function reads, which may last only if the user compiled it.
    is_frozen = all(is_jitted(part) or part is _never for part in parts.values())
    try:
        build = _kept_process if is_frozen else _compiled_process
        return build(*parts.values(), state.shape, state.dtype, longest), None
    except (NumbaError, TypeError):
        return plain, "numba cannot compile its start, importance, event or ended as plain functions"


def _never(state: Any) -> bool:
    return False


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return nan


class _PythonStepper:
    def __init__(self, simulator: Any, longest: float, slots: int, rng: Generator) -> None:
        self._simulator, self._longest, self._rng = simulator, longest, rng
        self.state, self._slots = None, [None] * slots

    def reset(self) -> None:
        self.state = self._simulator.start(self._rng)

    def step(self, cursor: None, generator: Any) -> Step:
        stay = _number(self._simulator.step(self.state, self._rng))
        if not 0 <= stay <= self._longest:
            return None, ONE, 0.0, WRONG, generator
        return None, ONE, stay, RETURNED if self._simulator.ended(self.state) else UP, generator

    def clone(self, cursor: None, slot: int, restores: bool) -> None:
        original = self._slots[slot] if restores else self.state
        if (twin := self._simulator.copy(original)) is original or twin is None:
            raise InputError("the simulator's copy must return a new state, which its step changes in place")
        if restores:
            self.state = twin
        else:
            self._slots[slot] = twin

    def observe(self, stepper: Any, cursor: None, previous: float) -> tuple[float, bool]:
        return _number(self._simulator.importance(self.state)), bool(self._simulator.event(self.state))


def _compiled_process(*arguments: Any) -> SimulatorProcess:
    *parts, shape, dtype, longest = arguments
    start, step, importance, event, ended = (f if is_jitted(f) else numba.njit(f) for f in parts)
    # These are compiled on their own, since the user's functions may make arrays and the kernels may not.
    allocating: Any = numba.njit(nogil=True, _nrt=True, forceinline=True)

    def begin(state: Any, rng: Generator) -> None:
        state[...] = start(rng)

    def move(state: Any, rng: Generator) -> tuple[float, int]:
        stay = float(step(state, rng))
        return (stay, RETURNED if ended(state) else UP) if 0 <= stay <= longest else (0.0, WRONG)

    look = allocating(lambda state: (float(importance(state)), bool(event(state))))
    begin, move = allocating(begin), allocating(move)

    class CompiledStepper(NamedTuple):
        state: Any
        slots: Any
        rng: Generator

        def reset(self) -> int:
            begin(self.state, self.rng)
            return 0

        def step(self, cursor: int, generator: Any) -> Step:
            stay, status = move(self.state, self.rng)
            return 0, ONE, stay, status, generator

        def clone(self, cursor: int, slot: int, restores: bool) -> int:
            source, target = (self.slots[slot], self.state) if restores else (self.state, self.slots[slot])
            old, new = source.flat, target.flat
            for index in range(len(old)):
                new[index] = old[index]
            return 0

        def observe(self, stepper: Any, cursor: int, previous: float) -> Any:
            return look(self.state)

    def stepper(slots: int, rng: Generator) -> CompiledStepper:
        return CompiledStepper(np.empty(shape, dtype), np.empty((slots, *shape), dtype), rng)

    trial = stepper(0, np.random.default_rng(0))
    trial.observe(trial, trial.step(trial.reset(), None)[0], 0.0)  # Whatever numba refuses, it does so here.
    return SimulatorProcess(stepper, trial.state)


_kept_process = cache(_compiled_process)

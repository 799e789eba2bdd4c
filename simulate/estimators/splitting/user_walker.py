"""The walkers of a user's simulator: plain Python for any state, and compiled for an array."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import inf, nan
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted
from numpy.random import Generator

from asymptotics.errors import InputError, RareproofError, quoted
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.walker import EVENT, RETURNED, Function, Source, compiled

#: The time of a step, in steps of a listed model.
_PYTHON_COST, _COMPILED_COST = 200, 2
_PARTS = ("start", "step", "importance", "event", "ended")


def user_source(simulator: Any, is_timed: bool) -> tuple[Source, str | None]:
    """And why a simulator whose step is compiled must run in Python all the same, if it must."""
    longest = inf if is_timed else limits.RATE_RANGE
    plain = PythonSource(simulator, longest)
    if not is_jitted(simulator.step):
        return plain, None
    state = simulator.start(np.random.default_rng(0))
    if not isinstance(state, np.ndarray) or state.dtype.hasobject or not state.ndim:
        return plain, "its state is not a numpy array"
    parts = [getattr(simulator, name, _never) for name in _PARTS]
    parts[-1] = _never if is_timed else parts[-1]
    # Compiling freezes the globals that a function reads, which may last only if the user compiled it.
    is_frozen = all(is_jitted(part) or part is _never for part in parts)
    try:
        build = _kept_source if is_frozen else _compiled_source
        return build(*parts, state.shape, state.dtype, longest), None
    except (NumbaError, TypeError):
        return plain, "numba cannot compile its start, importance, event or ended as plain functions"


def _never(state: Any) -> bool:
    return False


def _wrong(state: Any) -> RareproofError:
    return InputError(
        "the simulator's step must return the time that it took, a number of 0 or more that is finite unless "
        f"there is a horizon, and its importance must be a number; one did not on reaching {quoted(state)}"
    )


class PythonWalker:
    def __init__(self, simulator: Any, slots: int, longest: float) -> None:
        self.simulator, self.states, self._longest = simulator, [None] * slots, longest
        self._ended = getattr(simulator, "ended", _never)

    def begin(self, slot: int, rng: Generator) -> tuple[float, int]:
        state = self.states[slot] = self.simulator.start(rng)
        return _number(self.simulator.importance(state)), EVENT if self.simulator.event(state) else 0

    def advance(self, slot: int, height: float, rng: Generator) -> tuple[float, float, int]:
        simulator, state = self.simulator, self.states[slot]
        elapsed = _number(simulator.step(state, rng))
        if not 0 <= elapsed <= self._longest:
            return 0.0, nan, 0
        status = (EVENT if simulator.event(state) else 0) | (RETURNED if self._ended(state) else 0)
        return elapsed, _number(simulator.importance(state)), status

    def clone(self, source: int, target: int) -> None:
        state = self.states[target] = self.simulator.copy(self.states[source])
        if state is self.states[source] or state is None:
            raise InputError("the simulator's copy must return a new state, which its step changes in place")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return nan


class PythonSource:
    cost, width, is_compiled = _PYTHON_COST, 64, False

    def __init__(self, simulator: Any, longest: float) -> None:
        self._simulator, self._longest = simulator, longest

    def walker(self, slots: int) -> PythonWalker:
        return PythonWalker(self._simulator, slots, self._longest)

    def kernel(self, function: Function) -> Function:
        return function

    def fault(self, walker: PythonWalker) -> RareproofError:
        return _wrong(walker.states[0])


class CompiledSource:
    cost, is_compiled = _COMPILED_COST, True

    def __init__(self, kind: Callable[[Any], Any], shape: tuple[int, ...], dtype: Any) -> None:
        self._kind, self._shape, self._dtype = kind, shape, dtype
        self.width = max(1, int(np.prod(shape)) * dtype.itemsize // 8)
        # As `compiled`, but not on disk, where a change to the user's code would go unnoticed.
        self._kernel = cache(lambda function: numba.jit(function, **compiled(function).targetoptions))

    def walker(self, slots: int) -> Any:
        return self._kind(np.empty((slots, *self._shape), self._dtype))

    def kernel(self, function: Function) -> Function:
        return cast(Function, self._kernel(function))

    def fault(self, walker: Any) -> RareproofError:
        return _wrong(walker.pool[0])


def _compiled_source(*arguments: Any) -> CompiledSource:
    *parts, shape, dtype, longest = arguments
    start, step, importance, event, ended = (f if is_jitted(f) else numba.njit(f) for f in parts)

    # These two are compiled on their own, since the user's functions may make arrays and the kernels may not.
    @numba.njit(nogil=True, _nrt=True)  # type: ignore[untyped-decorator]
    def first(state: Any, rng: Generator) -> tuple[float, int]:
        state[...] = start(rng)
        return float(importance(state)), EVENT if event(state) else 0

    @numba.njit(nogil=True, _nrt=True, forceinline=True)  # type: ignore[untyped-decorator]
    def following(state: Any, rng: Generator) -> tuple[float, float, int]:
        elapsed = float(step(state, rng))
        if not 0 <= elapsed <= longest:
            return 0.0, nan, 0
        return (
            elapsed,
            float(importance(state)),
            (EVENT if event(state) else 0) | (RETURNED if ended(state) else 0),
        )

    class CompiledWalker(NamedTuple):
        pool: Any

        def begin(self, slot, rng):  # type: ignore[no-untyped-def]
            return first(self.pool[slot], rng)

        def advance(self, slot, height, rng):  # type: ignore[no-untyped-def]
            return following(self.pool[slot], rng)

        def clone(self, source, target):  # type: ignore[no-untyped-def]
            old, new = self.pool[source].flat, self.pool[target].flat
            for index in range(len(old)):
                new[index] = old[index]

    state, rng = np.empty(shape, dtype), np.random.default_rng(0)
    first(state, rng)
    following(state, rng)
    return CompiledSource(CompiledWalker, shape, dtype)


_kept_source = cache(_compiled_source)

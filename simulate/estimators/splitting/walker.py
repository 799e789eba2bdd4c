"""What the kernels need of a simulation: numbered slots that hold states, and three operations on them.

A walker is an object with the methods of `Walker`. If it is a named tuple of arrays, numba compiles those
methods into the kernels. Any other walker runs the same kernels as plain Python.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, Protocol, TypeVar

from numba.extending import overload
from numpy.random import Generator

from asymptotics.errors import RareproofError
from simulate.kernels.compilation import lean_kernel

Function = TypeVar("Function", bound=Callable[..., Any])

#: The bits of a state's status. A state that is wrong has the importance NaN instead.
EVENT, RETURNED = 1, 2


class Walker(Protocol):
    def begin(self, slot: int, rng: Generator) -> tuple[float, int]:
        """Put a starting state in the slot. Gives its importance and status."""

    def advance(self, slot: int, height: float, rng: Generator) -> tuple[float, float, int]:
        """One step from a state of importance `height`: the time that it took, and the new two."""

    def clone(self, source: int, target: int) -> None: ...


class Source(Protocol):
    """Makes a walker for each block of a run."""

    #: The time of a step, in steps of a listed model. It is an estimate, and the same on any machine.
    cost: int
    #: Numbers in one state.
    width: int
    #: Whether walkers may run in several threads at once.
    is_compiled: bool

    def walker(self, slots: int) -> Walker: ...

    def kernel(self, function: Function) -> Function:
        """The function in the form that takes these walkers."""

    def fault(self, walker: Any) -> RareproofError:
        """What is wrong with the state in slot 0."""


@cache
def compiled(function: Callable[..., Any]) -> Any:
    """The kernel for the walkers of this package, which is kept on disk."""
    return lean_kernel(function)


def begin(self: Walker, slot: int, rng: Generator) -> tuple[float, int]:
    return self.begin(slot, rng)


def advance(self: Walker, slot: int, height: float, rng: Generator) -> tuple[float, float, int]:
    return self.advance(slot, height, rng)


def clone(self: Walker, source: int, target: int) -> None:
    self.clone(source, target)


def _compile_as_method(function: Callable[..., Any]) -> None:
    def method(self: Any, *_: Any) -> Any:
        return getattr(self.instance_class, function.__name__)

    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    overload(function, jit_options=options, strict=False)(method)


for _operation in (begin, advance, clone):
    _compile_as_method(_operation)

"""How kernels are compiled: without the interpreter lock, and cached on disk wherever that is possible.

A *kernel* is a compiled function that Python calls, and a *part* is one that only kernels call. Code is
*lean* if it makes no array, and all parts are. Loading numba takes longer than a small run, so it is imported
only with the first kernel. Until then the functions here are plain Python, which gives the same bits.
"""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import Any, Generic, ParamSpec, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: Reference counts are atomic, so threads that share a table would queue for them. Lean code does without.
UNCOUNTED = {"_nrt": False}
#: What `pipeline` has yet to declare to numba, which it does when something is compiled.
PARTS: list[Any] = []
METHODS: list[Any] = []
#: The classes that are marked `by_reference`.
REFERENCED: set[Any] = set()


def _part(function: Function, **options: bool) -> Function:
    vars(function)["jit_options"] = options
    PARTS.append(function)
    return function


def lean_part(function: Function) -> Function:
    """A part that is copied into its callers."""
    return _part(function, forceinline=True)


def lean_routine(function: Function) -> Function:
    """A part that is called and not copied in, since it is long and used in many places."""
    return _part(function, forceinline=False)


def method(function: Function) -> Function:
    """A function that calls the method of the same name on its first argument, a named tuple.

    In a kernel that method is chosen at compile time and copied in as a part.
    """
    METHODS.append(function)
    return function


def by_reference(named_tuple: Function) -> Function:
    """Kernels get a pointer to such a tuple of arrays, numbers and tuples, and can only read its fields."""
    REFERENCED.add(named_tuple)
    return named_tuple


def rarely(condition: object) -> bool:
    """For the test of an `if`. It keeps that branch, and the registers that it needs, out of the way."""
    return bool(condition)


def kernel(function: Function, **options: bool) -> Function:
    from simulate.kernels.pipeline import dispatcher  # Imports numba.

    return cast(Function, dispatcher(function, options))


def lean_kernel(function: Function) -> Function:
    return kernel(function, **UNCOUNTED)


class LateKernel(Generic[Arguments, Result]):
    """A lean kernel that imports numba only when it is called. A small job can run it as plain Python."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.interpreted = function
        self.loaded: Callable[Arguments, Result] | None = None
        #: Work done in plain Python by this process, for the caller to count.
        self.spent = 0
        self._lock = Lock()

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with self._lock:
            self.loaded = self.loaded or lean_kernel(self.interpreted)
        return self.loaded(*arguments, **keywords)

"""How kernels are compiled: without the interpreter lock, and cached on disk wherever that is possible.

A *kernel* is a compiled function that Python calls. Loading numba takes longer than a small run, so it is
imported only with the first kernel. Until then a `LateKernel` is plain Python, which gives the same bits.
"""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import Generic, ParamSpec, TypeVar, cast

from simulate.kernels.parts import UNCOUNTED, Function

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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

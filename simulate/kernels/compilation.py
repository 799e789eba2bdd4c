"""How kernels are compiled: without the interpreter lock, and cached on disk wherever that is possible.

Loading numba takes longer than a small run. So it is imported only when a kernel is needed, and until then
the functions here are plain Python, which gives the same bits.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from typing import Any, Generic, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

#: Reference counts are atomic, so threads that share a table would queue for them. Code that makes no
#: array can do without.
_UNCOUNTED = {"_nrt": False}
#: Only kernels call a part, so it needs no entry for C, which would take as long to compile as the part.
_PART = {"forceinline": True, "no_cfunc_wrapper": True}


class _Parts:
    """Makes functions callable from kernels: at once if there is a kernel, and otherwise with the first."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Callable[..., Any], dict[str, bool]]] = []
        self._has_kernel = False
        self._lock = Lock()

    def add(self, function: Function, **options: bool) -> Function:
        self._waiting.append((function, options))
        if self._has_kernel:
            self.register()
        return function

    def register(self) -> None:
        from numba.extending import register_jitable

        with self._lock:
            self._has_kernel = True
            while self._waiting:
                function, options = self._waiting.pop()
                register_jitable(error_model="numpy", **{**_PART, **options})(function)


_PARTS = _Parts()


def inlined(function: Function) -> Function:
    """A part of a kernel."""
    return _PARTS.add(function)


def lean_part(function: Function) -> Function:
    """A part of a lean kernel that is given arrays."""
    return _PARTS.add(function, **_UNCOUNTED)


def lean_routine(function: Function) -> Function:
    """A part of a lean kernel that is called and not copied in, since it is long and used in many places."""
    return _PARTS.add(function, forceinline=False, **_UNCOUNTED)


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that works only in the arrays that it is given."""
    return _cached(function, **_UNCOUNTED)


class LateKernel(Generic[Function]):
    """A lean kernel that can also run as plain Python, so that a small job need not load it."""

    def __init__(self, function: Function) -> None:
        self.interpreted = function
        self.loaded: Function | None = None
        #: Work done in plain Python by this process, for the caller to count.
        self.spent = 0
        self._lock = Lock()

    def compiled(self) -> Function:
        with self._lock:
            self.loaded = self.loaded or lean_kernel(self.interpreted)
            return self.loaded


def _cached(function: Function, **options: bool) -> Function:
    import numba

    from simulate.kernels.cache import KernelCache  # Imports numba.

    _PARTS.register()
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        # It may be that neither the installation nor the user's cache directory can be written.
        with suppress(RuntimeError):
            compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)

"""How kernels are compiled: without the interpreter lock, and cached on disk wherever that is possible."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A function that Python calls. Its cache is renewed only when its own file changes."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the installation nor the user's cache directory can be written.
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A function that only kernels call."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))

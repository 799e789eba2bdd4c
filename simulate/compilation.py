"""How kernels are compiled: without the interpreter lock, and cached on disk wherever that is possible."""

from __future__ import annotations

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

#: Reference counts are atomic, so threads that share a table would queue for them. Code that makes no
#: array can do without.
_UNCOUNTED = {"_nrt": False}


def kernel(function: Function) -> Function:
    """A function that Python calls."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that works only in the arrays that it is given."""
    return _cached(function, **_UNCOUNTED)


def inlined(function: Function) -> Function:
    """A function that only kernels call."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))


def lean_part(function: Function) -> Function:
    """A part of a lean kernel. It has no entry from Python, which is slow to compile for many arrays."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True, **_UNCOUNTED)(function))


def _cached(function: Function, **options: bool) -> Function:
    function.__qualname__ += f"_{_revision(Path(function.__code__.co_filename))}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:  # Neither the installation nor the user's cache directory can be written.
        return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


def _revision(file: Path) -> str:
    """Changes with any source beside or above a kernel in this package, and goes into its cache's name.

    numba watches only the kernel's own file, and would go on running the old code of what it calls.
    """
    folders = [folder for folder in file.parents if folder.is_relative_to(Path(__file__).parent)]
    sources = [source.stat() for folder in folders for source in sorted(folder.glob("*.py"))]
    return sha256(repr([(source.st_mtime_ns, source.st_size) for source in sources]).encode()).hexdigest()[:8]

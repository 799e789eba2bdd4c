"""Marks for the code that kernels call. They leave it plain Python, and `pipeline` reads them.

A *part* is a function that only kernels call. Code is *lean* if it makes no array, and all parts are.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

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

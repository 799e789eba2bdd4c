"""Remembering the results of slow work on the object that it is about."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from asymptotics.errors import LimitError

Owner = TypeVar("Owner")
P = ParamSpec("P")
T = TypeVar("T")


class _Memory(dict[object, Any]):
    """A pickled object leaves its results behind, so that a copy for a worker stays small."""

    def __reduce__(self) -> tuple[type[_Memory], tuple[()]]:
        return _Memory, ()


def remembered_with_limits(method: Callable[Concatenate[Owner, P], T]) -> Callable[Concatenate[Owner, P], T]:
    """Call a method once for each object and hashable arguments. A function's first argument is its object.

    A `LimitError` is remembered like a result, since meeting the limit again would cost the same work.
    """

    @wraps(method)
    def remembered(owner: Owner, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        memory = vars(owner).get("_memory") or vars(owner).setdefault("_memory", _Memory())
        key = method, arguments, *keywords.items()
        if key not in memory:
            try:
                memory[key] = method(owner, *arguments, **keywords)
            except LimitError as error:
                memory[key] = _fresh(error)
                raise
        found: T = memory[key]
        if isinstance(found, LimitError):
            raise _fresh(found)
        return found

    return remembered


def _fresh(error: LimitError) -> LimitError:
    """A copy, because `located` rewrites an error's message and a traceback keeps the failed work alive."""
    copy = type(error).__new__(type(error), *error.args)
    vars(copy).update(vars(error))
    return copy

"""What the process is working on, so that whoever waits for it can be told.

Slow work names itself with `doing`, and the command line reads `current` from a thread of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class _Activity:
    what: str


#: Of all threads. The latest is last.
_UNDER_WAY: list[_Activity] = []


@contextmanager
def doing(what: str) -> Iterator[None]:
    """`what` reads like "listing the states". This also serves as a decorator."""
    _UNDER_WAY.append(activity := _Activity(what))
    try:
        yield
    finally:
        _UNDER_WAY.remove(activity)


def current() -> str | None:
    return next((activity.what for activity in _UNDER_WAY[-1:]), None)

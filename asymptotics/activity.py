"""What the process is working on, so that whoever waits for it can be told, and where its time went.

Slow work names itself with `doing`, and the command line reads `current` from a thread of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from time import perf_counter

_lock = RLock()
#: Of all threads together. Time goes to the activity that began last.
_under_way: dict[object, str] = {}
_seconds: dict[str, float] = {}
_since = 0.0


def _switch(key: object, what: str | None) -> None:
    global _since
    with _lock:
        now = perf_counter()
        if last := current():
            _seconds[last] = _seconds.get(last, 0.0) + now - _since
        _since = now
        if what:
            _under_way[key] = what
        else:
            _under_way.pop(key, None)


@contextmanager
def doing(what: str) -> Iterator[None]:
    """`what` reads like "listing the states". This also serves as a decorator."""
    key = object()
    try:
        _switch(key, what)
        yield
    finally:
        _switch(key, None)


def current() -> str | None:
    with _lock:
        return next(reversed(_under_way.values()), None)


def seconds_spent() -> dict[str, float]:
    """By activity, since the process began."""
    return dict(_seconds)

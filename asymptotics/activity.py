"""What the process is working on, so that whoever waits for it can be told, and where its time went.

Slow work names itself with `doing`, and the command line reads `current` from a thread of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from time import perf_counter


class _Activities:
    """Of all threads together. Time goes to the activity that began last."""

    def __init__(self) -> None:
        self.under_way: dict[object, str] = {}
        self.seconds: dict[str, float] = {}
        self._lock, self._since = RLock(), 0.0

    def switch(self, key: object, what: str | None) -> None:
        with self._lock:
            now = perf_counter()
            if last := self.current():
                self.seconds[last] = self.seconds.get(last, 0.0) + now - self._since
            self._since = now
            if what:
                self.under_way[key] = what
            else:
                self.under_way.pop(key, None)

    def current(self) -> str | None:
        with self._lock:
            return next(reversed(self.under_way.values()), None)


_ACTIVITIES = _Activities()


@contextmanager
def doing(what: str) -> Iterator[None]:
    """`what` reads like "listing the states". This also serves as a decorator."""
    key = object()
    try:
        _ACTIVITIES.switch(key, what)
        yield
    finally:
        _ACTIVITIES.switch(key, None)


def current() -> str | None:
    return _ACTIVITIES.current()


def seconds_spent() -> dict[str, float]:
    """By activity, since the process began."""
    return dict(_ACTIVITIES.seconds)

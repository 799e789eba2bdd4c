"""Telling the user on standard error what a command is doing, once it has taken a while."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread
from time import monotonic

from asymptotics import activity

#: Seconds before anything is said. In a file, also the least between two lines; a count waits longer there.
PATIENCE = 2.0
_LOG_INTERVAL, _TICK = 5.0, 0.1


class _Watcher(Thread):
    """It has a thread of its own, since a compilation or a long solve reports nothing while it runs."""

    def __init__(self, task: str) -> None:
        super().__init__(daemon=True)
        self._task = task
        self.ended, self._stream, self._start = Event(), sys.stderr, monotonic()
        #: The last count, the fraction done, and the activity that gave them.
        self.progress: tuple[str, float | None, str | None] = "", None, ""

    def _status(self) -> tuple[str | None, str, float | None]:
        (count, done, during), current = self.progress, activity.current()
        if during == current:
            return current, f"{current or self._task}: {count}", done
        return current, current or self._task, None

    def run(self) -> None:
        if not self.ended.wait(PATIENCE):
            with suppress(OSError, ValueError):  # A closed stream is no reason to stop the work.
                self._animate() if self._stream.isatty() else self._log()

    def _animate(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        with Progress(
            *columns, console=Console(file=self._stream), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(self._status()[1], total=None)
            while not self.ended.wait(_TICK):
                _, text, done = self._status()
                bar.tasks[task].total = None if done is None else 1
                bar.update(task, description=f"{monotonic() - self._start:.0f} s  {text}", completed=done)

    def _log(self) -> None:
        said: tuple[str | None, str] = "", ""
        when = -_LOG_INTERVAL
        while not self.ended.is_set():
            current, text, done = self._status()
            if text != said[1] and monotonic() - when >= (_LOG_INTERVAL if current == said[0] else PATIENCE):
                print(text if done is None else f"{done:.0%}: {text}", file=self._stream, flush=True)
                said, when = (current, text), monotonic()
            self.ended.wait(_TICK)


_WATCHERS: list[_Watcher] = []


@contextmanager
def watching(task: str) -> Iterator[None]:
    """`task` is said whenever no slow work has named itself."""
    _WATCHERS.append(watcher := _Watcher(task))
    try:
        watcher.start()
        yield
    finally:
        stop_watching()


def stop_watching() -> None:
    """Before a result is printed, so that the two do not mix."""
    while _WATCHERS:
        (watcher := _WATCHERS.pop()).ended.set()
        if watcher.is_alive():
            watcher.join()


def show_progress(count: str, done: float | None = None) -> None:
    for watcher in _WATCHERS:
        watcher.progress = count, done, activity.current()

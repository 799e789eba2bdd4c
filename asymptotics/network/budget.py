"""A limit on work that gives the same outcome on every machine."""

from __future__ import annotations

from asymptotics.errors import LimitError


class Budget:
    def __init__(self, steps: int, task: str) -> None:
        self.left = steps
        self._message = f"{task} needs more than {steps:,} steps"

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise LimitError(self._message)

"""A trial of whether a simulator's states are independent. If they are not, every estimate is wrong."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from asymptotics.errors import InputError
from simulate.methods.splitting.simulator import Simulator

#: The most steps in each trial. Some are short, since a whole cycle may leave a state as it found it.
_LENGTHS = (1, 2, 5, 25, 50)
#: Two futures that differ by chance are repeated this often with a probability below 4^-20.
_REPEATS = 20


def check_states_are_separate(simulator: Simulator, horizon: float) -> None:
    for steps in _LENGTHS:
        trial = _SeparationTrial(simulator, horizon, steps)
        try:
            is_reused, is_shallow = trial.start_is_reused(), trial.copy_is_shallow()
        except (TypeError, ValueError):  # The run will say what is wrong.
            return
        if is_reused:
            raise InputError(
                "the simulator's start returned a state that earlier steps had changed; make a new one "
                "each time"
            )
        if is_shallow:
            raise InputError(
                "the simulator's copy must return a new state, which its step changes in place, but this one "
                "shares with the original; copy every part that a step changes, as copy.deepcopy does"
            )


class _SeparationTrial:
    def __init__(self, simulator: Simulator, horizon: float, steps: int) -> None:
        self._simulator, self._horizon, self._steps = simulator, horizon, steps
        # One generator that is wound back, because a state may keep the one that it started with.
        self._rng = np.random.default_rng(steps)
        self._wound = self._rng.bit_generator.state

    def start_is_reused(self) -> bool:
        state = self._start()
        fresh = self._view(state)
        self._future(state)
        used = self._view(state)
        return self._start() is state and self._view(state) == used != fresh

    def copy_is_shallow(self) -> bool:
        state = self._start()
        fresh, twin = self._view(state), self._simulator.copy(state)
        if twin is None:
            return False
        self._future(twin)
        if twin is state or self._view(state) != fresh:
            return True
        # A shared part may show only later. That proves something only if the simulator repeats itself.
        pair = self._future(state), self._original(is_disturbed=False)
        return pair[0] != pair[1] and all(
            pair == (self._original(is_disturbed=True), self._original(is_disturbed=False))
            for _ in range(_REPEATS)
        )

    def _original(self, *, is_disturbed: bool) -> list[str]:
        """The future of a state that was copied, after that of its copy if it `is_disturbed`."""
        state = self._start()
        twin = self._simulator.copy(state)
        if is_disturbed:
            self._future(twin)
        return self._future(state)

    def _start(self) -> Any:
        self._rng.bit_generator.state = self._wound
        return self._simulator.start(self._rng)

    def _view(self, state: Any) -> str:
        return f"{float(self._simulator.importance(state))} {bool(self._simulator.event(state))}"

    def _future(self, state: Any) -> list[str]:
        """No further than a run would go."""
        self._rng.bit_generator.state = self._wound
        ended = getattr(self._simulator, "ended", None) if self._horizon == inf else None
        clock, seen = 0.0, list[str]()
        while len(seen) < self._steps and clock <= self._horizon and not self._simulator.event(state):
            clock += float(self._simulator.step(state, self._rng))
            seen.append(f"{clock} {self._view(state)}")
            if ended and ended(state):
                break
        return seen

"""The chance of failure by a time T in a stiff chain, whose rates allow a sparse factorisation.

n steps of the implicit Euler method give exactly the chance of failing by an Erlang time of n phases and mean
T, however stiff the chain is, and with no subtraction outside the diagonal. Its logarithm has a series in
1/n, and is extrapolated to 0. The error is estimated from successive extrapolations; it is not proved.

An Erlang time would smooth over the ticks of a precise clock without any sign in that estimate. So the chain
is refused if Arnoldi's method finds a lightly damped mode at any frequency that could last until T.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from asymptotics import budget
from asymptotics.algebra.values import Wide
from asymptotics.linear.verified import UNIT, Vector, factorisation_work, factorised
from asymptotics.measures.transient.rates import Rates

_PHASES = 8, 12, 16, 24, 32, 48, 64, 96, 128, 192
#: The most values in one extrapolation, and the relative error at which it stops.
_POINTS, _TOLERANCE = 6, 2e-7
#: The work of one factorisation that is still allowed.
_MOST_WORK = 2e9
#: Below this, underflow may have changed an answer. Beyond this many events, rounding may have.
_FLOOR, _MOST_EVENTS = 1e-250, 1e11
_ARNOLDI_STEPS = 24


def extrapolated(rates: Rates, time: Wide) -> tuple[Wide, float] | None:
    """The chance with its relative error, or None if the method does not suit the chain."""
    events = float(rates.pace * time)
    if rates.counts_steps or events > _MOST_EVENTS:
        return None
    with np.errstate(all="ignore"):
        chain = _Chain(rates, events)
        if chain.work > _MOST_WORK:
            return None
        budget.require(10 * chain.work)
        found = _extrapolated(chain)
        return None if found is None or chain.oscillates() else found


def _extrapolated(chain: _Chain) -> tuple[Wide, float] | None:
    logarithms: list[float] = []
    limits: list[float] = []
    for count, phases in enumerate(_PHASES, 1):
        if not (chance := chain.failed_by_erlang(phases)) > _FLOOR:
            return None
        logarithms.append(np.log(chance))
        nodes = np.array(_PHASES[:count][-_POINTS:], float)
        weights = np.array([np.prod(own / (own - nodes[nodes != own])) for own in nodes])
        limits.append(weights @ logarithms[-_POINTS:])
        if count > 3 and (error := 2 * np.abs(np.diff(limits[-3:])).max() + 1e-9) <= _TOLERANCE:
            return Wide(min(np.exp(limits[-1]), 1)), float(error)
    return None


class _Chain:
    """The unit of time is T. The generator is transposed, so that it acts on distributions."""

    def __init__(self, rates: Rates, events: float) -> None:
        size, self._events = rates.size, events
        moves = sparse.csr_array((rates.steps() * events, (rates.targets, rates.sources)), (size + 2, size))
        self._ends = moves[size:]
        self._generator = sparse.csc_array(moves[:size] - sparse.diags_array(moves.sum(axis=0)))
        self._start = np.eye(1, size)[0]
        self.work = factorisation_work(self._generator)

    def _step(self, rate: float) -> Callable[[Vector], Vector]:
        """From a distribution to that after an exponential time."""
        budget.spend(self.work)
        factors: Any = factorised(sparse.eye_array(len(self._start)) - self._generator / rate)

        def step(chances: Vector) -> Vector:
            budget.spend(2 * factors.nnz)
            later: Vector = factors.solve(chances)
            return later

        return step

    def failed_by_erlang(self, phases: int) -> float:
        step, chances, ended = self._step(phases), self._start, np.zeros(2)
        for _ in range(phases):
            before, chances = chances.sum(), step(chances)
            ending = self._ends @ chances / phases
            # Rounding on the diagonal acts as a leak, which this returns.
            scale = before / (chances.sum() + ending.sum()) if before > _FLOOR else 0
            chances, ended = chances * scale, ended + ending * scale
        return float(ended[0])

    def oscillates(self) -> bool:
        """A mode of frequency ω decays at a rate of ω²/2q or more, which bounds those that matter."""
        frequency = 40.0
        while frequency / 4 < np.sqrt(40 * self._events):
            modes = frequency * (1 - 1 / _ritz_values(self._step(frequency), self._start))
            near = modes[(modes.imag >= frequency / 4) & (modes.imag <= 4 * frequency)]
            if np.any(np.abs(near.real) < 20 + near.imag / 20):
                return True
            frequency *= 16
        return False


def _ritz_values(operator: Callable[[Vector], Vector], start: Vector) -> Any:
    basis, projection = np.zeros((_ARNOLDI_STEPS + 1, len(start))), np.zeros((_ARNOLDI_STEPS + 1,) * 2)
    basis[0] = start
    for size in range(1, _ARNOLDI_STEPS + 1):
        vector = operator(basis[size - 1])
        for _ in range(2):
            projection[:size, size - 1] += (overlaps := basis[:size] @ vector)
            vector = vector - overlaps @ basis[:size]
        projection[size, size - 1] = norm = np.linalg.norm(vector)
        if norm < 1000 * UNIT:
            break
        basis[size] = vector / norm
    return np.linalg.eigvals(projection[:size, :size]).astype(complex)

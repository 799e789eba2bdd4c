"""A guide's chain, and what is solved on it.

Every solve is of (a − Q)x = b with b ≥ 0. Elimination on the diagonal then subtracts only in the pivots, so
the smallest values keep their digits. Time is stepped by the implicit Euler method, which stays positive
however stiff the chain is.
"""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Floats = NDArray[np.float64]

#: A discount of this times the greatest rate stands for none, and still shows in a pivot.
NO_DISCOUNT = 1e-12
#: A window is cut into steps that double after every few, from its end backwards.
_STEPS_ALIKE, _DOUBLINGS = 4, 6
_STEPS = np.repeat(2.0 ** np.array([0, *range(_DOUBLINGS)]), _STEPS_ALIKE) / (_STEPS_ALIKE << _DOUBLINGS)
#: Values in the table of one window.
_MOST_VALUES = 500_000
#: How near its limit a rate has settled. These steps forget the start later than the chain does.
_SETTLED = 3e-3
_DENSE = 12


class Chain:
    """The first cell is the start. A path ends at the rate `hits` in the target, or `losses` elsewhere.

    One that goes on through failed states has no such ends, and earns its time in the cells `is_target`.
    """

    def __init__(self, rates: Any, hits: Floats, losses: Floats, is_target: NDArray[np.bool_]) -> None:
        self.rates, self.hits, self.is_target, self.size = rates, hits, is_target, len(hits)
        self.leaving = rates.sum(axis=1) + hits + losses
        self.gains = hits + is_target
        self.least_discount = NO_DISCOUNT * (self.leaving.max() or 1.0)
        self._matrix = sparse.csc_array(sparse.eye_array(self.size) - rates)
        self._diagonal = np.flatnonzero(self._matrix.data > 0)
        #: About the multiplications in the last elimination.
        self.work = 0.0

    def factors(self, discount: float | Floats) -> Any:
        self._matrix.data[self._diagonal] = self.leaving + np.maximum(discount, self.least_discount)
        factors = splu(self._matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self.work = factors.nnz**2 / self.size
        return factors

    def _start(self) -> Floats:
        return np.eye(1, self.size).ravel()

    def occupation(self, discount: float | Floats) -> Floats:
        """The mean time spent in each cell."""
        times: Floats = self.factors(discount).solve(self._start(), "T")
        return times

    def long_run_gain(self) -> float:
        """The share of time in the target, or the rate of hits among the paths that have not ended."""
        factors, shares = self.factors(0.0), self._start()
        for _ in range(8):
            shares = factors.solve(shares, "T")
            shares /= shares.sum()
        return float(shares @ self.gains)

    def settling_time(self, shortest: float, longest: float) -> float:
        """From when that has its long-run value. Infinite if past `longest`, or if most paths end first."""
        limit, shares = self.long_run_gain(), self._start()
        step, time, unsettled = max(1 / self.leaving.max(), shortest / 64), 0.0, shortest / 2
        while time <= 1.5 * unsettled:
            if unsettled > longest or shares.sum() < 0.5:
                return inf
            factors = self.factors(1 / step)
            for _ in range(_STEPS_ALIKE):
                shares, time = factors.solve(shares / step, "T"), time + step
                if not abs(shares @ self.gains / shares.sum() - limit) <= _SETTLED * limit:
                    unsettled = time
            step *= 2
        return max(unsettled, shortest, time / 4)

    def relaxation_time(self, shares: Floats) -> float:
        """One over the spectral gap, among the cells that are at all likely if there are many."""
        kept = np.flatnonzero(shares >= 1e-6 * (self.size > _DENSE))
        if len(kept) < 2:
            kept = np.arange(min(self.size, _DENSE))
        rates = self.rates.toarray()[np.ix_(kept, kept)]
        decays = -np.linalg.eigvals(rates - np.diag(rates.sum(axis=1))).real
        decays = decays[decays > self.least_discount]
        return float(1 / decays.min()) if len(decays) else 0.0

    def until_return(self, returning: float) -> Floats:
        """The chance of a hit, if paths also end at this rate while they are in the first cell."""
        chances: Floats = self.factors(returning * self._start()).solve(self.gains)
        return chances

    def in_windows(self, width: float, has_warm_up: bool) -> tuple[Floats, Floats, Floats]:
        """The steps of a window, from its end backwards; and by step and cell, what is left to earn in the
        last window and in the one before.

        If many events must crowd into the time, the value rises steeply, and long steps would overstate it.
        """
        steps = _STEPS
        while True:
            table = self._stepped(steps * width, 1 + has_warm_up)
            before, last = table[-2:, 0, 0]
            log_error = (1 - before / last) ** 2 / steps[-1] / 2 if last else 0.0
            if log_error <= 1 or 4 * len(steps) * self.size > _MOST_VALUES:
                return steps * width, table[..., 0], table[..., 1]
            parts = np.ceil(steps / (steps[-1] / (4 if log_error > 2 else 2))).astype(int)
            steps = np.repeat(steps / parts, parts)

    def _stepped(self, steps: Floats, windows: int) -> Floats:
        factors = {step: self.factors(1 / step) for step in np.unique(steps)}
        values, rows = np.zeros((self.size, 2)), []
        for window in range(windows):
            for step in steps:
                sources = values / step
                sources[:, window] += self.gains
                rows.append(values := factors[step].solve(sources))
        return np.array(rows)

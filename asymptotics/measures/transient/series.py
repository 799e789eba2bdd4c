"""Mean times before the first failure among independent modules.

With Rᵢ(t) the chance that module i has not failed by t, the mean time to failure is ∫ ∏ Rᵢ. With pᵢ(t) the
chance that it has not failed and is in its initial state, ∫ ∏ pᵢ is the mean time spent in the initial state.
That is 1/(q·γ), where q is the total rate out of it.

The integrals are taken over panels that double in length, on whose grids repeated squaring gives the values.
Romberg's rule must agree with itself on half the grid, in every panel.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import islice

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.measures.transient.rates import Rates
from asymptotics.measures.transient.squaring import SCALE, doublings

#: The relative error that is allowed for, though not proved.
ERROR = 1e-10
#: Beyond this many, underflow could matter.
_MOST_PANELS = 400
#: The binary logarithm of the steps in a panel, at each attempt.
_GRIDS = 7, 10
_EXTRAPOLATIONS = 4


def mean_time(modules: Sequence[tuple[Rates, int]], only_initial: bool) -> Wide:
    """Each module comes with its number of copies."""
    step = 1 / (16 * mpmath.fsum(rates.pace * copies for rates, copies in modules))
    for grid in _GRIDS:
        if (steps := _integral(modules, only_initial, step, grid)) is not None:
            return step * steps
    raise LimitError("the modules' chances of surviving are not smooth enough to integrate")


def _integral(
    modules: Sequence[tuple[Rates, int]], only_initial: bool, step: Wide, grid: int
) -> float | None:
    """In units of the first step. A window has the transition matrices of 1, 2, 4, … steps of a panel."""
    powers = [(matrix / SCALE for matrix in doublings(rates, step)) for rates, _ in modules]
    windows = [deque(islice(each, grid + 1), grid + 1) for each in powers]
    total = 0.0
    for panel in range(_MOST_PANELS):
        values, surviving, at_best = np.ones(2**grid + 1), 1.0, 1.0
        for (rates, copies), window, later in zip(modules, windows, powers, strict=True):
            if panel > 1:
                window.append(next(later))
            rows = _on_grid(window, window[-1][:1] if panel else np.eye(1, rates.size + 2))[:, : rates.size]
            values *= (rows[:, 0] if only_initial else rows.sum(axis=1)) ** copies
            surviving *= rows[-1].sum() ** copies
            at_best *= window[-1][: rates.size, : rates.size].sum(axis=1).max() ** copies
        length = 2.0 ** (grid + max(panel - 1, 0))
        fine, coarse = (length * _romberg(values[::stride]) for stride in (1, 2))
        total += fine
        # Halving the step divides the error by about 1000.
        if abs(fine - coarse) > ERROR * total:
            return None
        # From any state, at most half survive each further stretch of this length.
        if at_best <= 0.5 and 2 * length * surviving <= ERROR / 1000 * total:
            return total
    raise LimitError("the modules fail too seldom for the range of doubles")


def _on_grid(window: Sequence[NDArray[np.float64]], rows: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(under="ignore"):
        for matrix in islice(window, len(window) - 1):
            rows = np.vstack([rows, rows @ matrix])
        return np.vstack([rows, rows[:1] @ window[-1]])


def _romberg(values: NDArray[np.float64]) -> float:
    """The mean of a function from its values at equal steps."""
    ends = (values[0] + values[-1]) / 2
    samples = (values[:: 2**level] for level in range(_EXTRAPOLATIONS + 1))
    means = np.array([(sample.sum() - ends) / (len(sample) - 1) for sample in samples])
    for level in range(1, _EXTRAPOLATIONS + 1):
        means = means[:-1] + (means[:-1] - means[1:]) / (4**level - 1)
    return float(means[0])

"""What the recursive kernels share: the analyzer's own graph routines, compiled, and sums of logarithms."""

from __future__ import annotations

from collections.abc import Sequence
from inspect import getmembers, isfunction
from math import exp, inf, log1p

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.network import cutting, shrinking
from asymptotics.network.probabilities import Chances
from simulate.kernels.parts import lean_part

for _module in (cutting, shrinking):
    for _name, _function in getmembers(_module, isfunction):
        if _function.__module__ == _module.__name__ and not _name.startswith("new_"):
            lean_part(_function)


def whole_row(values: Sequence[int]) -> NDArray[np.int64]:
    return np.array(values, np.int64)


def log_chances(chances: Sequence[Chances[Wide]]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The logarithms of the chances of being down, and of being up."""
    logs = {chance: [float(mpmath.log(part)) for part in chance] for chance in set(chances)}
    down, up = np.array([logs[chance] for chance in chances], np.float64).reshape(-1, 2).T
    return down.copy(), up.copy()


@lean_part
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b)."""
    high, low = max(a, b), min(a, b)
    return high if low == -inf else high + log1p(exp(low - high))

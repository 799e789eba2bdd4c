"""What the recursive kernels share: the analyzer's own graph routines, compiled, and sums of logarithms."""

from __future__ import annotations

from collections.abc import Sequence
from hashlib import sha256
from inspect import getmembers, isfunction
from math import exp, inf, log1p
from pathlib import Path

import mpmath
import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Wide
from asymptotics.network import cutting, shrinking
from asymptotics.network.probabilities import Chances
from simulate.compilation import Function, inlined, lean_kernel, lean_part

for _module in (cutting, shrinking):
    for _name, _function in getmembers(_module, isfunction):
        if _function.__module__ == _module.__name__ and not _name.startswith("new_"):
            lean_part(_function)


def graph_kernel(function: Function) -> Function:
    """A lean kernel whose cache is also renewed when the analyzer's routines change."""
    files = [Path(str(module.__file__)).stat() for module in (cutting, shrinking)]
    stamps = repr([(file.st_mtime_ns, file.st_size) for file in files])
    function.__qualname__ += f"_{sha256(stamps.encode()).hexdigest()[:8]}"
    return lean_kernel(function)


def whole_row(values: Sequence[int]) -> NDArray[np.int64]:
    return np.array(values, np.int64)


def log_chances(chances: Sequence[Chances[Wide]]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The logarithms of the chances of being down, and of being up."""
    logs = {chance: [float(mpmath.log(part)) for part in chance] for chance in set(chances)}
    down, up = np.array([logs[chance] for chance in chances], np.float64).reshape(-1, 2).T
    return down.copy(), up.copy()


@inlined
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b)."""
    high, low = max(a, b), min(a, b)
    return high if low == -inf else high + log1p(exp(low - high))

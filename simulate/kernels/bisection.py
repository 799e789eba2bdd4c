"""A search of a sorted array, for kernels."""

from __future__ import annotations

from typing import Any

from simulate.kernels.parts import lean_part


@lean_part
def first_above(rising: Any, count: int, value: float) -> int:
    """Among the first `count` items. It is the last of them if none is above the value."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if rising[middle] > value else (middle + 1, high)
    return low

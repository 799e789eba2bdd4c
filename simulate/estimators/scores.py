"""The scores of traced cycles, from mean stays rather than drawn ones, which can only lower the variance.

Each kernel writes a row of `values` for each cycle. The row's scores are its values times 2^exponent. Times
are divided by `unit`. If stays are exponential with means h, their sum D has E[D²/2] = Σ_j h_j·Σ_{i≤j} h_i.
"""

from __future__ import annotations

from math import frexp

import numpy as np
from numpy.typing import NDArray

from simulate.estimators.trace import CUT, FAILS
from simulate.kernels.compilation import LateKernel
from simulate.kernels.scaled import as_float
from simulate.program.interpreter import Records

Floats = NDArray[np.float64]
Exponents = NDArray[np.int64]


@LateKernel
def failures(steps: Records, cycles: Records, values: Floats, exponents: Exponents, unit: float) -> None:
    """L on failure, and if there are three columns, L·D and L·D²/2."""
    first = 0
    for at in range(len(cycles)):
        stop = cycles[at].stop
        if cycles[at].end == FAILS:
            values[at, 0], exponents[at] = steps[stop - 1].ratio, steps[stop - 1].exponent
            if values.shape[1] > 1:
                time = square = 0.0
                for step in range(first, stop):
                    time += steps[step].stay / unit
                    square += steps[step].stay / unit * time
                values[at, 1], values[at, 2] = values[at, 0] * time, values[at, 0] * square
        first = stop


def times_away(steps: Records, cycles: Records, values: Floats, exponents: Exponents, unit: float) -> None:
    """D, the time away from the initial state, and if there are two columns, D²/2."""
    _weighted(steps, cycles, values, exponents, unit, False)


def times_down(steps: Records, cycles: Records, values: Floats, exponents: Exponents, unit: float) -> None:
    """The time in failed states."""
    _weighted(steps, cycles, values, exponents, unit, True)


@LateKernel
def _weighted(
    steps: Records, cycles: Records, values: Floats, exponents: Exponents, unit: float, only_down: bool
) -> None:
    """Each stay is weighted by the likelihood ratio so far, so paths that add no time may be dropped."""
    first = 0
    for at in range(len(cycles)):
        stop = first if cycles[at].end == CUT else cycles[at].stop
        time = total = square = 0.0
        exponent = 0
        for index in range(first, stop):
            step = steps[index]
            if step.stay < 0 or step.stay == np.inf or (step.stay > 0 and not only_down):
                stay = abs(step.stay) / unit
                if not time:
                    exponent = step.exponent + frexp(step.ratio)[1]
                time += stay
                weighted = stay * as_float(step.ratio, step.exponent - exponent)
                total += weighted
                square += weighted * time
        values[at, 0], exponents[at] = total, exponent
        if values.shape[1] > 1:
            values[at, 1] = square
        first = cycles[at].stop


@LateKernel
def moments(values: Floats, exponents: Exponents, units: Exponents, means: Floats, products: Floats) -> int:
    """Count the rows that start above 0. Find each column's exponent, and means and products in those."""
    count, columns = values.shape
    hits = 0
    for at in range(count):
        hits += values[at, 0] > 0
    for column in range(columns):
        largest, unit = 0.0, 0
        for at in range(count):
            value = values[at, column]
            if value and (not largest or as_float(value, exponents[at] - unit) > largest):
                largest, unit = value, exponents[at]
        units[column] = unit = unit + frexp(largest)[1]
        for at in range(count):
            values[at, column] = as_float(values[at, column], exponents[at] - unit)
            means[column] += values[at, column] - values[0, column]  # Equal scores give their value exactly.
        means[column] = values[0, column] + means[column] / count
        for other in range(column + 1):
            total = 0.0
            for at in range(count):
                total += (values[at, column] - means[column]) * (values[at, other] - means[other])
            products[column, other] = products[other, column] = total
    return hits

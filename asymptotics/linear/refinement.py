"""x = A·x + b to any precision: a solution in doubles, refined against its residuals in ball arithmetic.

`verified` gives the solution x̃, and a vector w that turns a residual of at most η·x̃ into an error of at most
2η·w. Each unknown is first scaled by its heaviest path, which brings it near 1 however small it is.
"""

from __future__ import annotations

from math import log2
from typing import Any

import numpy as np
from flint import arb

from asymptotics.algebra.values import split
from asymptotics.linear.elimination import Rows
from asymptotics.linear.equations import REWARD, Divergence
from asymptotics.linear.shortest_paths import distances
from asymptotics.linear.verified import Vector, VerifiedSolution, solve_verified

#: Multiplications allowed to one solve in doubles.
_WORK = 3e9
#: Covers the rounding of the entries to doubles, and of a product with them.
_ROUNDING = 1e-12

_Entries = list[list[tuple[int, arb]]]


class _Matrix:
    """A sparse matrix that needs only numpy for a product, since scipy is slow to import."""

    def __init__(self, rows: _Entries) -> None:
        self.shape = len(rows), len(rows)
        self._rows = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self._columns = np.array([column for row in rows for column, _ in row], dtype=np.int64)
        self.entries = np.array([float(entry) for row in rows for _, entry in row])

    def __matmul__(self, vector: Vector) -> Any:
        return np.bincount(self._rows, self.entries * vector[self._columns], len(vector))

    def tocsc(self) -> Any:
        from scipy import sparse

        return sparse.csc_array((self.entries, (self._rows, self._columns)), shape=self.shape)


def solve_refined(rows: Rows, constants: dict[int, arb], bits: int) -> dict[int, arb] | None:
    """None if the sum is infinite. Raises `UnverifiedError` if doubles prove nothing."""
    states = list(rows)
    shifts = _shifts(rows, constants)
    if shifts is None:
        return None
    position = {state: index for index, state in enumerate(states)}
    scaled = [[(position[t], _shifted(a, shifts[t] - shifts[s])) for t, a in rows[s].items()] for s in states]
    b = [_shifted(constants.get(state, arb(0)), -shifts[state]) for state in states]
    matrix = _Matrix(scaled)
    products = max(10_000, int(_WORK / (len(matrix.entries) + 10 * len(b) + 10_000)))
    rough = solve_verified(matrix, np.array([float(value) for value in b]), _ROUNDING, products)
    if rough is None:
        return None
    with np.errstate(all="ignore"):
        x = _refine(scaled, b, rough, bits)
    return {state: _shifted(value, shifts[state]) for state, value in zip(states, x, strict=True)}


def _shifted(value: arb, exponent: int) -> arb:
    return value * arb((1, exponent))


def _shifts(rows: Rows, constants: dict[int, arb]) -> dict[int, int] | None:
    def weight(entry: arb) -> float:
        mantissa, exponent = split(entry)
        return 1e-9 - log2(mantissa) - exponent  # The margin makes a negative cycle certain.

    weights = {state: {target: weight(entry) for target, entry in row.items()} for state, row in rows.items()}
    for state, constant in constants.items():
        weights[state][REWARD] = weight(constant)
    found = distances(weights)
    return None if isinstance(found, Divergence) else {state: -round(found[state]) for state in rows}


def _refine(rows: _Entries, b: list[arb], solution: VerifiedSolution, bits: int) -> list[arb]:
    rough, bound, _, inverse = solution
    x = [arb(value) for value in rough]
    amplification = arb(2 * float(np.max(bound / rough)))
    previous = arb("inf")
    while True:
        residuals = [
            sum((entry * x[column] for column, entry in row), constant) - value
            for row, constant, value in zip(rows, b, x, strict=True)
        ]
        eta = max(
            (residual / size).abs_upper() for residual, size in zip(residuals, rough.tolist(), strict=True)
        )
        if eta * amplification <= arb((1, -bits)) or not eta < previous / 2:
            return [
                value + arb(0, (2 * eta * w).abs_upper()) for value, w in zip(x, bound.tolist(), strict=True)
            ]
        previous = eta
        correction = inverse(np.array([float(residual.mid() / eta) for residual in residuals]), rough)
        x = [(value + eta * change).mid() for value, change in zip(x, correction.tolist(), strict=True)]

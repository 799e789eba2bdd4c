"""x = A·x + b to any precision: a solution in doubles, refined against its residuals in ball arithmetic.

`verified` gives the solution x̃, and a vector w that turns a residual of at most η·x̃ into an error of at most
2η·w. Unless a few terms of the series will do, each unknown is first scaled by its heaviest path.
"""

from __future__ import annotations

from contextlib import suppress
from math import log2
from operator import mul
from typing import Any

import numpy as np
from flint import arb

from asymptotics.algebra.values import split
from asymptotics.linear.elimination import Rows
from asymptotics.linear.equations import REWARD, Divergence
from asymptotics.linear.shortest_paths import distances
from asymptotics.linear.verified import (
    UnverifiedError,
    Vector,
    VerifiedSolution,
    in_range,
    solve_by_series,
    solve_verified,
)

#: Multiplications allowed to one solve in doubles.
_WORK = 3e9
#: Covers the rounding of the entries to doubles, and of a product with them.
_ROUNDING = 1e-12
_ZERO = arb(0)


class _System:
    """The equations in balls, and as a matrix of doubles whose product needs no slow import of scipy."""

    def __init__(self, rows: Rows, constants: dict[int, arb]) -> None:
        position = {state: index for index, state in enumerate(rows)}
        self.shape = len(rows), len(rows)
        self.rows = [(list(map(position.__getitem__, row)), list(row.values())) for row in rows.values()]
        self.constants = [constants.get(state, _ZERO) for state in rows]
        self.b = np.array(list(map(float, self.constants)))
        self.entries = np.array([float(entry) for row in rows.values() for entry in row.values()])
        self._sources = np.repeat(np.arange(len(rows)), [len(row) for row in rows.values()])
        self._targets = np.array([column for columns, _ in self.rows for column in columns], dtype=np.int64)

    def __matmul__(self, vector: Vector) -> Any:
        return np.bincount(self._sources, self.entries * vector[self._targets], len(vector))

    def tocsc(self) -> Any:
        from scipy import sparse

        return sparse.csc_array((self.entries, (self._sources, self._targets)), shape=self.shape)

    def residuals(self, x: list[arb]) -> list[arb]:
        return [
            sum(map(mul, entries, map(x.__getitem__, columns)), constant) - value
            for (columns, entries), constant, value in zip(self.rows, self.constants, x, strict=True)
        ]


@np.errstate(all="ignore")
def solve_refined(rows: Rows, constants: dict[int, arb], bits: int) -> dict[int, arb] | None:
    """None if the sum is infinite. Raises `UnverifiedError` if doubles prove nothing."""
    system = _System(rows, constants)
    if in_range(system.entries):
        with suppress(UnverifiedError):
            x = _refine(system, solve_by_series(system, system.b, _ROUNDING), bits)
            return dict(zip(rows, x, strict=True))
    shifts = _shifts(rows, constants)
    if shifts is None:
        return None
    system = _System(
        {
            s: {t: _shifted(entry, shifts[t] - shifts[s]) for t, entry in row.items()}
            for s, row in rows.items()
        },
        {state: _shifted(constant, -shifts[state]) for state, constant in constants.items()},
    )
    products = max(10_000, int(_WORK / (len(system.entries) + 10 * len(rows) + 10_000)))
    rough = solve_verified(system, system.b, _ROUNDING, products)
    if rough is None:
        return None
    x = _refine(system, rough, bits)
    return {state: _shifted(value, shifts[state]) for state, value in zip(rows, x, strict=True)}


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


def _refine(system: _System, solution: VerifiedSolution, bits: int) -> list[arb]:
    rough, bound, _, inverse = solution
    x = [arb(value) for value in rough.tolist()]
    amplification = arb(2 * float(np.max(bound / rough)))
    previous = arb("inf")
    while True:
        residuals = system.residuals(x)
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

"""x = A·x + b solved in doubles, refined and verified in ball arithmetic.

Each unknown is first scaled by its heaviest path, which brings it near 1 however small it is.
A vector w > 0 with (I − A)·w ≥ x/2 then proves that the sum converges, and turns a residual of at
most η·x into an error of at most 2η·w. A vector v ≥ 0 with A·v ≥ v proves that it diverges.
"""

from __future__ import annotations

from collections.abc import Callable
from math import log2
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy import sparse

from asymptotics.algebra.values import split
from asymptotics.linear.elimination import Rows
from asymptotics.linear.equations import REWARD, Divergence
from asymptotics.linear.shortest_paths import distances

Vector = NDArray[np.float64]

_QUICK_ITERATIONS = 300
#: Multiplications allowed to the iteration, and to a banded factorisation.
_ITERATION_WORK = 3e9
_FACTORISATION_WORK = 1e11
#: Covers the rounding of a product with a nonnegative matrix.
_ROUNDING = 1e-12


class UnverifiedError(Exception):
    """Doubles were not enough to prove anything."""


def solve_verified(rows: Rows, constants: dict[int, arb], bits: int) -> dict[int, arb] | None:
    """None if the sum is infinite."""
    states = list(rows)
    shifts = _shifts(rows, constants)
    if shifts is None:
        return None
    position = {state: index for index, state in enumerate(states)}
    scaled = [[(position[t], _shifted(a, shifts[t] - shifts[s])) for t, a in rows[s].items()] for s in states]
    b = [_shifted(constants.get(state, arb(0)), -shifts[state]) for state in states]
    matrix = sparse.csr_array(
        (
            np.array([float(entry) for row in scaled for _, entry in row]),
            np.array([column for row in scaled for column, _ in row], dtype=np.int64),
            np.cumsum([0, *map(len, scaled)]),
        ),
        shape=(len(states), len(states)),
    )
    with np.errstate(all="ignore"):
        try:
            inverse, rough, bound = verified_inverse(matrix, np.array([float(value) for value in b]))
        except UnverifiedError:
            if diverges(matrix):
                return None
            raise
        x = _refine(scaled, b, inverse, rough, bound, bits)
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


def verified_inverse(matrix: Any, b: Vector) -> tuple[Callable[[Vector], Vector], Vector, Vector]:
    """An approximation of (I − A)⁻¹, its solution x, and the w that bounds its errors."""
    inverse = _approximate_inverse(matrix)
    x = inverse(b)
    w = inverse(x)
    if not (np.all(x > 0) and np.all(w < 1e250) and np.all(w - (1 + _ROUNDING) * (matrix @ w) >= x / 2)):
        raise UnverifiedError
    if not np.all(w > 0):
        raise UnverifiedError
    return inverse, x, w


def _approximate_inverse(matrix: Any) -> Callable[[Vector], Vector]:
    size = matrix.shape[0]

    def iterate(b: Vector, limit: int) -> Vector:
        x, step = b.copy(), b
        small = 1e-17 * np.abs(b).max()
        for _ in range(limit):
            step = matrix @ step
            x += step
            largest = np.abs(step).max()
            if largest <= small:
                return x
            if not largest < 1e250:
                break
        raise UnverifiedError

    try:
        iterate(np.ones(size), _QUICK_ITERATIONS)
    except UnverifiedError:
        if is_narrow(matrix):
            from scipy.sparse.linalg import splu

            try:
                return splu(sparse.csc_array(sparse.eye_array(size) - matrix)).solve  # type: ignore[no-any-return]
            except RuntimeError:
                raise UnverifiedError from None
    limit = max(10 * _QUICK_ITERATIONS, int(_ITERATION_WORK / (matrix.nnz + 10 * size + 10_000)))
    return lambda b: iterate(b, limit)


def is_narrow(matrix: Any) -> bool:
    """Whether a factorisation is cheap, going by the work of a banded one."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rank = np.argsort(reverse_cuthill_mckee(sparse.csr_matrix(matrix)))
    sources, targets = matrix.nonzero()
    lowest = rank.copy()
    np.minimum.at(lowest, sources, rank[targets])
    np.minimum.at(lowest, targets, rank[sources])
    return bool(np.sum((rank - lowest).astype(float) ** 2) <= _FACTORISATION_WORK)


def diverges(matrix: Any, rounds: int = 20, rounding: float = _ROUNDING) -> bool:
    """True only with proof. `rounding` covers the errors of the entries and of a product."""
    v = np.ones(matrix.shape[0])
    for _ in range(rounds):
        for _ in range(100):
            v += matrix @ v
            v /= v.max()
        kept = np.where(v > 1e-200, v, 0)
        for _ in range(200):
            growing = matrix @ kept >= (1 + max(rounding, _ROUNDING)) * kept
            if growing.all():
                break
            kept = np.where(growing, kept, 0)
        if growing.all() and kept.any():
            return True
    return False


def _refine(
    rows: list[list[tuple[int, arb]]],
    b: list[arb],
    inverse: Callable[[Vector], Vector],
    rough: Vector,
    bound: Vector,
    bits: int,
) -> list[arb]:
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
        correction = inverse(np.array([float(residual.mid() / eta) for residual in residuals]))
        x = [(value + eta * change).mid() for value, change in zip(x, correction.tolist(), strict=True)]

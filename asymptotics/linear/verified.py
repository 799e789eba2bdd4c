"""x = A·x + b with A ≥ 0, solved in doubles and then proved.

x̃ may be found by any means. If w > 0 has (I − A)·w ≥ x̃/2, the series Σ Aᵏ·b converges, and a residual of
at most η·x̃ puts x within 2η·w of x̃. The rounding of A's entries and of the check itself is counted in η.
Every test is relative to the unknown concerned. A vector v ≥ 0 with A·v ≥ v proves that the series diverges.

Callers scale each unknown by its heaviest path, which makes it at least 1/2 however small it was.
`refinement` goes on from here to any precision, and `explicit.path_sums` to any range of exponents.
scipy is imported only if the series is slow.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics import budget

Vector = NDArray[np.float64]
#: An approximation of (I − A)⁻¹. It takes a vector, and the scale against which to measure a residual.
Inverse = Callable[[Vector, Vector], Vector]

#: The relative error of one operation on doubles.
UNIT = 2.0**-53
#: Within 1/RANGE to RANGE, what underflow loses is far below rounding.
RANGE = 1e280
#: Terms of the series that are tried before any other method.
QUICK_TERMS = 200
#: The work allowed to a factorisation.
_FACTORISATION_WORK = 2.5e10
#: A unit of work in a sparse one replaces this many multiplications in a banded one. Each row adds work too.
_SPARSE_GAIN, _ROW_WORK = 4, 2000
#: GMRES works on I − A^_POWER, so that each of its costly steps goes far.
_POWER, _RESTART = 16, 40


class UnverifiedError(Exception):
    """Doubles were not enough to prove anything."""


class VerifiedSolution(NamedTuple):
    x: Vector
    w: Vector
    #: Bounds on the relative error of each unknown.
    errors: Vector
    inverse: Inverse


def solve_verified(matrix: Any, b: Vector, rounding: Any, products: int) -> VerifiedSolution | None:
    """None if the sum is infinite, and `UnverifiedError` if neither that nor a solution can be proved.

    `matrix` has `shape`, `@` and `tocsc`. `rounding` bounds the relative error of a product with it, in each
    row or in all, and `products` is about the most that may be taken.
    """
    with np.errstate(all="ignore"):
        with suppress(UnverifiedError):
            return solve_by_series(matrix, b, rounding)
        if diverges(matrix, 1, float(np.max(rounding))):
            return None
        matrix = matrix.tocsc()
        with suppress(UnverifiedError):
            found = _by_factors(matrix, b) if _is_narrow(matrix) else _by_gmres(matrix, b, products)
            return _proved(matrix, b, rounding, *found)
        if diverges(matrix, min(products // 500, 20), float(np.max(rounding))):
            return None
    raise UnverifiedError


def solve_by_series(matrix: Any, b: Vector, rounding: Any) -> VerifiedSolution:
    """x = Σ Aᵏ·b and w = Σ (k + 1)·Aᵏ·b, if a few terms will do. This needs no scaling."""

    def inverse(right: Vector, scale: Vector) -> Vector:
        total, term = right.copy(), right
        for _ in range(QUICK_TERMS):
            total += (term := matrix @ term)
            if np.all(np.abs(term) <= UNIT * scale):
                break
        return total

    x, partial_sums, term = b.copy(), np.zeros(len(b)), b
    for count in range(2, QUICK_TERMS):
        partial_sums += x
        x += (term := matrix @ term)
        if count % 4 == 0:
            if not x.max() < RANGE:
                break
            if np.all(term <= rounding / 4 * x):  # Further terms would hardly narrow the bounds.
                return _proved(matrix, b, rounding, x, count * x - partial_sums, inverse)
    raise UnverifiedError


def solve_by_factors(matrix: Any, b: Vector, rounding: Any) -> VerifiedSolution:
    """For a caller who knows that the system is small, and that its series may be slow."""
    matrix = matrix.tocsc()
    return _proved(matrix, b, rounding, *_by_factors(matrix, b))


def in_range(values: Vector) -> bool:
    return bool(values.min(initial=1) > 1 / RANGE and values.max(initial=1) < RANGE)


def _proved(
    matrix: Any, b: Vector, rounding: Any, x: Vector, w: Vector, inverse: Inverse
) -> VerifiedSolution:
    # An entry that underflowed exists only after scaling, where every unknown is about 1 or more.
    if not (in_range(x) and in_range(w) and np.all(w - (1 + rounding) * (matrix @ w) >= x / 2)):
        raise UnverifiedError
    image = matrix @ x + b
    eta = np.max((np.abs(image - x) + rounding * image) / x)
    return VerifiedSolution(x, w, 2.001 * eta * w / x, inverse)


def factorised(system: Any) -> Any:
    """An M-matrix. Without pivoting, only its diagonal meets a subtraction."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    return splu(
        sparse.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _by_factors(matrix: Any, b: Vector) -> tuple[Vector, Vector, Inverse]:
    from scipy import sparse

    try:
        factors = factorised(sparse.eye_array(len(b)) - matrix)
    except RuntimeError:
        raise UnverifiedError from None
    x = factors.solve(b)
    return x, factors.solve(x), lambda right, _: factors.solve(right)


def _by_gmres(matrix: Any, b: Vector, products: int) -> tuple[Vector, Vector, Inverse]:
    solve = _krylov(matrix, products)
    x, previous = np.ones(len(b)), np.inf
    for _ in range(QUICK_TERMS):
        x = np.maximum(matrix @ x + b, 0.5)
    while (eta := np.max(np.abs(residual := matrix @ x + b - x) / x)) > 16 * UNIT:
        if previous / 2 < eta < 1e-12:
            break
        x, previous = np.maximum(x + solve(residual, x, 1e-4), 0.5), eta
    w = solve(x, x, 0.25 / np.sqrt(len(b)))
    return x, w, lambda right, scale: _krylov(matrix, products)(right, scale, 1e-10)


def _krylov(matrix: Any, products: int) -> Callable[[Vector, Vector, float], Vector]:
    """An approximation of (I − A)⁻¹ that measures its residual against a scale. Calls share one budget."""
    from scipy.sparse import linalg

    def times(vector: Vector) -> Vector:
        nonlocal products
        products -= 1
        budget.spend(matrix.nnz + 4 * len(vector) + 10_000)
        if products < 0:
            raise UnverifiedError
        product: Vector = matrix @ vector
        return product

    def solve(right: Vector, scale: Vector, tolerance: float) -> Vector:
        def apply(y: Vector) -> Vector:
            power = y * scale
            for _ in range(_POWER):
                power = times(power)
            if not np.isfinite(power).all():
                raise UnverifiedError
            rest: Vector = y - power / scale
            return rest

        operator = linalg.LinearOperator(matrix.shape, apply, dtype=float)
        y, _ = linalg.gmres(operator, right / scale, rtol=tolerance, restart=_RESTART, maxiter=3)
        term = y * scale
        result: Vector = term.copy()
        for _ in range(_POWER - 1):
            term = times(term)
            result += term
        return result

    return solve


def _is_narrow(matrix: Any) -> bool:
    """Whether a factorisation is cheap."""
    work = factorisation_work(matrix)
    if work > budget.affordable(_FACTORISATION_WORK):
        return False
    budget.spend(work)
    return True


def factorisation_work(matrix: Any) -> float:
    """In the unit of `budget`, going by the multiplications of a banded one."""
    from scipy import sparse
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rank = np.argsort(reverse_cuthill_mckee(sparse.csr_matrix(matrix)))
    sources, targets = matrix.nonzero()
    lowest = rank.copy()
    np.minimum.at(lowest, sources, rank[targets])
    np.minimum.at(lowest, targets, rank[sources])
    return float(np.sum((rank - lowest).astype(float) ** 2)) / _SPARSE_GAIN + _ROW_WORK * len(rank)


def diverges(matrix: Any, rounds: int, rounding: float) -> bool:
    """True only with proof. `rounding` covers the errors of the entries and of a product."""
    v = np.ones(matrix.shape[0])
    for _ in range(rounds):
        for _ in range(100):
            budget.spend(getattr(matrix, "nnz", 0) + 2 * len(v))  # Other matrices count their own products.
            v += matrix @ v
            v /= v.max()
        kept = np.where(v > 1e-200, v, 0)
        for _ in range(200):
            growing = matrix @ kept >= (1 + max(rounding, 1e-12)) * kept
            if growing.all():
                break
            kept = np.where(growing, kept, 0)
        if growing.all() and kept.any():
            return True
    return False

"""The total weight of the paths from one node to each other, with a verified relative error.

The sums solve x = A·x + b with A ≥ 0. They are found in doubles by any means, and then proved: if w > 0 has
(I − A)·w ≥ x̃/2, the series converges, and a residual of at most η·x̃ puts x within 2η·w of x̃. The rounding
of A's entries and of the check itself is counted in η. Every test is relative to the unknown concerned.
Where doubles lack the range, each unknown is first scaled by its heaviest path.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from asymptotics.errors import LimitError
from asymptotics.explicit import limits
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.packing import Array
from asymptotics.explicit.rows import Rows
from asymptotics.explicit.wide_arrays import UNIT, WideArray
from asymptotics.linear.refinement import UnverifiedError, diverges, is_narrow

_QUICK_TERMS = 200
#: Within 1/_RANGE to _RANGE, what underflow loses is far below rounding.
_RANGE = 1e280
#: GMRES works on I − A^_POWER, so that each of its costly steps goes far.
_POWER, _RESTART = 16, 40

#: From A, b and a limit on the products with A, to approximations of x and w.
_Solver = Callable[[Any, Array, int], tuple[Array, Array]]


@dataclass(frozen=True)
class PathSums:
    values: WideArray
    #: Relative to each value.
    errors: Array

    def total(self, rewards: WideArray, error: float) -> Bounds:
        """The sum of value times reward over the nodes. `error` is the relative error of a reward."""
        terms = self.values * rewards
        middle, radius = terms.total(), (terms * WideArray(self.errors)).total()
        return Bounds(middle - radius, middle + radius).widened(error + 256 * UNIT)


def path_sums(
    rows: Rows, targets: Array, weights: WideArray, error: float, origin: int = 0
) -> PathSums | None:
    """None if a sum is infinite. The weights are positive, with a relative error of at most `error`."""
    reached = rows.reached(targets, origin)
    if not reached.all():
        kept = rows.spread(reached)
        rows, targets, weights = rows.only(kept), targets[kept], weights[kept]
    # A node out of reach is made an origin without edges, so that every unknown is positive.
    b = (~reached).astype(float)
    b[origin] = 1
    rounding = error + (np.bincount(targets, minlength=rows.size) + 8) * UNIT
    products = int(limits.SOLVE_WORK / (len(targets) + 10 * rows.size + 300_000))

    def scaled(shifts: Array) -> Any:
        return rows.matrix(targets, weights.floats(rows.spread(shifts) - shifts[targets])).T

    def attempt(solve: _Solver, matrix: Any, shifts: Any, work: int) -> PathSums | None:
        with suppress(UnverifiedError):
            x, w = solve(matrix, b, work)
            errors = _errors(matrix, b, x, w, rounding)
            return PathSums(WideArray.scaled(x * reached, shifts), errors)
        return None

    with np.errstate(all="ignore"):
        is_plain = _in_range(weights.floats())
        if is_plain and (
            found := attempt(_series, rows.matrix(targets, weights.floats()).T, 0, _QUICK_TERMS)
        ):
            return found
        shifts = _heaviest_paths(rows, targets, weights, origin)
        matrix = scaled(shifts)
        for solve, work, rounds in ((_series, _QUICK_TERMS, 1), (_slow_solution, products, products // 2000)):
            if found := attempt(solve, matrix, shifts, work):
                return found
            if diverges(matrix, min(rounds, 20), float(rounding.max())):
                return None
        better = _many_paths(scaled, shifts, b, products // 2)
        if better is not shifts and (found := attempt(_slow_solution, scaled(better), better, products)):
            return found
    raise LimitError(
        f"the solve for {rows.size:,} states did not converge within the limits on work and precision; "
        "`estimate` can still simulate the model"
    )


def _in_range(values: Array) -> bool:
    return bool(values.min(initial=1) > 1 / _RANGE and values.max(initial=1) < _RANGE)


def _errors(matrix: Any, b: Array, x: Array, w: Array, rounding: Array) -> Array:
    # An entry that underflowed exists only after scaling, where every unknown is about 1 or more.
    if not (_in_range(x) and _in_range(w) and np.all(w - (1 + rounding) * (matrix @ w) >= x / 2)):
        raise UnverifiedError
    image = matrix @ x + b
    eta = np.max((np.abs(image - x) + rounding * image) / x)
    errors: Array = 2.001 * eta * w / x
    return errors


def _series(matrix: Any, b: Array, most_terms: int) -> tuple[Array, Array]:
    """x = Σ Aᵏ·b and w = Σ (k + 1)·Aᵏ·b."""
    x, w, term = b.copy(), b.copy(), b
    for count in range(2, most_terms):
        term = matrix @ term
        x += term
        w += count * term
        if count % 4 == 0:
            if not x.max() < _RANGE:
                break
            if np.all(term <= 16 * UNIT * x):
                return x, w
    raise UnverifiedError


def _heaviest_paths(rows: Rows, targets: Array, weights: WideArray, origin: int) -> Array:
    """Binary exponents. With weights above 1 they may fall short, which cannot make a proof wrong."""
    gains = weights.log2()
    found = -csgraph.dijkstra(rows.matrix(targets, np.maximum(-gains, 0)), indices=origin)
    if gains.max(initial=0) > 1e-9:
        for _ in range(min(rows.size, int(limits.SOLVE_WORK / 50 / (len(targets) + 300_000)))):
            before = found.copy()
            np.maximum.at(found, targets, rows.spread(found) + gains)
            if not np.any(found > before + 1e-3):
                break
    found[np.isinf(found)] = 0
    if np.abs(found).max() > 2**26:
        raise LimitError("a value is too far from 1 for a model of this size")
    shifts: Array = np.rint(found).astype(np.int32)
    shifts[origin] = 0
    return shifts


def _many_paths(scaled: Callable[[Array], Any], shifts: Array, b: Array, products: int) -> Array:
    """Better exponents where paths are so many that their sum is out of range of the heaviest one."""
    matrix, x = scaled(shifts), np.full(len(b), 0.5)
    for _ in range(products // _QUICK_TERMS):
        before = x
        for _ in range(_QUICK_TERMS):
            x = np.maximum(matrix @ x + b, x)
        if not _in_range(x) or np.all(x < 2 * before):
            break
        if x.max() > _RANGE**0.25:
            exponents = np.where(b, 0, np.frexp(x)[1])
            shifts, x = shifts + exponents, np.ldexp(x, -exponents)
            matrix = scaled(shifts)
    return shifts


def _slow_solution(matrix: Any, b: Array, products: int) -> tuple[Array, Array]:
    """For long paths and likely cycles: factorise if the graph is narrow, and otherwise use GMRES."""
    if is_narrow(matrix):
        system = sparse.csc_array(sparse.eye_array(len(b)) - matrix)
        try:
            # Without pivoting, only the diagonal of an M-matrix meets a subtraction.
            factors = linalg.splu(
                system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise UnverifiedError from None
        x = factors.solve(b)
        return x, factors.solve(x)
    solve = _krylov(matrix, products)
    x, previous = np.ones(len(b)), np.inf
    for _ in range(_QUICK_TERMS):
        x = np.maximum(matrix @ x + b, 0.5)
    while (eta := np.max(np.abs(residual := matrix @ x + b - x) / x)) > 16 * UNIT:
        if previous / 2 < eta < 1e-12:
            break
        x, previous = np.maximum(x + solve(residual, x, 1e-4), 0.5), eta
    return x, solve(x, x, 0.25 / np.sqrt(len(b)))


def _krylov(matrix: Any, products: int) -> Callable[[Array, Array, float], Array]:
    """An approximation of (I − A)⁻¹ that measures its residual against a scale. Calls share one budget."""

    def times(vector: Array) -> Array:
        nonlocal products
        products -= 1
        if products < 0:
            raise UnverifiedError
        product: Array = matrix @ vector
        return product

    def solve(right: Array, scale: Array, tolerance: float) -> Array:
        def apply(y: Array) -> Array:
            power = y * scale
            for _ in range(_POWER):
                power = times(power)
            if not np.isfinite(power).all():
                raise UnverifiedError
            rest: Array = y - power / scale
            return rest

        operator = linalg.LinearOperator(matrix.shape, apply, dtype=float)
        y, _ = linalg.gmres(operator, right / scale, rtol=tolerance, restart=_RESTART, maxiter=3)
        term = y * scale
        result: Array = term.copy()
        for _ in range(_POWER - 1):
            term = times(term)
            result += term
        return result

    return solve

"""The total weight of the paths from one node to each other, with a verified relative error.

The sums solve x = A·x + b, which `linear.verified` does in doubles. Where those lack the range, each unknown
is first scaled by its heaviest path.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from asymptotics import budget
from asymptotics.activity import doing
from asymptotics.errors import LimitError
from asymptotics.explicit import limits
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.packing import Array
from asymptotics.explicit.rows import LayeredMatrix, Layers, SparseRows
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.linear.verified import (
    QUICK_TERMS,
    RANGE,
    UNIT,
    UnverifiedError,
    VerifiedSolution,
    diverges,
    factorisation_work,
    in_range,
    solve_by_factors,
    solve_by_series,
    solve_verified,
)

#: Of a factorisation that may turn out to lack the range.
_TRIAL_WORK = 2e9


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


class PathGraph:
    """The paths from one node of a graph. Sums under several weights share the work on the graph itself."""

    def __init__(self, rows: SparseRows, targets: Array, origin: int = 0) -> None:
        self._origin, self._reached = origin, rows.reached(targets, origin)
        self._kept = slice(None) if self._reached.all() else rows.spread(self._reached)
        self._rows, self._targets = SparseRows(rows.counts * self._reached), targets[self._kept]
        # A node out of reach is made an origin without edges, so that every unknown is positive.
        self._b = (~self._reached).astype(float)
        self._b[origin] = 1
        self._rounding = (np.bincount(self._targets, minlength=rows.size) + 8) * UNIT
        self._layers = Layers(self._rows, self._targets)

    @doing("solving the equations")
    @np.errstate(all="ignore")
    def sums(self, weights: WideArray, error: float, is_small: bool = False) -> PathSums | None:
        """None if a sum is infinite. The weights are positive, with a relative error of at most `error`.

        A graph that `is_small` is factorised before any series is tried.
        """
        rows, targets, b = self._rows, self._targets, self._b
        weights, rounding = weights[self._kept], error + self._rounding
        products = int(limits.SOLVE_WORK / (len(targets) + 10 * rows.size + 300_000))

        def scaled(shifts: Array) -> LayeredMatrix:
            return LayeredMatrix(self._layers, weights.floats(rows.spread(shifts) - shifts[targets]))

        def unscaled(found: VerifiedSolution | None, shifts: Any) -> PathSums | None:
            return found and PathSums(WideArray.scaled(found.x * self._reached, shifts), found.errors)

        if not is_small and in_range(weights.floats()):
            with suppress(UnverifiedError):
                return unscaled(
                    solve_by_series(LayeredMatrix(self._layers, weights.floats()), b, rounding), 0
                )
            matrix = LayeredMatrix(self._layers, weights.floats())
            # A cycle that gains would keep the search for the heaviest paths going to its limit.
            if weights.floats().max(initial=0) > 1 and diverges(matrix, 1, float(rounding.max())):
                return None
            # In a long, narrow chain, paths are so many that the heaviest one would be a poor scale.
            if (
                self._layers.depth > QUICK_TERMS
                and (work := factorisation_work(matrix.tocsc())) <= _TRIAL_WORK
            ):
                budget.spend(work)
                with suppress(UnverifiedError):
                    return unscaled(solve_by_factors(matrix, b, rounding), 0)
        shifts = _heaviest_paths(rows, targets, weights, self._origin)
        if is_small:
            with suppress(UnverifiedError):
                return unscaled(solve_by_factors(scaled(shifts), b, rounding), shifts)
        with suppress(UnverifiedError):
            return unscaled(solve_verified(scaled(shifts), b, rounding, products), shifts)
        if (better := _many_paths(scaled, shifts, b, products // 2)) is not shifts:
            with suppress(UnverifiedError):
                return unscaled(solve_verified(scaled(better), b, rounding, products), better)
        raise LimitError(
            f"the solve for {rows.size:,} states did not converge within the limits on work and precision; "
            "`estimate` can still simulate the model"
        )


def _heaviest_paths(rows: SparseRows, targets: Array, weights: WideArray, origin: int) -> Array:
    """Binary exponents. With weights above 1 they may fall short, which cannot make a proof wrong."""
    gains = weights.log2()
    found = -csgraph.dijkstra(rows.matrix(targets, np.maximum(-gains, 0)), indices=origin)
    if gains.max(initial=0) > 1e-9:
        for _ in range(min(rows.size, int(limits.SOLVE_WORK / 50 / (len(targets) + 300_000)))):
            budget.spend(12 * len(targets) + 10_000)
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
    for _ in range(products // QUICK_TERMS):
        before = x
        for _ in range(QUICK_TERMS):
            x = np.maximum(matrix @ x + b, x)
        if not in_range(x) or np.all(x < 2 * before):
            break
        if x.max() > RANGE**0.25:
            exponents = np.where(b, 0, np.frexp(x)[1])
            shifts, x = shifts + exponents, np.ldexp(x, -exponents)
            matrix = scaled(shifts)
    return shifts

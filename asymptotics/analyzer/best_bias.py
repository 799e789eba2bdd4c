"""The bias with the least variance, as eps tends to 0 and at the user's own eps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import exp

import mpmath
import sympy

from asymptotics.algebra.regions import roots_between
from asymptotics.algebra.terms import eps_symbol
from asymptotics.algebra.values import Wide, show
from asymptotics.analyzer.leading_term import LeadingTerm
from asymptotics.analyzer.symbolic import Cases

_TOLERANCE = 1e-4


@dataclass(frozen=True)
class BestBias:
    """The bias that minimises the leading coefficient of the variance."""

    value: float
    expression: sympy.Expr
    #: The coefficient there.
    coefficient: float
    #: If so, it is a limit and no bias to use.
    at_endpoint: bool
    #: The bias with the least variance at the eps given, if one was.
    at_eps: float | None

    def __str__(self) -> str:
        here = "" if self.at_eps is None else f" At your ε the best bias is {_share(self.at_eps)}."
        if not self.at_endpoint:
            least = show(self.coefficient)
            return (
                f"The variance's leading coefficient is least, {least}, at bias {_share(self.value)}.{here}"
            )
        why = ", but a bias of 1 draws no repairs and so can drop paths to failure" if self.value == 1 else ""
        return (
            f"The variance's leading coefficient is least at the endpoint {_share(self.value)}{why}."
            f"{here or ' Give --eps to get the best bias there.'}"
        )


def _share(bias: float) -> str:
    return f"1 - {show(1 - bias, 3)}" if 0.999 < bias < 1 else show(bias)


def best_bias(cases: Cases, variance_at: Callable[[Fraction], Wide] | None) -> BestBias | None:
    """None if no bias gives a finite variance, or if the variance is always 0."""
    symbol, candidates = cases.symbol, []
    joints = {region.low for region in cases.best} & {region.high for region in cases.best}
    for region in cases.best:
        variance = region.result.variance
        if isinstance(variance, LeadingTerm) and variance.expression is not None:
            coefficient = sympy.cancel(variance.expression.xreplace({eps_symbol(): 1}))
            slope = sympy.numer(sympy.cancel(coefficient.diff(symbol)))
            level = roots_between(slope, symbol, region.low, region.high) if slope.has(symbol) else []
            for point in (*level, region.high, region.low):
                value = coefficient.xreplace(
                    {symbol: point.evalf(40) if point.has(sympy.CRootOf) else point}
                ).evalf(30)
                if value.is_finite and value < 1e25 * abs(
                    coefficient.xreplace({symbol: (region.low + region.high).evalf(40) / 2})
                ):
                    candidates.append((value, point not in (*level, *joints), point))
    if not candidates:
        return None
    value, at_endpoint, point = min(candidates, key=lambda each: each[:2])
    here = None if variance_at is None else _minimise(variance_at)
    return BestBias(float(point), point, float(value), at_endpoint, here)


def _minimise(variance_at: Callable[[Fraction], Wide]) -> float | None:
    """The variance is a sum of products of negative powers of b and 1 − b, so it is convex where finite.

    The search runs over the log-odds of b, because the best bias is often very near 1.
    """
    from scipy.optimize import minimize_scalar

    def bias(odds: float) -> Fraction:
        return 1 / (1 + Fraction(f"{exp(-odds):.8g}"))

    def height(odds: float) -> float:
        return float(max(-1e9, min(1e9, mpmath.log(variance_at(bias(odds))))))

    grid = [-14, -9, -6, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 6, 9, 14, 20, 30]
    heights = list(map(height, grid))
    index = heights.index(min(heights))
    if heights[index] == 1e9:
        return None
    bounds = grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]
    found = minimize_scalar(height, bounds=bounds, method="bounded", options={"xatol": _TOLERANCE})
    return float(bias(found.x if found.fun < heights[index] else grid[index]))

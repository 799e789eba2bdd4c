"""The solution of x = A·x + b at one eps, as balls that certainly contain it.

Small systems are eliminated in ball arithmetic. Large ones are solved in doubles, verified and refined
(`refinement`). Neither has an absolute tolerance or a range limit.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from asymptotics import limits
from asymptotics.algebra.coefficients import ONE
from asymptotics.algebra.quantities import Quantity
from asymptotics.errors import LimitError
from asymptotics.linear.elimination import NonpositivePivotError, Rows, eliminate, substitute
from asymptotics.linear.equations import Equations

_ALWAYS_ELIMINATED = 80


class PrecisionError(LimitError):
    """A higher working precision may succeed."""


def solve_at(
    equations: Equations, value: Callable[[Quantity], Any], bits: int | None
) -> dict[int, Any] | None:
    """None if the sum is infinite. `value` gives balls of `bits` bits, or rationals if that is None."""
    rows: Rows = {}
    constants = {}
    for state, row in equations.rows.items():
        rows[state] = {target: value(entry) for target, entry in row.items() if target in equations.rows}
        if ends := [value(entry) for target, entry in row.items() if target not in equations.rows]:
            constants[state] = sum(ends[1:], ends[0])
    if bits is not None and len(rows) > _ALWAYS_ELIMINATED:
        from asymptotics.linear.refinement import solve_refined  # Imports numpy.
        from asymptotics.linear.verified import UnverifiedError

        try:
            return solve_refined(rows, constants, bits)
        except UnverifiedError:
            pass  # Typically a cycle whose probability doubles cannot tell from 1.
    try:
        steps = eliminate(rows, list(rows), _pivot, limits.ELIMINATION_STEPS * (10 if bits else 1) // 3)
    except NonpositivePivotError:
        return None
    return substitute(steps, constants, operator.mul)


def _pivot(state: int, loop: Any, row: object) -> Any:
    pivot = ONE - loop
    if pivot <= 0:
        raise NonpositivePivotError(state, pivot == 0)
    if not pivot > 0:
        raise PrecisionError("a cycle's weight is too close to 1 to tell whether the sum converges")
    return pivot

"""Scaling and squaring without subtraction. The work grows only with the logarithm of q·T.

The horizon is cut into N = 2^s slices, and the series for one slice is cut after m steps. That loses the runs
in which some slice has more than m events. Given k events in all, their share is at most
N·C(k, m + 1)/N^(m + 1) ≤ k·(k/N)^m/(m + 1)!, whatever the chain does. More than K ≥ e²·q·T events have
probability below e^−K. So N follows from K, and K from the size of the answer.
"""

from __future__ import annotations

from collections.abc import Callable
from math import factorial

import mpmath
import numpy as np
from flint import arb, arb_mat

from asymptotics import budget
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.values import Wide, wide
from asymptotics.errors import LimitError
from asymptotics.measures.transient.rates import TOLERANCE, Rates

#: How many more multiplications a dense product does than a sparse one in the same time.
DENSE_GAIN = 20
_TERMS = 12
_MOST_SQUARINGS = 4000
#: Doubles hold each probability times 2^SHIFT, which extends their range and keeps products finite.
_SHIFT = 500


def squared_in_balls(rates: Rates, time: Wide) -> Wide:
    """Any range. Each squaring may double the rounding error, so the precision grows with their number."""

    def power(squarings: int) -> Wide:
        budget.spend((squarings + _TERMS) * rates.size**3 * 50)
        with Precision(2 * squarings + 80):
            size, pace = rates.size + 2, _ball(rates.pace)
            identity = arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
            step = arb_mat(identity)
            for source, target, rate in rates.balls():
                step[source, target] += rate / pace
                step[source, source] -= rate / pace
            events = pace * _ball(time) * arb((1, -squarings))
            matrix = identity
            for term in range(_TERMS, 0, -1):
                matrix = identity + step * matrix * (events / term)
            matrix *= (-events).exp()
            for _ in range(squarings):
                matrix *= matrix
            value = matrix[0, rates.size]
            if value.rel_accuracy_bits() < 40:
                raise LimitError("the unreliability lost its accuracy in squaring")
            return wide(value)

    return _with_enough_slices(rates, time, power)


def squared_in_doubles(rates: Rates, time: Wide) -> Wide | None:
    """None if the answer is beyond their range.

    Rows are scaled back to a sum of 1 after each squaring. Rounding then acts like a small relative change in
    the chances of moving, and does not double with each squaring as a drift in the row sums would.
    """
    from scipy import sparse

    size, unit = rates.size + 2, 2.0**_SHIFT
    moves = sparse.coo_array((rates.steps(shift=_SHIFT), (rates.sources, rates.targets)), shape=(size, size))
    step = sparse.csr_array(moves + sparse.diags_array(np.append(rates.stays(), [1, 1]) * unit))

    def power(squarings: int) -> Wide:
        budget.spend(squarings * size**3 / DENSE_GAIN)
        events = float(mpmath.ldexp(rates.pace * time, -squarings))
        matrix = identity = np.eye(size) * unit
        with np.errstate(under="ignore"):
            for term in range(_TERMS, 0, -1):
                matrix = identity + step @ matrix / unit * (events / term)
            for _ in range(squarings):
                matrix[matrix < 1e-300] = 0
                matrix = matrix @ matrix
                matrix /= matrix.sum(axis=1, keepdims=True) / unit
        # Each entry that was flushed to 0 is missed in at most every slice.
        is_in_range = events > 1e-290 and matrix[0, rates.size] > mpmath.ldexp(1e-280, squarings)
        return mpmath.ldexp(float(matrix[0, rates.size]), -_SHIFT) if is_in_range else Wide(0)

    return _with_enough_slices(rates, time, power) or None


def _with_enough_slices(rates: Rates, time: Wide, power: Callable[[int], Wide]) -> Wide:
    events = max(8 * rates.pace * time, Wide(rates.size + 1000))
    while True:
        slices = events * (events / (TOLERANCE * factorial(_TERMS + 1))) ** (Wide(1) / _TERMS)
        squarings = int(mpmath.ceil(mpmath.log(slices, 2)))
        if squarings > _MOST_SQUARINGS:
            raise LimitError(f"the time is too long: it needs more than {_MOST_SQUARINGS:,} squarings")
        value = power(squarings)
        if not value or events >= (needed := -mpmath.log(TOLERANCE * value)):
            return value
        events = 2 * needed


def _ball(value: Wide) -> arb:
    return arb((int(value.man), int(value.exp)))

"""Scaling and squaring without subtraction. The work grows only with the logarithm of q·T.

The horizon is cut into N = 2^s slices, and the series for one slice is cut after m steps. That loses the runs
in which some slice has more than m events. Given k events in all, their share is at most
N·C(k, m + 1)/N^(m + 1) ≤ k·(k/N)^m/(m + 1)!, whatever the chain does. More than K ≥ e²·q·T events have
probability below e^−K. So N follows from K, and K from the size of the answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from math import factorial

import mpmath
import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from asymptotics import budget
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.values import Wide, ball, wide
from asymptotics.errors import LimitError
from asymptotics.measures.transient.rates import TOLERANCE, Rates

#: How many more multiplications a dense product does than a sparse one in the same time.
DENSE_GAIN = 20
_TERMS = 12
_MOST_SQUARINGS = 4000
#: Doubles hold each probability times 2^SHIFT, which extends their range and keeps products finite.
_SHIFT = 500
SCALE = 2.0**_SHIFT
#: States up to which sparse products would not repay the import of scipy.
_ALWAYS_DENSE = 300


def squared_in_balls(rates: Rates, time: Wide) -> Wide:
    """Any range. Each squaring may double the rounding error, so the precision grows with their number."""

    def power(squarings: int) -> Wide:
        budget.spend((squarings + _TERMS) * rates.size**3 * 50)
        with Precision(2 * squarings + 80):
            size, pace = rates.size + 2, ball(rates.pace)
            identity = arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
            step = arb_mat(identity)
            for source, target, rate in rates.balls():
                step[source, target] += rate / pace
                step[source, source] -= rate / pace
            events = pace * ball(time) * arb((1, -squarings))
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
    """None if the answer is beyond their range."""

    def power(squarings: int) -> Wide:
        value = _first_row(rates, time, squarings)[rates.size]
        # Each entry that was flushed to 0 is missed in at most every slice.
        is_in_range = mpmath.ldexp(rates.pace * time, -squarings) > 1e-290
        return (
            mpmath.ldexp(float(value), -_SHIFT)
            if is_in_range and value > mpmath.ldexp(1e-280, squarings)
            else Wide(0)
        )

    return _with_enough_slices(rates, time, power) or None


def distribution(rates: Rates, time: Wide) -> list[float]:
    """The chance of being in each state then. Those below 1e-280 may have lost their relative accuracy."""
    if not 1e-100 < rates.pace * time < 1e100:
        raise LimitError("the time is beyond the range of doubles")
    squarings = _squarings(_fewest_events(rates, time))
    return list(map(float, _first_row(rates, time, squarings)[: rates.size] / SCALE))


def _first_row(rates: Rates, time: Wide, squarings: int) -> NDArray[np.float64]:
    budget.require(squarings * rates.size**3 / DENSE_GAIN)
    row: NDArray[np.float64] = next(
        islice(doublings(rates, mpmath.ldexp(time, -squarings)), squarings, None)
    )[0]
    return row


def doublings(rates: Rates, time: Wide) -> Iterator[NDArray[np.float64]]:
    """`SCALE` times the transition matrices of a slice of time, of twice that, and so on.

    Rows are scaled back to a sum of 1 after each squaring. Rounding then acts like a small relative change in
    the chances of moving, and does not double with each squaring as a drift in the row sums would.
    """
    size, events = rates.size + 2, float(rates.pace * time)
    step = np.diag(np.append(rates.stays(), [1, 1]) * SCALE)
    np.add.at(step, (rates.sources, rates.targets), rates.steps(shift=_SHIFT))
    if size > _ALWAYS_DENSE:
        from scipy import sparse

        step = sparse.csr_array(step)
    matrix = identity = np.eye(size) * SCALE
    with np.errstate(under="ignore"):
        for term in range(_TERMS, 0, -1):
            matrix = identity + step @ matrix / SCALE * (events / term)
    while True:
        budget.spend(size**3 / DENSE_GAIN + 100_000)
        with np.errstate(under="ignore"):
            matrix /= matrix.sum(axis=1, keepdims=True) / SCALE
        matrix[matrix < 1e-300] = 0
        yield matrix
        with np.errstate(under="ignore"):
            matrix = matrix @ matrix


def _fewest_events(rates: Rates, time: Wide) -> Wide:
    return max(8 * rates.pace * time, Wide(rates.size + 1000))


def _squarings(events: Wide) -> int:
    slices = events * (events / (TOLERANCE * factorial(_TERMS + 1))) ** (Wide(1) / _TERMS)
    squarings = int(mpmath.ceil(mpmath.log(slices, 2)))
    if squarings > _MOST_SQUARINGS:
        raise LimitError(f"the time is too long: it needs more than {_MOST_SQUARINGS:,} squarings")
    return squarings


def _with_enough_slices(rates: Rates, time: Wide, power: Callable[[int], Wide]) -> Wide:
    events = _fewest_events(rates, time)
    while True:
        value = power(_squarings(events))
        if not value or events >= (needed := -mpmath.log(TOLERANCE * value)):
            return value
        events = 2 * needed

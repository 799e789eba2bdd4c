"""The chance of failure within n steps, when the rates are probabilities per step: an entry of Pⁿ.

P = I + Q needs no uniformizing. Only its diagonal comes from a subtraction, and an error there merely delays
a run by a share of about 1e-16 of its steps.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from asymptotics import budget
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.values import Wide, show, wide, wide_log1p
from asymptotics.errors import InputError, LimitError
from asymptotics.measures.transient.rates import Rates, widened
from asymptotics.measures.transient.squaring import DENSE_GAIN

#: How far rounding in a file may take a state's probabilities above 1.
EXCESS = 1e-6
#: States up to which powers in balls are the first choice, and the last resort.
_SMALL, _MOST_IN_BALLS = 40, 300
_MOST_IN_DOUBLES = 2000
#: Multiplications allowed to stepping, and what one step costs in Python.
_WORK, _OVERHEAD = 4e9, 10_000
#: Below this, underflow may have changed an answer in floats.
_FLOOR = 1e-250


def too_likely(total: float) -> InputError:
    return InputError(
        f"time is discrete, but the probabilities out of a state add up to {show(total, 7)}; correct them, "
        "or use a smaller eps"
    )


def failed_within(rates: Rates, steps: int) -> Wide:
    with np.errstate(under="ignore", over="ignore"):
        chances = np.ldexp(rates.mantissas, np.clip(rates.exponents, -2000, 2000).astype(np.int32))
        leaving = np.bincount(rates.sources, chances, rates.size).astype(np.float64)
        if leaving.max() > 1 + EXCESS:
            raise too_likely(leaving.max())
        value = None
        if rates.size > _SMALL:
            can_square = rates.size <= _MOST_IN_DOUBLES
            value = _stepped(rates, chances, leaving, steps, _WORK / 20 if can_square else _WORK)
            value = _in_doubles(rates, chances, leaving, steps) if value is None and can_square else value
    if value is None and rates.size <= _MOST_IN_BALLS:
        value = _in_balls(rates, steps)
    if value is None:
        raise LimitError(
            f"the unreliability of {rates.size:,} states over {show(Wide(steps), 2)} steps is beyond the "
            "limits on work and range; `estimate` can still simulate it"
        )
    return min(value, Wide(1))


def _in_balls(rates: Rates, steps: int) -> Wide:
    """Any range. Each squaring may double the rounding error, so the precision grows with their number."""
    if steps.bit_length() > 2000:
        raise LimitError("the time is too long: it needs more than 2,000 squarings")
    budget.spend(steps.bit_length() * rates.size**3 * 100)
    with Precision(2 * steps.bit_length() + 100):
        rows: list[dict[int, arb]] = [{} for _ in range(rates.size + 2)]
        for source, target, chance in rates.balls():
            rows[source][target] = rows[source].get(target, 0) + chance
        step = arb_mat(len(rows), len(rows))
        for source, row in enumerate(rows):
            leaving = sum(row.values(), arb(0))
            stays = leaving < 1
            for target, chance in row.items():
                step[source, target] = chance if stays else chance / leaving
            step[source, source] = 1 - leaving if stays else 0
        return wide((step**steps)[0, rates.size])


def _in_doubles(
    rates: Rates, chances: NDArray[np.float64], leaving: NDArray[np.float64], steps: int
) -> Wide | None:
    """Rows are scaled back to a sum of 1 after each squaring, so that rounding does not double with each."""
    power = np.diag(np.append(np.maximum(1 - leaving, 0), [1, 1]))
    np.add.at(power, (rates.sources, rates.targets), chances)
    where = np.eye(1, rates.size + 2)[0]
    if steps.bit_length() > 100:
        return None
    budget.spend(steps.bit_length() * len(power) ** 3 / DENSE_GAIN)
    while steps:
        power[power < 1e-300] = 0
        power /= power.sum(axis=1, keepdims=True)
        steps, is_odd = divmod(steps, 2)
        where = where @ power if is_odd else where
        power = power @ power if steps else power
    return Wide(float(where[rates.size])) if where[rates.size] > _FLOOR else None


def _stepped(
    rates: Rates, chances: NDArray[np.float64], leaving: NDArray[np.float64], steps: int, work: float
) -> Wide | None:
    """Cut short as in `stepping`, once the chance of failing in a step no longer depends on the start."""
    from asymptotics.measures.transient import stepping  # Imports scipy.

    if stepping.fewest_steps(rates) > steps:
        return Wide(0)
    step, later = stepping.first_step(rates, chances, np.maximum(1 - leaving, 0))
    failed = 0.0
    for done in range(1, max(100, int(work / (3 * (len(chances) + rates.size) + _OVERHEAD)))):
        budget.spend(3 * step.nnz + _OVERHEAD)
        failed, later = failed + later[0, 1], step @ later
        if done == steps:
            return widened(failed) if failed > _FLOOR else None
        if done % 32 == 0 and failed > _FLOOR:
            alive, staying = later[later[:, 0] > 0], partial(_log_staying, steps - done)
            if (rest := stepping.settled_rest(later[0, 0], alive, widened(failed), staying)) is not None:
                return widened(failed) + rest
    return None


def _log_staying(steps: int, leaving: Wide) -> Wide:
    return steps * wide_log1p(-leaving)

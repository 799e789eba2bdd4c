"""Which method solves a chain. The choice counts operations, so it is the same on every machine."""

from __future__ import annotations

from asymptotics.algebra.values import Wide, show
from asymptotics.errors import LimitError
from asymptotics.measures.transient.discrete import failed_within
from asymptotics.measures.transient.rates import Rates
from asymptotics.measures.transient.squaring import DENSE_GAIN, squared_in_balls, squared_in_doubles

#: States up to which squaring in balls is the first choice, and the last resort.
_SMALL, _MOST_IN_BALLS = 40, 250
_MOST_IN_DOUBLES = 2500
#: Multiplications allowed to stepping.
_STEPPING_WORK = 3e10


def is_stiff(rates: Rates, time: Wide) -> bool:
    """Whether it is too large to square, and has too many steps to take them all."""
    steps = rates.pace * time
    is_long = steps * len(rates.sources) > _STEPPING_WORK / 3
    return rates.size > _MOST_IN_DOUBLES and not rates.counts_steps and bool(is_long)


def failed_by(rates: Rates, time: Wide) -> Wide:
    """The chance of failure by `time`, which is above 0. Raises `LimitError` rather than guess."""
    if rates.counts_steps:
        return failed_within(rates, int(time))
    if rates.size <= _SMALL:
        return squared_in_balls(rates, time)
    from asymptotics.measures.transient.stepping import stepped  # Imports scipy.

    can_square = rates.size <= _MOST_IN_DOUBLES
    value = stepped(rates, time, 1e7 + 50 * rates.size**3 / DENSE_GAIN if can_square else _STEPPING_WORK)
    if value is None and can_square:
        value = squared_in_doubles(rates, time) or stepped(rates, time, _STEPPING_WORK / 30)
    if value is None and rates.size <= _MOST_IN_BALLS:
        value = squared_in_balls(rates, time)
    if value is None:
        raise LimitError(
            f"the unreliability of {rates.size:,} states over {show(rates.pace * time, 2)} steps of their "
            "fastest rate is beyond the limits on work and range; `estimate` can still simulate it"
        )
    return min(value, Wide(1))

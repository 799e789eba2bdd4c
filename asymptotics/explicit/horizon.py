"""The chance of failure by a time T. That may take thousands of passes, so a part comes before the whole.

The runs that fail within the part give a lower bound, and those that fail or leave it an upper one. With q
the total rate out of the initial state, at most 1 + q·T cycles begin by T on average. So the chance of
leaving by then is at most that many times the chance in one cycle, which may save the second solve.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.explicit.bounds import GOOD_ACCURACY, Bounds, first_good
from asymptotics.explicit.chain import ChainAtEps
from asymptotics.explicit.graph import FAILED
from asymptotics.explicit.packing import Array
from asymptotics.measures.transient import Rates, failed_by
from asymptotics.measures.transient.choice import is_stiff
from asymptotics.measures.transient.implicit import extrapolated
from asymptotics.measures.transient.stepping import stepped
from asymptotics.statespace.graph import INITIAL

#: What `failed_by` may be out by: it cuts its series at 1e-11 and then sums up to millions of steps.
_ERROR = 1e-9
_MANY_CYCLES = 10
#: Multiplications in which a stiff chain may show that it settles, before the implicit method is tried.
_SETTLING_WORK = 1e8


def unreliability(parts: Iterable[ChainAtEps], whole: ChainAtEps | None, time: Wide) -> Bounds:
    attempts = (bounds(chain, time) for chain in _candidates(parts, whole, time))
    return first_good((found, found.agree(GOOD_ACCURACY)) for found in attempts)


def _candidates(parts: Iterable[ChainAtEps], whole: ChainAtEps | None, time: Wide) -> Iterator[ChainAtEps]:
    """The parts that may be large enough, and then the largest chain there is."""
    skipped = None
    for part in parts:
        skipped = part if is_too_small(part, time) else None
        if not skipped:
            yield part
    if last := whole or skipped:
        yield last


def is_too_small(part: ChainAtEps, time: Wide, accuracy: float = GOOD_ACCURACY) -> bool:
    if not (part.listing.targets < FAILED).any():
        return False
    with suppress(LimitError):
        cycles = time / part.time().upper
        roughly = min(1, cycles * part.gamma().lower)
        return bool(cycles > _MANY_CYCLES and _leaving(part, time) > accuracy / 2 * roughly)
    return False


def _leaving(part: ChainAtEps, time: Wide) -> Wide:
    pace = part.rates()[: part.listing.rows.counts[INITIAL]].total()
    return (1 + pace * time) * part.chance(part.listing.targets < FAILED).upper


def bounds(chain: ChainAtEps, time: Wide, accuracy: float = GOOD_ACCURACY) -> Bounds:
    targets = chain.listing.targets
    if not (targets < FAILED).any():
        return _of_whole(_rates(chain, targets == FAILED), time)
    lower = _ended_by(chain, targets == FAILED, time)
    upper = Wide(1)
    with suppress(LimitError):
        upper = lower + _leaving(chain, time)
    if upper > lower * (1 + accuracy / 2):
        with suppress(LimitError):
            upper = _ended_by(chain, targets <= FAILED, time)
    return Bounds(lower * (1 - _ERROR), min(upper * (1 + _ERROR), Wide(1)))


def _of_whole(rates: Rates | None, time: Wide) -> Bounds:
    if rates is None or not time:
        return Bounds.exactly(0)
    if is_stiff(rates, time):
        if (settled := stepped(rates, time, _SETTLING_WORK)) is not None:
            return Bounds.exactly(min(settled, Wide(1)))
        if found := extrapolated(rates, time):
            value, error = found
            note = "The chain is stiff, so an implicit method was extrapolated."
            return Bounds(value * (1 - error), min(value * (1 + error), Wide(1)), (note,), is_estimate=True)
    return Bounds.exactly(failed_by(rates, time))


def _ended_by(chain: ChainAtEps, is_end: Array, time: Wide) -> Wide:
    rates = _rates(chain, is_end)
    return failed_by(rates, time) if rates and time else Wide(0)


def _rates(chain: ChainAtEps, is_end: Array) -> Rates | None:
    """None if no end can be reached."""
    listing = chain.listing
    able = listing.leading_to(is_end)
    if not able[INITIAL]:
        return None
    size, kept = int(able.sum()), listing.rows.spread(able)
    places = np.where(able, np.cumsum(able) - 1, size + 1).astype(np.int32)
    targets = np.where(listing.targets < 0, np.int32(size + 1), places.take(listing.targets, mode="clip"))
    targets[is_end] = size
    rates = chain.rates()[kept]
    mantissas, exponents = np.frexp(rates.mantissas)
    sources = listing.rows.spread(places)[kept]
    columns = sources, targets[kept], mantissas, exponents + rates.exponents
    return Rates(size, *columns, listing.model.counts_steps)

"""Bounds on γ and on the measures that are ratios, from a whole listing or from a model's likeliest parts.

A cycle that leaves a part may go on to fail or not, which bounds γ on both sides. With T
the mean time that a cycle spends in the part, and m the mean time to failure,

    m = T + P(return)·m + P(leave)·(the mean time to failure from where it leaves).

The last factor is at least 0, so m ≥ T/γ₊. If it is at most m, then m ≤ T/γ₋.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import mpmath
import numpy as np

from asymptotics.explicit.bounds import FULL_ACCURACY, Bounds, first_good
from asymptotics.explicit.chain import ChainAtEps
from asymptotics.explicit.graph import FAILED, ArrayGraph
from asymptotics.explicit.listing import list_whole
from asymptotics.measures.listing import cannot_fail, never_fails, never_recovers, several_steady_states
from asymptotics.statespace.graph import INITIAL
from asymptotics.structure.shape import starts_at_best


def closing_in(parts: Iterable[ChainAtEps], bounds_of: Callable[[ChainAtEps], Bounds]) -> Bounds:
    """From the first part that a cycle hardly ever leaves, or else the last that can be solved."""
    return first_good((bounds_of(part), _is_hardly_left(part)) for part in parts)


def _is_hardly_left(part: ChainAtEps) -> bool:
    return bool(part.chance(part.listing.targets < FAILED).upper <= FULL_ACCURACY / 4 * part.gamma().lower)


def gamma(chain: ChainAtEps) -> Bounds:
    chain.listing.check_cycles_end()
    return chain.gamma()


def mttf(chain: ChainAtEps) -> Bounds:
    listing = chain.listing
    able = listing.leading_to(listing.targets <= FAILED)
    if not able.all():
        raise never_fails(listing.label(able.argmin())) if able[INITIAL] else cannot_fail()
    found = chain.time() / chain.gamma()
    if listing.targets.min() < FAILED and not starts_at_best(listing.model):
        return replace(found, upper=mpmath.inf)
    return found


def unavailability(chain: ChainAtEps) -> Bounds:
    """On a whole listing that goes on through failed states."""
    listing = chain.listing
    if (start := _recurrent_state(listing)) != INITIAL:
        listing = list_whole(listing.model, True, listing.states.state(start))
        chain = ChainAtEps(listing, chain.values)
    return chain.time(listing.is_down) / chain.time() if listing.is_down.any() else Bounds.exactly(0)


def _recurrent_state(listing: ArrayGraph) -> int:
    if listing.can_end.all():
        return INITIAL
    rows = listing.rows
    _, classes = rows.strong_components(listing.targets)
    is_closed = ~np.isin(classes, classes[rows.any(classes[listing.targets] != rows.spread(classes))])
    is_up = is_closed & ~listing.is_down
    if (is_lost := is_closed & ~np.isin(classes, classes[is_up])).any():
        raise never_recovers(listing.label(is_lost.argmax()))
    start = int(is_up.argmax())
    if (others := is_up & (classes != classes[start])).any():
        raise several_steady_states(listing.label(start), listing.label(others.argmax()))
    return start

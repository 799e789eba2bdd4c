"""Bounds on γ and on the measures that are ratios, from a whole listing or from a model's likeliest parts.

A cycle that leaves a part may go on to fail or not, which bounds γ on both sides. With T
the mean time that a cycle spends in the part, and m the mean time to failure,

    m = T + P(return)·m + P(leave)·(the mean time to failure from where it leaves).

The last factor is at least 0, so m ≥ T/γ₊. If it is at most m, then m ≤ T/γ₋.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import mpmath
import numpy as np

from asymptotics import budget
from asymptotics.errors import LimitError
from asymptotics.explicit import limits
from asymptotics.explicit.bounds import FULL_ACCURACY, Bounds, first_good
from asymptotics.explicit.chain import ChainAtEps
from asymptotics.explicit.columns import Columns
from asymptotics.explicit.graph import FAILED, ArrayGraph
from asymptotics.explicit.listing import list_whole
from asymptotics.expressions.syntax import Node
from asymptotics.measures.listing import cannot_fail, never_fails, never_recovers, several_steady_states
from asymptotics.models.rules import Values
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
    chain = _steady(chain)
    is_down = chain.listing.is_down
    return chain.time(is_down) / chain.time() if is_down.any() else Bounds.exactly(0)


def steady_chances(chain: ChainAtEps, features: Sequence[Node]) -> Iterator[tuple[Values, Bounds]]:
    """For each choice of values that the expressions take in the long run: such a state, and its chance."""
    chain = _steady(chain)
    listing, columns = chain.listing, Columns(chain.listing.model.scope)
    values = [columns.reader(feature)(listing.states).entries for feature in features]
    table = np.array([np.broadcast_to(column, listing.rows.size) for column in values])
    _, firsts, cases = np.unique(table, axis=1, return_index=True, return_inverse=True)
    if len(firsts) * listing.rows.size > limits.SOLVE_WORK / 100:
        raise LimitError("a module has too many outcomes")
    budget.spend(30 * len(firsts) * listing.rows.size)
    cycle = chain.time()
    for case, first in enumerate(firsts):
        yield listing.states.state(first), chain.time(cases.ravel() == case) / cycle


def _steady(chain: ChainAtEps) -> ChainAtEps:
    listing = chain.listing
    if (start := _recurrent_state(listing)) == INITIAL:
        return chain
    return ChainAtEps(list_whole(listing.model, True, listing.states.state(start)), chain.values)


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

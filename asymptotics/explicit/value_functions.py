"""The approximations μ̂ of `markov.value_functions`, for every state at once.

Most are sums of P over the paths made of some chosen transitions, which form no cycle. Each array of μ̂ has a
last place for `FAILED`, so that targets can index it.
"""

from __future__ import annotations

from math import lcm

import numpy as np

from asymptotics.algebra import coefficients
from asymptotics.algebra.quantities import NOTHING
from asymptotics.errors import LimitError
from asymptotics.explicit.chain import ChainAtEps
from asymptotics.explicit.graph import FAILED, ArrayGraph
from asymptotics.explicit.packing import Array
from asymptotics.explicit.path_sums import PathGraph
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.linear.verified import UNIT
from asymptotics.markov.value_functions import STEP_SURPRISE
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.favoured import system_of
from asymptotics.statespace.graph import INITIAL
from asymptotics.statespace.series import SeriesApproximation


def value_function(chain: ChainAtEps, scheme: BuiltIn) -> tuple[WideArray, float]:
    """`BuiltIn.value` for every state, with its relative error."""
    listing, kind = chain.listing, scheme.recipe.value
    if kind == "one type":
        mu, error = _one_type_paths(chain, scheme)
    elif isinstance(scheme.approximation, SeriesApproximation):
        mu, error = _in_series(chain, scheme.approximation)
    else:
        chosen = _least_order(listing)
        mu, error = _summed(chain, _likeliest(listing, chosen) if kind == "likeliest" else chosen)
    lift = mu[:1] * WideArray.of([chain.values(scheme.floor)])
    return mu.where(np.arange(listing.rows.size + 1) != INITIAL) + lift, error + 16 * UNIT


def _summed(chain: ChainAtEps, chosen: Array) -> tuple[WideArray, float]:
    listing = chain.listing
    is_end, entries = chosen & (listing.targets == FAILED), np.arange(len(chosen), dtype=np.int32)
    rows, sources, entries = listing.backwards(chosen, is_end, entries)
    sums = PathGraph(rows, sources, listing.rows.size).sums(chain.probabilities()[entries], chain.rounding)
    assert sums is not None  # There is no cycle.
    return sums.values, float(sums.errors.max())


def _orders(listing: ArrayGraph) -> Array:
    """The order of each transition's probability, in units that make it a whole number."""
    grain = lcm(*(kind.rate.order.denominator for kind in listing.kind_table))
    if any(abs(int(kind.rate.order * grain)) > 2**29 for kind in listing.kind_table):
        raise LimitError("the powers of eps are too finely divided for a model of this size")
    orders = listing.by_kind(lambda kind: int(kind.rate.order * grain), np.int32)
    orders -= listing.rows.spread(listing.rows.reduce(np.minimum, orders))
    return orders


def _least_order(listing: ArrayGraph) -> Array:
    """The first transitions of the paths of least order."""
    orders, rows, targets = _orders(listing), listing.rows, listing.targets
    to_go = listing.to_failure(orders, targets != INITIAL)
    to_here = np.where(np.isinf(to_go[:-1]), np.nan, to_go[:-1])
    tight: Array = (to_go[targets] + orders == rows.spread(to_here)) & (targets != INITIAL)
    inner = tight & (targets != FAILED)
    if rows.only(inner).strong_components(targets[inner])[0] < rows.size:
        raise LimitError(
            "a zero-variance approximation on a model with a cycle of order 0 has exact values only if "
            "the model is small; `estimate` can still simulate it"
        )
    return tight


def _likeliest(listing: ArrayGraph, tight: Array) -> Array:
    """Of those, the first on a path with the greatest coefficient."""
    rows = listing.rows
    by_kind = WideArray.of([coefficients.ball(kind.rate.coefficient) for kind in listing.kind_table])
    leading = by_kind[listing.kinds]
    shares = leading / leading.where(_orders(listing) == 0).sums(rows).spread(rows)
    surprises = STEP_SURPRISE - shares.log2() * np.log(2)
    # A rare step may have a coefficient above 1, so this is not for Dijkstra. It ends as there is no cycle.
    to_go = np.append(np.full(rows.size, np.inf), 0)
    own, targets, surprises = rows.only(tight), listing.targets[tight], surprises[tight]
    while not np.array_equal(least := own.reduce(np.minimum, surprises + to_go[targets], np.inf), to_go[:-1]):
        to_go[:-1] = least
    best = np.flatnonzero(tight)[surprises + to_go[targets] <= own.spread(least) + STEP_SURPRISE / 2]
    chosen = np.zeros_like(tight)
    chosen[best[np.diff(rows.sources()[best], prepend=-1) > 0]] = True
    return chosen


def _one_type_paths(chain: ChainAtEps, scheme: BuiltIn) -> tuple[WideArray, float]:
    listing = chain.listing
    rules = listing.by_kind(lambda kind: kind.moves[0][0], np.int32)
    mu, error = WideArray(np.zeros(1)), 0.0
    for rule in system_of(listing.model, scheme.name).failure_rules:
        path, own = _summed(chain, rules == rule)
        mu, error = mu + path, max(error, own) + UNIT
    for state in np.flatnonzero((mu.mantissas[:-1] == 0) & listing.is_live):
        scheme.approximation(listing.states.state(state))  # Refuses the model.
    return mu[:-1].extended(1), error


def _in_series(chain: ChainAtEps, series: SeriesApproximation) -> tuple[WideArray, float]:
    listing = chain.listing
    start = WideArray.of([chain.values(series(listing.model.initial))])
    mu = start.where(np.arange(listing.rows.size) == INITIAL)
    for strides, terms in series.modules:
        numbers = np.zeros(listing.rows.size, np.int64)
        for at, stride in strides:
            numbers += stride * np.abs(listing.states.variable(at) - listing.model.initial[at])
        mu += WideArray.of([chain.values(term or NOTHING) for term in terms])[numbers]
    return mu.extended(1), (len(series.modules) + 4) * UNIT

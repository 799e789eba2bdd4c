"""The papers' path sets, listed up to a bound.

Δ_m holds the paths from the initial state to a failed one, not returning on the way, whose
probability has order m. Δ_{m,k} holds those whose order under the scheme is k. The sets can be
infinite, so no verdict rests on this listing; it is there for people to read.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from typing import Any

from asymptotics.algebra.terms import Order, Term
from asymptotics.errors import LimitError
from asymptotics.linear.shortest_paths import finite_distances
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.witnesses import path_witness
from asymptotics.statespace.graph import INITIAL

#: Partial paths tried for each path asked for.
_EFFORT = 500


@dataclass(frozen=True)
class Path:
    states: tuple[str, ...]
    m: Fraction
    #: None if the scheme never draws the path.
    k: Fraction | None
    #: For each property whose path condition covers this path, whether the path meets it.
    conditions: Mapping[str, bool]


def list_paths(analysis: Analysis, max_order: Order | None, limit: int) -> tuple[list[Path], Order, bool]:
    """At most `limit` paths with m ≤ `max_order`, by rising m; that bound; whether they are all."""
    if analysis.gamma is None:
        return [], max_order or 0, True
    r = analysis.gamma.order
    try:
        s = analysis.variance.order if isinstance(analysis.variance, Term) and not analysis.dropped else None
    except LimitError:
        s = None
    # Since k ≤ m in class H, no path beyond this bound can break a condition.
    bound = max(2 * r, Fraction(3, 2) * min(s or 0, 2 * r)) if max_order is None else max_order
    if max_order is None and not analysis.graph.is_complete:
        bound = r
    paths: list[Path] = []
    for states in _by_order(analysis, bound, _EFFORT * limit):
        if states is None or len(paths) == limit:
            return paths, bound, False
        found = path_witness(analysis.graph, states)
        assert found.path and found.m is not None
        paths.append(Path(found.path, found.m, found.k, _conditions(found.m, found.k, r, s)))
    return paths, bound, analysis.graph.is_complete or bound <= r


def _conditions(m: Fraction, k: Fraction | None, r: Order, s: Order | None) -> dict[str, bool]:
    if k is None:
        return {"unbiased": False}
    met = {}
    if r <= m < 2 * r:
        met["bre"] = k <= 2 * m - 2 * r
    if s is not None and m - k < r:
        met["bna"] = 4 * k <= 6 * m - 3 * s
    if m == r:
        met["mean_well_estimated"] = k == 0
    if 2 * m - k == s:
        met["variance_well_estimated"] = k == 0
    return met


def _by_order(analysis: Analysis, bound: Order, effort: int) -> Iterator[list[int] | None]:
    """Failing paths by order and then by length. Ends with None if the effort ran out."""
    graph = analysis.original
    orders = {s: {t: graph.step(s, t)[0].order for t in targets} for s, targets in graph.onward.items()}
    to_go = finite_distances(orders)
    tight = {s: {t: 1 for t, b in row.items() if b + to_go[t] == to_go[s]} for s, row in orders.items()}
    steps_to_go = finite_distances(tight)
    # Among equals the newest goes first, which finishes one path before starting others.
    newest = count(0, -1)
    first = to_go[INITIAL], steps_to_go[INITIAL], 0, (INITIAL, None)
    heap: list[Any] = [first] if to_go[INITIAL] <= bound else []
    while heap:
        effort -= 1
        if effort < -len(orders):
            yield None
            return
        order, length, _, trail = heappop(heap)
        state = trail[0]
        if graph.is_failed(state):
            states = []
            while trail:
                state, trail = trail
                states.append(state)
            yield states[::-1]
            continue
        for target, b in reversed(orders[state].items()):
            new_order = order - to_go[state] + b + to_go[target]
            if new_order <= bound:
                new_length = length - steps_to_go[state] + 1 + steps_to_go.get(target, 0)
                heappush(heap, (new_order, new_length, next(newest), (target, trail)))

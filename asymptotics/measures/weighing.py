"""Sums over failing paths in which a measure weighs each path otherwise than γ does.

The unavailability weighs a path by the down time that follows. The unreliability by time T weighs it by its
chance of ending in time, for which ∏ 1/(1 + stay/σ) stands here: the chance of ending before an exponential
clock of mean σ. A scheme that suits γ may seldom draw the paths that matter under these weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count

import mpmath

from asymptotics.algebra.quantities import UNITY, Quantity
from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.linear.equations import Equations, reached, reversed_edges
from asymptotics.markov.graph import INITIAL, StateGraph
from asymptotics.measures.guidance import Guide, solved_at
from asymptotics.measures.listing import total_rate
from asymptotics.schemes.scheme import Scheme, sampled_row


@dataclass(frozen=True)
class WeighedPaths:
    """A path's weight is the product of the `factors` of the states that it leaves and a score at its end."""

    graph: StateGraph
    eps: Fraction | None
    #: For each failed state, the mean of that score and the mean of its square.
    ends: Mapping[int, tuple[Quantity, Quantity]]
    factors: Mapping[int, Quantity] = field(default_factory=dict)

    @cached_property
    def _onward(self) -> dict[int, list[int]]:
        edges = {
            s: [t for t in ts if t != INITIAL] for s, ts in self.graph.targets.items() if s not in self.ends
        }
        able, seen = reached(self.ends, reversed_edges(edges)), reached([INITIAL], edges)
        return {s: [t for t in edges[s] if t in able] for s in edges if s in able and s in seen}

    def _entry(self, state: int, target: int, power: int) -> Quantity:
        step = self.graph.step(state, target)[0] * self.factors.get(state, UNITY)
        return step**power * (self.ends[target][power - 1] if target in self.ends else UNITY)

    @cached_property
    def means(self) -> dict[int, Quantity]:
        """The sum over the paths from each state that has any."""
        rows = {s: {t: self._entry(s, t, 1) for t in targets} for s, targets in self._onward.items()}
        return solved_at(Equations(rows), self.eps) or {}

    @property
    def mean(self) -> Wide:
        return wide(Values(self.eps)(self.means[INITIAL]))

    def guide(self, name: str) -> Scheme:
        """Draws each path in proportion to its probability times its weight."""
        return Guide(name, self.graph, {}, {**self.means, **{s: end[0] for s, end in self.ends.items()}})

    def relative_variance(self, scheme: Scheme) -> Wide | None:
        """Of one cycle under the scheme. It may be infinite, and is None if a failing path is dropped."""
        graph, rows = self.graph, {}
        for state, targets in self._onward.items():
            row = sampled_row(graph.model, scheme, graph.states[state], graph.rows[state])
            drawn = dict(zip(graph.targets[state], row.sampled, strict=True))
            if not all(drawn[target] for target in targets):
                return None
            rows[state] = {target: self._entry(state, target, 2) / drawn[target] for target in targets}
        squares = solved_at(Equations(rows), self.eps)
        return mpmath.inf if squares is None else wide(Values(self.eps)(squares[INITIAL])) / self.mean**2 - 1


def paths_in_time(graph: StateGraph, eps: Fraction | None, time: Fraction) -> WeighedPaths:
    """σ = T/2^j is the one that gives the least Chernoff bound on E[(T − S)⁺], for S the time of a path."""
    ends = dict.fromkeys(filter(graph.is_failed, range(len(graph.states))), (UNITY, UNITY))
    rates = {s: total_rate(row.transitions) for s, row in graph.rows.items() if s != INITIAL}
    best = None
    for doublings in count():
        clock = 2**doublings / time
        paths = WeighedPaths(graph, eps, ends, {s: rate / (rate + clock) for s, rate in rates.items()})
        bound = paths.mean * mpmath.exp(2**doublings) / 2**doublings
        if best and bound >= best[0]:
            break
        best = bound, paths
    assert best is not None
    return best[1]

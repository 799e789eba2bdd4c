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
from asymptotics.linear.equations import Equations, on_paths
from asymptotics.measures.cycle_times import ValueWeighted, solved_at, steps_to_come
from asymptotics.measures.listing import total_rate
from asymptotics.schemes.scheme import Scheme, sampled_row
from asymptotics.statespace.graph import INITIAL, StateGraph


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
        going_on = {s: targets for s, targets in self.graph.targets.items() if s not in self.ends}
        edges = {s: [t for t in targets if t != INITIAL] for s, targets in going_on.items()}
        return on_paths(INITIAL, self.ends.__contains__, edges)

    def _entry(self, state: int, target: int, power: int) -> Quantity:
        """Beyond the second, a moment of the score at the end is the least that the first two allow."""
        step = (self.graph.step(state, target)[0] * self.factors.get(state, UNITY)) ** power
        if target not in self.ends:
            return step
        mean, square = self.ends[target]
        return step * (mean if power == 1 else square * (square / mean) ** (power - 2))

    @cached_property
    def means(self) -> dict[int, Quantity]:
        """The sum over the paths from each state that has any."""
        rows = {s: {t: self._entry(s, t, 1) for t in targets} for s, targets in self._onward.items()}
        return solved_at(Equations(rows), self.eps) or {}

    @property
    def mean(self) -> Wide:
        return wide(Values(self.eps)(self.means[INITIAL]))

    def unweighed(self) -> WeighedPaths:
        """The same paths, each with the weight 1 that γ gives it."""
        ends = dict.fromkeys(self.ends, (UNITY, UNITY))
        return self if ends == self.ends and not self.factors else WeighedPaths(self.graph, self.eps, ends)

    def scheme(self, name: str, floor: Fraction | int = 0) -> Scheme:
        """Draws each path in proportion to its probability times its weight.

        With a floor c, a share c/(1 + c) of the cycles go as the model would, so that a sample shows its
        variance, which is then about c.
        """
        lifts = dict.fromkeys(self.graph.rows, Quantity.of(floor) * self.means[INITIAL]) if floor else {}
        scores = {state: mean for state, (mean, _) in self.ends.items()}
        return ValueWeighted(name, self.graph, lifts, self.means | scores)

    def relative_moment(self, scheme: Scheme, power: int) -> Wide | None:
        """E[Z^power]/E[Z]^power for a cycle. It may be infinite, and is None if a path is dropped."""
        graph, rows = self.graph, {}
        for state, targets in self._onward.items():
            row = sampled_row(graph.model, scheme, graph.states[state], graph.rows[state])
            drawn = dict(zip(graph.targets[state], row.sampled, strict=True))
            if not all(drawn[target] for target in targets):
                return None
            rows[state] = {t: self._entry(state, t, power) / drawn[t] ** (power - 1) for t in targets}
        sums = solved_at(Equations(rows), self.eps)
        return mpmath.inf if sums is None else wide(Values(self.eps)(sums[INITIAL])) / self.mean**power

    def relative_variance(self, scheme: Scheme) -> Wide | None:
        square = self.relative_moment(scheme, 2)
        return None if square is None else square - 1

    def steps(self, scheme: Scheme) -> Wide:
        """The mean number in one cycle, up to its first failure."""
        return steps_to_come(self.graph, scheme, self.eps, [INITIAL], self.ends)[INITIAL]


def failing_paths(graph: StateGraph, eps: Fraction | None) -> WeighedPaths:
    """Those of γ, which all have weight 1."""
    failed = filter(graph.is_failed, range(len(graph.states)))
    return WeighedPaths(graph, eps, dict.fromkeys(failed, (UNITY, UNITY)))


def paths_in_time(graph: StateGraph, eps: Fraction | None, time: Fraction) -> WeighedPaths:
    """σ = T/2^j is the one that gives the least Chernoff bound on E[(T − S)⁺], for S the time of a path."""
    ends = failing_paths(graph, eps).ends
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

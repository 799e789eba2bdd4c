"""A model's likeliest states with their transitions, and how far each is from failure.

A transition of probability p has length −ln p, so the distance to failure is that of the likeliest path.
Before a horizon, p is the chance that the transition comes before the others and before an exponential clock.
The clock's rate is that at which the likeliest path, given that it beats the clock, takes the time allowed.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from heapq import heappop, heappush
from math import exp, inf, log
from typing import NamedTuple

from asymptotics.algebra.values import Values, logarithm
from asymptotics.errors import InputError, LimitError, RareproofError, quoted
from asymptotics.models.markov import MarkovModel, State
from asymptotics.models.rules import Rules
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.legs import Goal

#: A model with no more transitions than this is listed whole, however unlikely its states.
_ALWAYS_LISTED = 3000
_FEW_VARIABLES = 4
#: The clock's rate is found to within this factor.
_STRIDE = 1.25


class Edge(NamedTuple):
    target: int
    rate: float
    length: float


def edges_from(
    model: MarkovModel, state: State, values: Values, clock: float = 0.0
) -> list[tuple[State, float, float]]:
    """Target, rate and length, the likeliest first."""
    found = []
    for transition in model.transitions(state):
        rate = values(transition.rate)
        if not rate > 0:
            values.positive(transition.rate, f"the rate of {model.describe(state, transition.target)}")
        found.append((transition.target, logarithm(rate)))
    found.sort(key=lambda pair: -pair[1])
    if found and abs(found[0][1]) > log(limits.RATE_RANGE):
        raise LimitError(
            f"the rate out of state {quoted(model.label(state))} is beyond {limits.RATE_RANGE:g} or below "
            "its inverse, which is the limit for splitting; use a biasing scheme"
        )
    total = sum(exp(size) for _, size in found) + clock
    return [(target, exp(size), max(0.0, log(total) - size)) for target, size in found]


def listing_for(model: MarkovModel, values: Values, goal: Goal) -> Listing:
    first = Listing(model, values, goal, 1 / goal.horizon)
    if goal.horizon == inf:
        return first
    totals = [sum(edge.rate for edge in first.rows[state]) for state, _ in first.likeliest_path()]
    clock = 1 / goal.horizon
    while sum(1 / (total + _STRIDE * clock) for total in totals) > goal.horizon:
        clock *= _STRIDE
    return Listing(model, values, goal, clock) if clock > 1 / goal.horizon else first


class Listing:
    """States are numbered from the initial one, 0. Those on the fringe have no row."""

    def __init__(self, model: MarkovModel, values: Values, goal: Goal, clock: float = 0.0) -> None:
        self.model, self.goal, self._clock = model, goal, clock
        self.states: list[State] = [model.initial]
        self.failed = [False]
        self.rows: dict[int, list[Edge]] = {}
        #: The distance from the initial state.
        self.depths = [0.0]
        #: That of the nearest failed state, if every state nearer than it is listed.
        self.failure_depth = inf
        self.is_complete = True
        self._numbers = {model.initial: 0}
        self._parents: dict[int, tuple[int, float]] = {}  # The last step of the likeliest path to each.
        self._nearest_failure = 0
        self._explore(values)
        if goal.horizon == inf:
            self._check_cycles_end()

    def _explore(self, values: Values) -> None:
        queue, listed = [(0.0, 0)], 0
        while queue:
            depth, state = heappop(queue)
            if depth > self.depths[state]:
                continue
            if self.failed[state]:
                if self.failure_depth == inf:
                    self.failure_depth, self._nearest_failure = depth, state
                if not self.goal.is_occupancy:
                    continue
            if self._is_enough(listed, depth):
                self.is_complete = False
                return
            self.rows[state] = row = self._row(state, values)
            listed += len(row) + 1
            for target, _, length in row:
                if depth + length < self.depths[target]:
                    self.depths[target], self._parents[target] = depth + length, (state, length)
                    heappush(queue, (depth + length, target))

    def _is_enough(self, listed: int, depth: float) -> bool:
        if not isinstance(self.model, Rules) or listed < _ALWAYS_LISTED:
            return False
        if len(self.model.variables) <= _FEW_VARIABLES and depth < 1.25 * self.failure_depth:
            return listed > limits.LISTED_TRANSITIONS_IF_FAR
        return listed > limits.LISTED_TRANSITIONS or depth > 3 * self.failure_depth + 30

    def _row(self, state: int, values: Values) -> list[Edge]:
        edges = edges_from(self.model, self.states[state], values, self._clock)
        for target, _, _ in edges:
            if target not in self._numbers:
                self._numbers[target] = len(self.states)
                self.states.append(target)
                self.failed.append(self.model.is_failed(target))
                self.depths.append(inf)
        return [Edge(self._numbers[target], rate, length) for target, rate, length in edges]

    def _distances_to(self, targets: Iterable[int]) -> list[float]:
        sources: list[list[tuple[int, float]]] = [[] for _ in self.states]
        for state, row in self.rows.items():
            for target, _, length in row:
                sources[target].append((state, length))
        distances, queue = [inf] * len(self.states), [(0.0, target) for target in sorted(targets)]
        while queue:
            distance, state = heappop(queue)
            if distances[state] == inf:
                distances[state] = distance
                for source, length in sources[state]:
                    if distances[source] == inf:
                        heappush(queue, (distance + length, source))
        return distances

    @cached_property
    def distances(self) -> list[float]:
        """To failure, along listed transitions."""
        return self._distances_to(state for state, failed in enumerate(self.failed) if failed)

    def likeliest_path(self) -> list[tuple[int, float]]:
        """Each step's source and length, last first: to failure, or else to the farthest listed state."""
        path, state = [], self._nearest_failure or next(reversed(self.rows))
        while state:
            path.append(self._parents[state])
            state = path[-1][0]
        return path

    def _check_cycles_end(self) -> None:
        exits = self._distances_to({0} | (set(range(len(self.states))) - self.rows.keys()))
        if inf in exits:
            raise endless(
                self.model, self.states[max(s for s, far in enumerate(exits) if far == inf)], self.goal
            )


def endless(model: MarkovModel, state: State, goal: Goal) -> RareproofError:
    name = quoted(model.label(state))
    if goal.is_occupancy:
        return InputError(
            f"the state {name} cannot return to the initial one, so there are no cycles to take a steady "
            "state from; give it a repair, or use the measure mttf or unreliability"
        )
    return InputError(
        f"the state {name} can reach neither the initial state nor a failed one, so a cycle that enters it "
        "never ends; give it a way back or count it as failed"
    )

"""A model's likeliest states with their transitions, and how far each is from failure.

A transition of probability p has length −ln p, so the distance to failure is that of the likeliest path.
Before a horizon, p is the chance that the transition comes before the others and before an exponential clock.
The clock's rate is that at which the likeliest path, given that it beats the clock, takes the time allowed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import exp, inf, log
from typing import NamedTuple

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, logarithm
from asymptotics.errors import InputError, LimitError, RareproofError, quoted
from asymptotics.linear.equations import reached, reversed_edges
from asymptotics.linear.shortest_paths import Dijkstra
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.models.rules import Rules
from asymptotics.statespace.explorer import INITIAL, StateExplorer
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.process import Goal

_FEW_VARIABLES = 4
#: The clock's rate is found to within this factor.
_STRIDE = 1.25


class ListedTransition(NamedTuple):
    target: int
    rate: float
    length: float


def transitions_from(
    model: MarkovModel, state: State, values: Values, clock: float, logs: dict[Quantity, float]
) -> list[tuple[Transition, float, float]]:
    """Each transition with its rate and length, the likeliest first. `logs` remembers the rates read."""
    found = []
    for transition in model.transitions(state):
        if transition.rate not in logs:
            if not (rate := values(transition.rate)) > 0:
                values.positive(transition.rate, f"the rate of {model.describe(state, transition.target)}")
            logs[transition.rate] = logarithm(rate)
        found.append((transition, logs[transition.rate]))
    found.sort(key=lambda pair: -pair[1])
    if found and abs(found[0][1]) > log(limits.RATE_RANGE):
        raise LimitError(
            f"the rate out of state {quoted(model.label(state))} is beyond {limits.RATE_RANGE:g} or below "
            "its inverse, which is the limit for splitting; use a biasing scheme"
        )
    total = sum(exp(size) for _, size in found) + clock
    return [(transition, exp(size), max(0.0, log(total) - size)) for transition, size in found]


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
        self.model, self.goal = model, goal
        self.rows: dict[int, list[ListedTransition]] = {}
        #: The distance to the nearest failed state, if every state nearer than it is listed.
        self.failure_depth = inf
        self.is_complete = True
        self._nearest_failure = INITIAL
        logs: dict[Quantity, float] = {}
        explorer = StateExplorer(model, through_failed=goal.is_occupancy)
        search = explorer.likeliest_first(lambda state: [edge.length for edge in self.rows[state]])
        for state in search:
            depth = search.distances[state]
            if explorer.failed[state] and self.failure_depth == inf:
                self.failure_depth, self._nearest_failure = depth, state
            if explorer.needs_row(state):
                if self._is_enough(explorer.transition_count + len(self.rows), depth):
                    self.is_complete = False
                    break
                edges = transitions_from(model, explorer.states[state], values, clock, logs)
                targets = explorer.expand(state, [transition for transition, _, _ in edges])
                self.rows[state] = [
                    ListedTransition(to, *edge[1:]) for to, edge in zip(targets, edges, strict=True)
                ]
        self.states, self.failed, self._last_edges = explorer.states, explorer.failed, search.last_edges
        if goal.horizon == inf:
            self._check_cycles_end(explorer.targets)

    def _is_enough(self, listed: int, depth: float) -> bool:
        if not isinstance(self.model, Rules) or listed < limits.ALWAYS_LISTED:
            return False
        if len(self.model.variables) <= _FEW_VARIABLES and depth < 1.25 * self.failure_depth:
            return listed > limits.LISTED_TRANSITIONS_IF_FAR
        return listed > limits.LISTED_TRANSITIONS or depth > 3 * self.failure_depth + 30

    @cached_property
    def distances(self) -> list[float]:
        """To failure, along listed transitions."""
        sources: list[list[tuple[int, float]]] = [[] for _ in self.states]
        for state, row in self.rows.items():
            for target, _, length in row:
                sources[target].append((state, length))
        found = Dijkstra(
            (state for state, failed in enumerate(self.failed) if failed), sources.__getitem__
        ).run()
        return [found.get(state, inf) for state in range(len(self.states))]

    def likeliest_path(self) -> list[tuple[int, float]]:
        """Each step's source and length, last first: to failure, or else to the farthest listed state."""
        path, state = [], self._nearest_failure or next(reversed(self.rows))
        while state:
            path.append(self._last_edges[state])
            state = path[-1][0]
        return path

    def _check_cycles_end(self, targets: Mapping[int, Sequence[int]]) -> None:
        fringe = (state for state in range(len(self.states)) if state not in targets)
        if trapped := targets.keys() - reached([INITIAL, *fringe], reversed_edges(targets)).keys():
            raise endless(self.model, self.states[max(trapped)], self.goal)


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

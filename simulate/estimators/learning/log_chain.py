"""States and transitions as flat arrays, with probabilities as logarithms so that none underflows."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from asymptotics.algebra.values import Values, logarithm
from asymptotics.errors import InputError
from asymptotics.explicit.packing import Array
from asymptotics.linear.shortest_paths import distances
from asymptotics.statespace.graph import INITIAL, StateGraph

#: In place of the start of a row, for a state that has none yet.
UNEXPLORED = -1


class Growing:
    """An array that is appended to, at a constant cost for each entry."""

    def __init__(self, kind: Any) -> None:
        self._room: Array = np.empty(0, kind)
        self.array: Array = self._room

    def extend(self, entries: Any) -> Array:
        start, end = len(self.array), len(self.array) + len(entries)
        if end > len(self._room):
            self._room = np.resize(self.array, 2 * end)
        self._room[start:end] = entries
        self.array = self._room[:end]
        return self.array


def row_sums(logs: Array, sources: Array) -> Array:
    """For each transition, the logarithm of its row's sum. The transitions of a row are adjacent."""
    if not len(logs):
        return logs
    bounds = np.concatenate(([True], sources[1:] != sources[:-1], [True])).nonzero()[0]
    sums: Array = np.logaddexp.reduceat(logs, bounds[:-1])
    return sums.repeat(bounds[1:] - bounds[:-1])


def normalised(logs: Array, sources: Array) -> Array:
    """A row without weight stays without."""
    sums = row_sums(logs, sources)
    shifted: Array = logs - np.where(sums > -inf, sums, 0)
    return shifted


class LogChain:
    """A model's states, or those met so far, numbered from the initial one, 0."""

    #: For each state: where its row starts and ends, and its distance to failure. That is 0 only in failed
    #: states, and infinite where failure is known to be out of reach.
    starts: Array
    ends: Array
    distances: Array
    #: For each transition: its states, and the logarithm of its probability in the model.
    sources: Array
    targets: Array
    logs: Array

    def __init__(self) -> None:
        self._by_state = Growing(np.int64), Growing(np.int64), Growing(float)
        self._by_transition = Growing(np.int64), Growing(np.int64), Growing(float)

    def explore(self, states: Array) -> bool:
        """Give these states their rows, unless a limit forbids it."""
        return False

    def _add_states(self, distances: Array) -> None:
        unexplored = np.full(len(distances), UNEXPLORED)
        self.starts, self.ends, self.distances = map(
            Growing.extend, self._by_state, (unexplored, unexplored, distances)
        )

    def _add_rows(self, states: Array, counts: Any, targets: Any, logs: Any) -> None:
        """`counts` has the length of each state's row, and the last two an entry for each transition."""
        ends = len(self._by_transition[0].array) + np.cumsum(counts, dtype=np.int64)
        self.starts[states], self.ends[states] = ends - counts, ends
        columns = states.repeat(counts), targets, logs
        self.sources, self.targets, self.logs = map(Growing.extend, self._by_transition, columns)


class ListedLogChain(LogChain):
    """Every state of a model. The distance to failure counts steps."""

    def __init__(self, graph: StateGraph, eps: Fraction | None) -> None:
        self.graph = graph
        values = Values(eps)
        graph.check_at(values)
        steps = [(s, t, logarithm(values(p))) for s in sorted(graph.rows) for t, p, _ in graph.steps(s)]
        self.sources, self.targets = (np.array([step[at] for step in steps], np.int64) for at in (0, 1))
        self.logs = np.array([step[2] for step in steps])
        states = np.arange(len(graph.states))
        self.starts, self.ends = (np.searchsorted(self.sources, s) for s in (states, states + 1))
        self.distances = self._shortest(lambda _: 1.0)
        if self.distances[INITIAL] == inf:
            raise InputError("the model cannot fail, so there is nothing to learn")
        #: The transitions after which the cycle can still fail.
        self.is_live: Array = (self.targets != INITIAL) & (self.distances[self.targets] < inf)

    @cached_property
    def likeliest(self) -> Array:
        """The logarithm of the probability of each state's likeliest path to failure, a lower bound on μ."""
        return -self._shortest(lambda log: max(-log, 0.0))

    def guided(self, log_values: Array) -> Array:
        """The logarithms of P′ ∝ P·μ̂, given those of μ̂."""
        return normalised(np.where(self.is_live, self.logs + log_values[self.targets], -inf), self.sources)

    def _shortest(self, length: Callable[[float], float]) -> Array:
        rows: dict[int, dict[int, float]] = {state: {} for state in self.graph.rows}
        for source, target, log in zip(
            *(a.tolist() for a in (self.sources, self.targets, self.logs)), strict=True
        ):
            if target != INITIAL:
                rows[source][target] = length(log)
        found = distances(rows)
        assert isinstance(found, dict)
        return np.array([found.get(state, inf) for state in range(len(self.starts))], float)

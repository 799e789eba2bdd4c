"""Models that differ from a given one only in where a cycle ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from asymptotics.algebra.quantities import Quantity
from asymptotics.measures.listing import able_to_fail
from asymptotics.models.markov import MarkovModel, Move, State
from asymptotics.statespace.graph import StateGraph


@dataclass(frozen=True)
class Recovering:
    """A state that a cycle is in at or after its first failure."""

    state: State


def bare(state: State) -> State:
    return state.state if isinstance(state, Recovering) else state


class _Variant(MarkovModel):
    def __init__(self, model: MarkovModel) -> None:
        self.inner, self.initial, self.scope = model, model.initial, model.scope
        self.counts_steps = model.counts_steps

    def is_failed(self, state: State) -> bool:
        return self.inner.is_failed(state)

    def label(self, state: State) -> str:
        return self.inner.label(bare(state))

    def state(self, label: str) -> State:
        return self.inner.state(label)


class ThroughFailure(_Variant):
    """Its cycles end only on returning, and its states tell whether the cycle has failed."""

    def is_failed(self, state: State) -> bool:
        return False

    def moves(self, state: State) -> Iterator[Move]:
        for move in self.inner.moves(bare(state)):
            has_failed = isinstance(state, Recovering) or self.inner.is_failed(move.target)
            is_marked = has_failed and move.target != self.initial
            yield move._replace(target=Recovering(move.target)) if is_marked else move


class FailureIgnored(_Variant):
    """No state ends a cycle by failing. Unless it `goes_on`, a failed state has no way out."""

    def __init__(self, model: MarkovModel, goes_on: bool) -> None:
        super().__init__(model)
        self._goes_on = goes_on

    def is_failed(self, state: State) -> bool:
        return False

    def moves(self, state: State) -> Iterable[Move]:
        return self.inner.moves(state) if self._goes_on or not self.inner.is_failed(state) else ()


class OneOutage(_Variant):
    """A failed state returns at once, after a stay as long as all the down time that was still to come.

    That leaves the mean down time in a cycle as it is.
    """

    def __init__(self, graph: StateGraph, down_times: Mapping[int, Quantity]) -> None:
        super().__init__(graph.model)
        self._down_times = {graph.states[state]: time for state, time in down_times.items()}

    def moves(self, state: State) -> Iterable[Move]:
        if self.is_failed(state):
            return [Move(self.initial, 1 / self._down_times[state], "repair", 0)]
        return self.inner.moves(state)


class UntilSafe(_Variant):
    """It stands still once it can no longer fail, which leaves the unreliability as it is."""

    def __init__(self, graph: StateGraph) -> None:
        super().__init__(graph.model)
        able = able_to_fail(graph)
        self._safe = {graph.states[state] for state in graph.rows if state not in able}

    def moves(self, state: State) -> Iterable[Move]:
        return () if state in self._safe else self.inner.moves(state)

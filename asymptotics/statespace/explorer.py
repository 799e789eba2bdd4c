"""Numbering a model's states and finding their transitions, one state at a time.

Every listing of states with exact rates is made here. `explicit.explorer` does the same on arrays.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from asymptotics.activity import doing
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.shortest_paths import Dijkstra
from asymptotics.memo import remembered_with_limits
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.structure.shape import is_certainly_beyond

INITIAL = 0


class StateExplorer:
    """States are numbered as they are met, from `start` or the initial one. An *expanded* one has a row.

    Failed states are left unexpanded, unless the exploration goes `through_failed`.
    """

    def __init__(self, model: MarkovModel, through_failed: bool = False, start: State = None) -> None:
        self.model = model
        self.states: list[State] = [model.initial if start is None else start]
        #: These two have the expanded states, in that order.
        self.transitions: dict[int, Sequence[Transition]] = {}
        self.targets: dict[int, list[int]] = {}
        self.transition_count = 0
        self._through_failed = through_failed
        self._numbers = {self.states[INITIAL]: INITIAL}
        self._failed: list[bool] = []

    def number(self, state: State) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number

    @property
    def failed(self) -> Sequence[bool]:
        """For each state met. It is worked out late, since a listing that is cut short may never ask."""
        self._failed += map(self.model.is_failed, self.states[len(self._failed) :])
        return self._failed

    def needs_row(self, state: int) -> bool:
        return self._through_failed or not self.failed[state]

    def expand(self, state: int, transitions: Sequence[Transition] | None = None) -> list[int]:
        """Give a state its row, and return the targets. `transitions` may select or reorder the model's."""
        if transitions is None:
            transitions = self.model.transitions(self.states[state])
        self.transitions[state] = transitions
        self.targets[state] = [self.number(transition.target) for transition in transitions]
        self.transition_count += len(transitions)
        return self.targets[state]

    def breadth_first(self, most_states: float, most_transitions: float) -> int:
        """Expand every state, or stop once a limit is passed. Returns how many were seen to need a row."""
        queue: list[int] = []
        examined = 0
        while True:
            if most_states < inf or len(queue) == len(self.targets):  # Only a limit needs an early count.
                queue += filter(self.needs_row, range(examined, len(self.states)))
                examined = len(self.states)
            if not len(self.targets) < len(queue) <= most_states or self.transition_count > most_transitions:
                return len(queue)
            self.expand(queue[len(self.targets)])

    def likeliest_first(self, lengths: Callable[[int], Iterable[Any]]) -> Dijkstra:
        """The states by the length of their likeliest path. The caller stops when it has enough.

        Each is expanded when the next is asked for, unless the caller has done so. `lengths` then gives one
        for each of its transitions, such as −ln P or the order of P.
        """

        def edges(state: int) -> Iterable[tuple[int, Any]]:
            if not self.needs_row(state):
                return ()
            targets = self.targets[state] if state in self.targets else self.expand(state)
            return zip(targets, lengths(state), strict=True)

        return Dijkstra([INITIAL], edges)


@dataclass
class _Extent:
    """What the listings of one model have shown so far. The counts are lower bounds until one is whole."""

    states: int = 0
    transitions: int = 0
    whole: StateExplorer | None = None

    def is_within(self, most_states: float, most_transitions: float) -> bool:
        return self.states <= most_states and self.transitions <= most_transitions


@remembered_with_limits
def _extent(model: MarkovModel, through_failed: bool, start: State) -> _Extent:
    return _Extent()


def fully_explored(
    model: MarkovModel,
    most_states: float = inf,
    most_transitions: float = inf,
    *,
    through_failed: bool = False,
    start: State = None,
) -> StateExplorer | None:
    """Every state, breadth first. None if the rows or their transitions are more than the limits.

    All callers share one listing of a model, but the answer does not depend on what was asked before.
    """
    known = _extent(model, through_failed, start)
    if known.whole is None and known.is_within(most_states, most_transitions):
        if start is None and is_certainly_beyond(
            model, min(most_states, most_transitions + 1), through_failed
        ):
            return None
        explorer = StateExplorer(model, through_failed, start)
        with doing("listing the states"), gc_paused():
            states = explorer.breadth_first(most_states, most_transitions)
        known.states = max(known.states, states)
        known.transitions = max(known.transitions, explorer.transition_count)
        if known.is_within(most_states, most_transitions):
            known.whole = explorer
    return known.whole if known.is_within(most_states, most_transitions) else None

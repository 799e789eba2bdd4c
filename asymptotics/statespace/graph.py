"""The states that one cycle can visit, listed, with the probabilities of their transitions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values
from asymptotics.errors import EndlessCycleError, LimitError, quoted
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.equations import reached, reversed_edges
from asymptotics.linear.shortest_paths import find_cycle
from asymptotics.memo import remembered_with_limits
from asymptotics.models.markov import MarkovModel, State
from asymptotics.schemes.scheme import Row, Scheme, check_row_at, original_row, sampled_row
from asymptotics.statespace.explorer import INITIAL, StateExplorer, fully_explored

__all__ = [
    "INITIAL",
    "StateGraph",
    "TooManyStatesError",
    "explore",
    "explored_graph",
    "listed_graph",
    "too_many_states",
]

_TOO_MANY = "the model has more than {:,} up states"


@dataclass(frozen=True)
class StateGraph:
    """States are numbered from the initial one, 0. Up states have a row and failed states have none."""

    model: MarkovModel
    states: Sequence[State]
    targets: Mapping[int, Sequence[int]]
    rows: Mapping[int, Row]
    #: False for the leading part of a large model, whose rows lack the transitions that cannot matter.
    is_complete: bool = True
    #: Whether the scheme gives every replication the same score by construction.
    is_exact: bool = False
    #: The model's own graph, if the scheme draws all of its transitions. The two then share their paths.
    _original: StateGraph | None = None

    def label(self, state: int) -> str:
        return self.model.label(self.states[state])

    def labels(self, walk: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(self.model.label, self.lifted(walk)))

    def lifted(self, walk: Iterable[int], start: State = None) -> Sequence[State]:
        """The states along a walk. In a lumped chain they are real, and a closed walk may be repeated."""
        return self.model.lifted([self.states[state] for state in walk], start)

    def is_failed(self, state: int) -> bool:
        return state not in self.rows

    def steps(self, state: int) -> Iterator[tuple[int, Quantity, Quantity]]:
        """Each target with its probability in the model and under the scheme."""
        row = self.rows[state]
        return zip(self.targets[state], row.original, row.sampled, strict=True)

    def step(self, state: int, target: int) -> tuple[Quantity, Quantity]:
        index = self.targets[state].index(target)
        return self.rows[state].original[index], self.rows[state].sampled[index]

    @gc_paused()
    def under(self, scheme: Scheme) -> StateGraph:
        rows = {s: sampled_row(self.model, scheme, self.states[s], row) for s, row in self.rows.items()}
        draws_all = all(all(row.sampled) for row in rows.values())
        graph = replace(self, rows=rows, is_exact=scheme.is_exact, _original=self if draws_all else None)
        graph.check_cycles_end(f"under scheme {quoted(scheme.name)} ", only_if_harmless=self.live)
        return graph

    @gc_paused()
    def check_at(self, values: Values) -> None:
        """Raises if a rate or a weight is not positive at their eps."""
        with Precision(values.precision):
            for state, row in self.rows.items():
                check_row_at(values, self.model, self.states[state], row)

    @property
    def with_same_paths(self) -> StateGraph:
        """The model's own graph if the scheme drops nothing, so that work on their paths is done once."""
        return self._original or self

    @cached_property
    def drawn(self) -> dict[int, list[int]]:
        """The transitions that the scheme can take, out of the up states that it can reach."""
        if self._original:
            return self._original.drawn
        possible = {state: [t for t, _, sampled in self.steps(state) if sampled] for state in self.rows}
        return {state: possible[state] for state in reached([INITIAL], possible) if state in possible}

    @cached_property
    def onward(self) -> dict[int, list[int]]:
        """For each *live* state, the drawn transitions after which the cycle can still fail."""
        if self._original:
            return self._original.onward
        edges = {state: [t for t in targets if t != INITIAL] for state, targets in self.drawn.items()}
        can_fail = self.leading_to_failure(edges)
        return {state: [t for t in edges[state] if t in can_fail] for state in edges if state in can_fail}

    @property
    def live(self) -> Mapping[int, object]:
        return self.onward

    def leading_to_failure(self, edges: Mapping[int, Iterable[int]]) -> dict[int, int | None]:
        """The failed states, and then those that lead to one along these edges, each with its next state."""
        sources = reversed_edges(edges)
        return reached(filter(self.is_failed, sources), sources)

    def trapped(self, edges: Mapping[int, list[int]]) -> dict[int, list[int]]:
        """The edges of the states from which they lead neither to the initial state nor to a failed one."""
        sources = reversed_edges(edges)
        can_end = reached([INITIAL, *filter(self.is_failed, sources)], sources)
        return {state: targets for state, targets in edges.items() if state not in can_end}

    def check_cycles_end(self, context: str = "", only_if_harmless: Iterable[int] = ()) -> None:
        # A scheme that traps a live state has dropped a way to failure, and is reported as biased.
        if (trapped := self.trapped(self.drawn)) and trapped.keys().isdisjoint(only_if_harmless):
            cycle = find_cycle(trapped)
            assert cycle is not None
            raise EndlessCycleError(
                f"{context}the state {quoted(self.label(cycle[0]))} can reach neither the initial state "
                "nor a failed one, so a cycle that enters it never ends; give it a way back or count it "
                "as failed"
            )


@remembered_with_limits
@doing("listing the states")
@gc_paused()
def explored_graph(explorer: StateExplorer) -> StateGraph:
    """Once the exploration is over. The states that it did not expand have no row."""
    model, states = explorer.model, explorer.states
    rows = {
        state: original_row(model, states[state], transitions) if transitions else Row((), (), ())
        for state, transitions in explorer.transitions.items()
    }
    return StateGraph(model, states, explorer.targets, rows)


def listed_graph(
    model: MarkovModel, most_states: int, too_many: str, through_failed: bool = False, start: State = None
) -> StateGraph:
    """Every state, or `TooManyStatesError`. Its message starts with `too_many`, filled in with the limit."""
    explorer = fully_explored(
        model, most_states, _most_transitions(most_states), through_failed=through_failed, start=start
    )
    if explorer is None:
        raise too_many_states(most_states, too_many)
    return explored_graph(explorer)


def _most_transitions(most_states: int) -> int:
    return limits.TRANSITIONS * most_states // limits.STATES


def too_many_states(most_states: int = limits.STATES, too_many: str = _TOO_MANY) -> TooManyStatesError:
    return TooManyStatesError(
        f"{too_many.format(most_states)} or {_most_transitions(most_states):,} transitions, "
        "which is the limit for listing them; `estimate` can still simulate it"
    )


@gc_paused()
def explore(model: MarkovModel, most_states: int = limits.STATES) -> StateGraph:
    """Every state of a model that has a γ, which is to say that all its cycles end."""
    return _with_ending_cycles(listed_graph(model, most_states, _TOO_MANY))


@remembered_with_limits
def _with_ending_cycles(graph: StateGraph) -> StateGraph:
    for state, targets in graph.targets.items():
        if not targets:
            original_row(graph.model, graph.states[state])  # Refuses a state with no way out.
    graph.check_cycles_end()
    return graph


class TooManyStatesError(LimitError):
    """The model cannot be listed."""

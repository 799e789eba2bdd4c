"""A model's states: listed if they are few, and otherwise searched where that is sound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from math import inf

from asymptotics import limits
from asymptotics.algebra.terms import Order
from asymptotics.linear.search import IterativeDeepening
from asymptotics.memo import remembered_with_limits
from asymptotics.models.markov import MarkovModel, State
from asymptotics.schemes.scheme import Row, original_row
from asymptotics.statespace.graph import StateGraph, TooManyStatesError, explore
from asymptotics.structure.distance import failure_bound
from asymptotics.structure.repairable import Structure, highly_reliable

#: Up states that are listed even where a search would do.
ALWAYS_LISTED = 1500
#: Failures on one path that a search can follow within the limit on recursion.
_DEEPEST_SEARCH = 100


class StateSpace:
    """Shared by every scheme on one model, so that nothing is listed or searched twice."""

    def __init__(self, model: MarkovModel, always_listed: int = ALWAYS_LISTED) -> None:
        self.model = model
        self._always_listed = always_listed
        self._rows: dict[State, Row] = {}
        #: A search needs no probabilities of most states.
        self._transitions = lru_cache(limits.STATES)(model.transitions)

    def __reduce__(self) -> tuple[type[StateSpace], tuple[MarkovModel, int]]:
        return StateSpace, (self.model, self._always_listed)

    def graph(self, most_states: int = limits.STATES) -> StateGraph:
        """Every state, or `TooManyStatesError`. The answer does not depend on what was asked before."""
        return explore(self.model, most_states)

    def fits(self, most_states: int) -> bool:
        try:
            self.graph(most_states)
        except TooManyStatesError:
            return False
        return True

    @property
    def is_small(self) -> bool:
        """Whether it is listed as a matter of course."""
        return self.fits(self._always_listed)

    @cached_property
    def structure(self) -> Structure | None:
        """Present if the model is highly reliable, and too large to be listed as a matter of course."""
        structure = None if self.is_small else highly_reliable(self.model)
        if structure is None:
            return None
        failures = failure_bound(structure, structure.unit_costs(lambda _: 1)).at(self.model.initial)
        return None if _DEEPEST_SEARCH < failures < inf else structure

    def row(self, state: State) -> Row:
        row = self._rows.get(state)
        if row is None:
            if len(self._rows) >= limits.STATES:
                self._rows.clear()
            row = self._rows[state] = original_row(self.model, state, self._transitions(state))
        return row

    def search(
        self, weights: Callable[[State], Sequence[Order]], least: Callable[[Order], Order]
    ) -> IterativeDeepening:
        """Shortest paths to failure that do not return, with a weight for each transition of a state.

        `least` bounds the weight of a failure outside the initial state from below, given its order.
        """
        assert self.structure is not None
        initial = self.model.initial
        bound = failure_bound(self.structure, self.structure.unit_costs(least)).at

        def edges(state: State) -> list[tuple[State, Order]]:
            row = zip(self._transitions(state), weights(state), strict=True)
            return [(transition.target, weight) for transition, weight in row if transition.target != initial]

        def heuristic(state: State) -> Order:
            return 0 if state == initial and bound(state) != inf else bound(state)

        return IterativeDeepening(edges, heuristic, self.model.is_failed)

    @cached_property
    def likeliest(self) -> IterativeDeepening:
        """By the order of a path's probability in the model."""

        def orders(state: State) -> list[Order]:
            rates = [transition.rate.order for transition in self._transitions(state)]
            fastest = min(rates, default=0)
            return [order - fastest for order in rates]

        return self.search(orders, lambda order: order)

    @remembered_with_limits
    def least_order(self, steps: int) -> Order | float:
        """Of γ, by a search; infinite if the model cannot fail. No scheme repeats one that was too long."""
        order: Order | float = self.likeliest.distance(self.model.initial, steps)
        return order

"""The part of a large model that holds the leading terms of E[Z], E[Z²] and E[Z³].

The model is highly reliable (`structure.repairable`), so every cycle has positive order. One of two
arguments shows that no state left out can matter.

* The scheme keeps repairs at order 0 and raises no failure's order (class H). Then the weights
  j·b − (j−1)·b′ are 0 or more and every cycle's is positive. So each moment is finite, and a search
  finds all of its shortest paths.
* The scheme is P′ ∝ P·g for a g whose order G is that of μ, or the lesser of that and γ's. Then
  b′ = b + G(y) − G(x), so the weights of a failing path telescope to m + (j−1)·r, and those of a cycle
  to its own order. Each moment is finite, and its shortest paths are those of least order m.

No other scheme is searched: one that makes repairs rare can hide a negative cycle many failures deep.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from math import inf
from typing import TypeGuard

from asymptotics import budget
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Order
from asymptotics.linear.equations import reached
from asymptotics.linear.search import IterativeDeepening
from asymptotics.models.markov import State
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.scheme import Row, Scheme, sampled_row
from asymptotics.statespace.graph import StateGraph
from asymptotics.statespace.space import StateSpace

POWERS = (1, 2, 3)


def _has_exact_order(scheme: Scheme) -> TypeGuard[BuiltIn]:
    return isinstance(scheme, BuiltIn) and scheme.has_exact_order


def can_search(space: StateSpace, scheme: Scheme) -> bool:
    """Whether the model is large and one of the two arguments applies."""
    if space.structure is None:
        return False
    least = space.structure.least_order
    return _has_exact_order(scheme) or scheme.largest_order(least, least) is not None


def has_bounded_error_by_construction(space: StateSpace, scheme: Scheme) -> bool:
    """In a large model, with no search at all: E[Z^j] has order j·r if b′ telescopes or is always 0."""
    if space.structure is None:
        return False
    least = space.structure.least_order
    orders = {least, *(failure.order for failure in space.structure.failures)}
    return _has_exact_order(scheme) or all(scheme.largest_order(order, least) == 0 for order in orders)


def leading_part(space: StateSpace, scheme: Scheme) -> tuple[StateGraph, StateGraph] | None:
    """That part in the model and under the scheme; None if the model is small or no argument applies."""
    structure = space.structure
    if structure is None or not can_search(space, scheme):
        return None
    space.least_order(budget.proof_steps())
    if _has_exact_order(scheme):

        def leading(state: State, kept: list[int]) -> list[Quantity]:
            row = space.row(state)
            return scheme.leading_probabilities([(row.transitions[i].target, row.original[i]) for i in kept])

        return _graphs(space, [space.likeliest], leading)
    least = structure.least_order

    @cache
    def row(state: State) -> Row:
        return sampled_row(space.model, scheme, state, space.row(state))

    def search(power: int) -> IterativeDeepening:
        def weights(state: State) -> list[Order]:
            _, original, sampled = row(state)
            return [power * p.order - (power - 1) * q.order for p, q in zip(original, sampled, strict=True)]

        return space.search(
            weights, lambda b: power * b - (power - 1) * (scheme.largest_order(b, least) or 0)
        )

    searches = [space.likeliest, *map(search, POWERS[1:])]
    return _graphs(space, searches, lambda state, kept: [row(state).sampled[index] for index in kept])


def _graphs(
    space: StateSpace,
    searches: Sequence[IterativeDeepening],
    sampled: Callable[[State, list[int]], list[Quantity]],
) -> tuple[StateGraph, StateGraph]:
    initial = space.model.initial
    onward: dict[State, set[State]] = {initial: set()}
    for search in searches:
        if search.distance(initial, budget.proof_steps()) != inf:
            for state in reached([initial], search.tight):
                onward.setdefault(state, set()).update(search.tight[state])
    numbers = {state: number for number, state in enumerate(onward)}
    targets, before, after = {}, {}, {}
    for state, number in numbers.items():
        if onward[state] or state == initial:
            row = space.row(state)
            kept = [index for index, t in enumerate(row.transitions) if t.target in onward[state]]
            transitions, original = [row.transitions[i] for i in kept], [row.original[i] for i in kept]
            targets[number] = [numbers[transition.target] for transition in transitions]
            before[number] = Row(transitions, original, original)
            after[number] = Row(transitions, original, sampled(state, kept))
    first, second = (StateGraph(space.model, list(onward), targets, rows, False) for rows in (before, after))
    return first, second

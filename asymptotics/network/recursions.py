"""One step of each recursive estimator, in any arithmetic of positive numbers.

Every step has the form Z = a + b_J·Z_J. Branch j has the chance w_j in the network and is drawn with
probability w_j/b_j, so Z is unbiased if γ = a + Σ w_j·γ_j.

`rvr` (see Cancela, El Khadiri, Rubino and Tuffin, 2015). After series-parallel reductions, take a cut. a is
its chance of being all down; branch j is that its first working link is the j-th; b = Σ w_j.

`rvr-path`. Also take a path whose first link is the cut's. If that link works, branch on the path's first
failed link; if there is none, the score is 0. Again b = Σ w_j.

`zva` (L'Ecuyer, Rubino, Saggadi and Tuffin, 2011). The branches are the next link's two states, a = 0, and
b_j = Σ w_i·γ̂_i / γ̂_j, where γ̂ is the chance that the likeliest cut of what remains is down.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from operator import add, mul
from typing import Any, NamedTuple, TypeAlias

from asymptotics.network import shrinking
from asymptotics.network.cutting import NO_CUT, contract, index_arcs, lightest_cut, new_search
from asymptotics.network.probabilities import Chances
from asymptotics.network.reductions import Number, in_parallel, in_series, plus, through_terminal


class State(NamedTuple):
    """What is left of the network."""

    ends: tuple[int, ...]
    is_terminal: tuple[int, ...]
    weights: tuple[int, ...]
    chances: tuple[Chances[Number], ...]


class Branch(NamedTuple):
    #: w and b.
    chance: Number
    factor: Number
    #: A state; or, once the steps are listed, the position of its step.
    target: Any


class RecursionStep(NamedTuple):
    constant: Number
    branches: list[Branch]
    #: The links searched, as the sampler counts them.
    work: int


Recursion: TypeAlias = Callable[[State], RecursionStep]


def cut_of(state: State, weights: Sequence[int]) -> list[int] | None:
    """A lightest cut, if there is any."""
    search = new_search(state.ends, state.is_terminal)
    index_arcs(search, len(weights))
    size = lightest_cut(search, weights, len(weights))
    return None if size == NO_CUT else list(search.cut[:size])


def rvr_step(state: State, one: Number, with_path: bool) -> RecursionStep:
    rest = shrinking.new_remainder(state.ends, state.is_terminal, state.weights)
    links, moves = shrinking.shrink(rest, len(state.weights))
    slots = list(state.chances)
    lost, kept = _replay(rest.moves[: 3 * moves], slots, one)
    size, length = shrinking.choose(rest, links, with_path)
    if size == NO_CUT:
        return RecursionStep(lost, [], links)
    chances = [slots[slot] for slot in rest.slots[:links]]
    found, all_down, all_up = [], kept, kept
    for place, link in enumerate(rest.search.cut[:size]):
        if place or not with_path:
            found.append((all_down * chances[link].up, _after(rest, chances, shrinking.branch_on_cut, place)))
        all_down = all_down * chances[link].down
    for place, link in enumerate(rest.path[:length]):
        if place:
            found.append(
                (all_up * chances[link].down, _after(rest, chances, shrinking.branch_on_path, place))
            )
        all_up = all_up * chances[link].up
    factor = reduce(plus, (chance for chance, _ in found), None)
    return RecursionStep(
        plus(lost, all_down), [Branch(chance, factor, after) for chance, after in found], links
    )


def _replay(moves: list[int], slots: list[Chances[Number]], one: Number) -> tuple[Number, Number]:
    """Do the arithmetic of the reductions in `slots`, and return what they lost and kept."""
    lost, kept = None, one
    for kind, x, y in zip(moves[::3], moves[1::3], moves[2::3], strict=True):
        if kind in (shrinking.PENDANT, shrinking.THROUGH_TERMINAL):
            required = slots[x] if kind == shrinking.PENDANT else in_parallel(slots[x], slots[y])
            lost, kept = plus(lost, kept * required.down), kept * required.up
        if kind != shrinking.PENDANT:
            slots[x] = _JOINS[kind](slots[x], slots[y])
    return lost, kept


_JOINS: dict[int, Callable[[Chances[Number], Chances[Number]], Chances[Number]]] = {
    shrinking.PARALLEL: in_parallel,
    shrinking.SERIES: in_series,
    shrinking.THROUGH_TERMINAL: through_terminal,
}


def _after(
    rest: shrinking.Remainder,
    chances: list[Chances[Number]],
    branch: Callable[[shrinking.Remainder, int, int], None],
    place: int,
) -> State:
    search = rest.search._replace(ends=rest.search.ends[:], is_terminal=rest.search.is_terminal[:])
    own = rest._replace(search=search, weights=rest.weights[:], slots=list(range(len(chances))))
    branch(own, len(chances), place)
    links = shrinking.compact(own, len(chances))
    left = tuple(chances[slot] for slot in own.slots[:links])
    return State(tuple(search.ends[: 2 * links]), tuple(search.is_terminal), tuple(own.weights[:links]), left)


def zva_recursion(one: Number, links: int) -> Recursion:
    """For hashable numbers. The sampler searches the whole network twice for each link that it draws."""

    @cache
    def likeliest(state: State) -> tuple[Number, bool]:
        """γ̂, and whether the terminals are already disconnected."""
        cut = cut_of(state, state.weights)
        if cut is None:
            return None, False
        return reduce(mul, (state.chances[link].down for link in cut), one), not cut

    def step(state: State) -> RecursionStep:
        if likeliest(state)[1]:
            return RecursionStep(one, [], 0)
        outcomes = zip(state.chances[0], _without_first(state), strict=True)
        found = [(w, guess, after) for w, after in outcomes if (guess := likeliest(after)[0]) is not None]
        total = reduce(add, (w * guess for w, guess, _ in found))
        branches = [Branch(w, total / guess if len(found) > 1 else w, after) for w, guess, after in found]
        return RecursionStep(None, branches, 2 * links)

    return step


def _without_first(state: State) -> Iterator[State]:
    """With the first link down, then up. Nodes are renumbered, so that like states are equal."""
    for works in (False, True):
        search = new_search(state.ends, state.is_terminal)
        if works:
            contract(search, len(state.weights), 0)
        terminals = [node for node, flag in enumerate(search.is_terminal) if flag]
        number = {node: index for index, node in enumerate(dict.fromkeys([*search.ends[2:], *terminals]))}
        ends = tuple(number[node] for node in search.ends[2:])
        flags = tuple(search.is_terminal[node] for node in number)
        yield State(ends, flags, state.weights[1:], state.chances[1:])

"""The paths and cycles that show why a property fails."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise

from asymptotics.algebra.coefficients import tie_break
from asymptotics.linear.equations import Divergence, reached, route
from asymptotics.linear.leading_terms import Solution
from asymptotics.linear.shortest_paths import find_cycle
from asymptotics.markov.deviations import StepMoment
from asymptotics.statespace.graph import INITIAL, StateGraph
from asymptotics.verdicts import Witness

Edges = Mapping[int, Iterable[int]]


def _orders(graph: StateGraph, path: Sequence[int]) -> tuple[Fraction, Fraction | None]:
    steps = [graph.step(state, target) for state, target in pairwise(path)]
    m = Fraction(sum(original.order for original, _ in steps))
    k = Fraction(sum(sampled.order for _, sampled in steps)) if all(sampled for _, sampled in steps) else None
    return m, k


def path_witness(graph: StateGraph, path: Sequence[int]) -> Witness:
    """A path that comes back to the initial state is given as a cycle."""
    m, k = _orders(graph, path)
    if path[-1] == INITIAL:
        return Witness(cycle=graph.labels(path), m=m, k=k)
    return Witness(graph.labels(path), m, k)


def _through(graph: StateGraph, state: int, target: int, edges: Edges) -> Witness:
    """A path along `edges` from the initial state to a failed one that takes this transition."""
    before, after = route(INITIAL, state.__eq__, edges), route(target, graph.is_failed, edges)
    assert before is not None and after is not None
    return path_witness(graph, before + after)


def cycle_witness(graph: StateGraph, cycle: Sequence[int]) -> Witness:
    """With a failing path that goes round it once, if the cycle is among live states."""
    if cycle[0] not in graph.onward:
        return Witness(cycle=graph.labels(cycle))
    before = route(INITIAL, set(cycle).__contains__, graph.onward)
    assert before is not None
    start = cycle.index(before[-1])
    turned = [*cycle[start:-1], *cycle[: start + 1]]
    after = route(turned[-1], graph.is_failed, graph.onward)
    assert after is not None
    approach = graph.lifted(before)
    loop = graph.lifted(turned, approach[-1])
    states = [*approach, *loop[1:], *graph.lifted(after, loop[-1])[1:]]
    rounds = (len(loop) - 1) // (len(turned) - 1)
    m, k = _orders(graph, before + turned[1:] * rounds + after[1:])
    return Witness(tuple(map(graph.model.label, states)), m, k, tuple(map(graph.model.label, loop)))


def leading_edges(moment: Solution) -> dict[int, list[int]]:
    """The transitions that make up the leading term of a moment, heaviest first."""
    size = cache(lambda state: tie_break(moment.term(state).coefficient))
    dominant = moment.dominant()
    edges = {state: dominant[state] for state in reached([INITIAL], dominant) if state in dominant}
    for state, targets in edges.items():
        row = moment.equations.rows[state]
        targets.sort(key=lambda t: -tie_break(row[t].coefficient) - size(t))
    return edges


def moment_witness(graph: StateGraph, moment: Solution | Divergence) -> Witness:
    """A path of the moment's order. Where no path has it, the critical cycle that lowers the order."""
    if isinstance(moment, Divergence):
        return cycle_witness(graph, moment.cycle)
    edges = leading_edges(moment)
    if path := route(INITIAL, graph.is_failed, edges):
        return path_witness(graph, path)
    cycle = next((cycle for cycle in moment.critical if cycle[0] in edges), None) or find_cycle(edges)
    assert cycle is not None
    return cycle_witness(graph, cycle)


def rare_leader(graph: StateGraph, moment: Solution) -> Witness | None:
    """Part of the moment's leading term that is rare under the scheme, if any part is."""
    edges = leading_edges(moment)
    can_fail = graph.leading_to_failure(edges)
    rare = [
        (graph.step(s, t)[1].order, s, t) for s in edges for t in edges[s] if graph.step(s, t)[1].order > 0
    ]
    if on_paths := [step for step in rare if step[2] in can_fail]:
        _, state, target = max(on_paths, key=lambda step: step[0])
        return _through(graph, state, target, edges)
    trapped = find_cycle({state: targets for state, targets in edges.items() if state not in can_fail})
    return cycle_witness(graph, trapped) if trapped else None


def dropped_path(model: StateGraph, graph: StateGraph) -> Witness | None:
    """A failing path of the model that the scheme never draws."""
    for state, targets in model.onward.items():
        for target in targets:
            if not graph.step(state, target)[1]:
                return _through(graph, state, target, model.onward)
    return None


def step_witness(graph: StateGraph, step: StepMoment) -> Witness:
    """A whole replication through the transition that contributes most to a central moment."""
    backwards = route(step.state, INITIAL.__eq__, step.arrival.dominant())
    before = backwards[::-1] if backwards else route(INITIAL, step.state.__eq__, graph.onward)
    if step.target != INITIAL and (step.target in graph.onward or graph.is_failed(step.target)):
        after = route(step.target, graph.is_failed, graph.onward)
    else:
        after = route(step.target, INITIAL.__eq__, graph.drawn)
    assert before is not None and after is not None
    return path_witness(graph, before + after)

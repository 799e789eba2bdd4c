"""What the path conditions of Nakayama (1996) and Tuffin (1999, 2004) assume.

No verdict depends on these, except that the two well-estimated properties are defined only without
cycles of order 0. They tell a reader whether the papers' theorems apply as printed.
"""

from __future__ import annotations

from collections.abc import Callable

from asymptotics.algebra.terms import Order
from asymptotics.linear.equations import reached, reversed_edges
from asymptotics.linear.shortest_paths import find_cycle
from asymptotics.markov.analysis import Analysis
from asymptotics.statespace.graph import INITIAL, StateGraph
from asymptotics.structure.distance import failure_bound
from asymptotics.verdicts import Hypothesis


def likely_cycle(graph: StateGraph) -> list[int] | None:
    """A cycle of order 0 among the up states other than the initial one."""
    others = [state for state in graph.rows if state != INITIAL]
    return find_cycle({s: [target for target, p, _ in graph.steps(s) if p.order == 0] for s in others})


def check_hypotheses(analysis: Analysis) -> tuple[Hypothesis, ...]:
    graph = analysis.graph
    found = _on_the_graph(graph) if graph.is_complete else _from_the_rules(analysis)
    return tuple(
        Hypothesis(name, STATEMENTS[name], not found.get(name), found.get(name) or "") for name in STATEMENTS
    )


def _on_the_graph(graph: StateGraph) -> dict[str, str | None]:
    """A counterexample to each hypothesis that has one."""
    cycle = likely_cycle(graph)
    return {
        "irreducible": _cannot_return(graph),
        "repair_everywhere": _without_repair(graph),
        "no_likely_cycle": f"the cycle {' → '.join(graph.labels(cycle))} has order 0" if cycle else None,
        "direct_failure_is_rare": _direct_failure(graph),
        "class_H": _outside_class(graph, lambda state, is_failure: 0),
        "class_I": _outside_class(graph, lambda state, is_failure: int(is_failure and state != INITIAL)),
    }


def _from_the_rules(analysis: Analysis) -> dict[str, str | None]:
    """A model that is searched is highly reliable, which settles the hypotheses on repairs and cycles."""
    structure = analysis.space.structure
    assert structure is not None
    found = {"direct_failure_is_rare": _direct_failure(analysis.graph)}
    unproved = "it could not be established for the states that were not listed"
    if not failure_bound(structure, structure.unit_costs(lambda order: order)).is_monotone:
        found["irreducible"] = unproved
    orders = {
        f.order: analysis.scheme.largest_order(f.order, structure.least_order) for f in structure.failures
    }
    for name, gain in (("class_H", 0), ("class_I", 1)):
        if any(sampled is None or sampled > order - gain for order, sampled in orders.items()):
            found[name] = unproved
    return found


STATEMENTS = {
    "irreducible": "every up state can return to the initial state",
    "repair_everywhere": "every up state but the initial one has a repair of order 0",
    "no_likely_cycle": "no cycle among the other up states has order 0",
    "direct_failure_is_rare": "a direct step from the initial state to failure is rare",
    "class_H": "class H: the scheme makes no transition rarer (b′ ≤ b)",
    "class_I": "class I: also b′ ≤ b − 1 for failures outside the initial state",
}


def _cannot_return(graph: StateGraph) -> str | None:
    can_return = reached([INITIAL], reversed_edges(graph.targets))
    return next(
        (f"{graph.label(s)} cannot, except by failing" for s in graph.rows if s not in can_return), None
    )


def _without_repair(graph: StateGraph) -> str | None:
    for state, row in graph.rows.items():
        repairs = (p for t, p in zip(row.transitions, row.original, strict=True) if not t.is_failure)
        if state != INITIAL and not any(p.order == 0 for p in repairs):
            return f"{graph.label(state)} has none"
    return None


def _direct_failure(graph: StateGraph) -> str | None:
    likely = (target for target, p, _ in graph.steps(INITIAL) if p.order == 0 and graph.is_failed(target))
    return next((f"the step to {graph.label(target)} has order 0" for target in likely), None)


def _outside_class(graph: StateGraph, gain: Callable[[int, bool], Order]) -> str | None:
    """The first transition whose order the scheme does not lower by `gain`."""
    for state, row in graph.rows.items():
        for (target, p, sampled), transition in zip(graph.steps(state), row.transitions, strict=True):
            if not sampled or sampled.order > p.order - gain(state, transition.is_failure):
                found = f"has b = {p.order} and b′ = {sampled.order}" if sampled else "is never drawn"
                return f"{' → '.join(graph.labels([state, target]))} {found}"
    return None

"""All minimum cuts at once, without listing them.

Theorem (Picard and Queyranne, 1980). Given a maximum flow, a set of nodes that holds the source and
no sink is one side of a minimum cut exactly when no spare capacity leaves it.

So each strongly connected class of the residual graph lies wholly on one side, and a sum over the
minimum cuts is a sum over the sides of those classes, with one factor for each link between two.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from asymptotics.algebra.coefficients import ONE, ZERO, Coefficient
from asymptotics.linear.shortest_paths import components
from asymptotics.network.flows import MaximumFlow
from asymptotics.network.graph import Graph
from asymptotics.network.limits import Budget

#: The classes that are always on the source's side and never on it. The others are numbered from 2.
_INSIDE, _OUTSIDE = 0, 1


class Crossing(NamedTuple):
    """A link between two classes. If its capacity is positive, `head` is inside only when `tail` is."""

    link: int
    tail: int
    head: int


def cut_families(
    graph: Graph, capacities: Mapping[int, int], least: int, budget: Budget
) -> Iterator[list[Crossing]]:
    """The links that can lie in a cut of capacity `least`, the minimum, for each flow that has one."""
    flow = MaximumFlow(graph, capacities)
    for source, value in flow.stages():
        if value == least:
            classes = _classes(flow, source, budget)
            yield [
                Crossing(link, own, classes.get(other, _OUTSIDE))
                for node, own in classes.items()
                for link, other in graph.neighbours[node]
                if classes.get(other) != own and not flow.spare[node][other]
            ]


def _classes(flow: MaximumFlow, source: int, budget: Budget) -> dict[int, int]:
    """The class of each node that can be on the source's side. That side is connected, so grow it."""
    inside = flow.explore(source)[0]
    found, queue, outside = set(inside), list(inside), set(flow.sinks & flow.spare[source].keys())
    for node in queue:
        budget.spend(1)
        for other in flow.spare[node]:
            if other not in found:
                enclosed = _enclosed(flow, other, found, outside, budget)
                found.update(enclosed)
                queue += enclosed
    classes = dict.fromkeys(inside, _INSIDE)
    arcs = {node: [b for b, spare in flow.spare[node].items() if spare] for node in queue[len(inside) :]}
    for number, members in enumerate(components(arcs), 2):
        classes.update(dict.fromkeys(members, number))
    return classes


def _enclosed(flow: MaximumFlow, start: int, found: set[int], outside: set[int], budget: Budget) -> list[int]:
    """The new nodes that `start` reaches; or none if it reaches a sink, which `outside` remembers."""
    came_from, queue = {start: start}, [start]
    for node in queue:
        budget.spend(1)
        if node in outside or node in flow.sinks:
            while node != start:
                node = came_from[node]
                outside.add(node)
            return []
        for other, spare in flow.spare[node].items():
            if spare and other not in came_from and other not in found:
                came_from[other] = node
                queue.append(other)
    return queue


def sum_over_cuts(family: list[Crossing], weights: Mapping[int, Coefficient], budget: Budget) -> Coefficient:
    """The sum over a family's cuts of the product of their links' weights. Capacities must be positive.

    Classes are placed one at a time. Partial sums are kept by the set of placed classes that are
    inside and still have a link to an unplaced one.
    """
    touching: dict[int, list[Crossing]] = defaultdict(list)
    fixed = ONE
    for crossing in family:
        touching[crossing.tail].append(crossing)
        touching[crossing.head].append(crossing)
        if (crossing.tail, crossing.head) == (_INSIDE, _OUTSIDE):
            fixed = fixed * weights[crossing.link]
    placed = {_INSIDE, _OUTSIDE}
    unplaced_links = {own: len(crossings) for own, crossings in touching.items()}
    sums = {frozenset({_INSIDE}): fixed}
    for own in _sweep(touching):
        placed.add(own)
        due = [crossing for crossing in touching[own] if {crossing.tail, crossing.head} <= placed]
        ends = [end for crossing in due for end in (crossing.tail, crossing.head) if end != _INSIDE]
        for end in ends:
            unplaced_links[end] -= 1
        finished = {end for end in ends if not unplaced_links[end]}
        budget.spend(len(sums) * (2 + len(due)))
        following: dict[frozenset[int], Coefficient] = {}
        for before, value in sums.items():
            for inside in (before, before | {own}):
                if not any(head in inside and tail not in inside for _, tail, head in due):
                    product, key = value, inside - finished
                    for link, tail, head in due:
                        if tail in inside and head not in inside:
                            product = product * weights[link]
                    following[key] = following.get(key, ZERO) + product
        sums = following
    return sum(sums.values(), ZERO)


def _sweep(touching: Mapping[int, list[Crossing]]) -> Iterator[int]:
    """The free classes, breadth first, finishing each connected group before the next."""
    seen = {_INSIDE, _OUTSIDE}
    for start in touching:
        queue = [] if start in seen else [start]
        seen.add(start)
        for own in queue:
            yield own
            for _, tail, head in touching[own]:
                queue += {tail, head} - seen
                seen |= {tail, head}

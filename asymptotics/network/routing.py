"""Quick ways to find link-disjoint paths or trees. None of them proves that its result is the best.

A *level* is a graph of the links whose order is at least some value, so that any path or tree in it
has at least that order. Levels come highest first, and each holds the ones before it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple, TypeAlias

from asymptotics.errors import LimitError
from asymptotics.network import limits
from asymptotics.network.flows import connectivity
from asymptotics.network.graph import Graph

#: The links of a path, or of a tree that spans the terminals.
Tree: TypeAlias = tuple[int, ...]

_ROUNDS = 30


class OrderLevel(NamedTuple):
    #: The least order of its links, over the common denominator.
    order: int
    graph: Graph
    #: An upper bound on the number of disjoint trees in it.
    room: int


def tree_within(graph: Graph) -> Tree:
    """A tree that spans the terminals and has only terminals as leaves. The graph must join them."""
    return _cheapest_tree(graph, lambda link: 1.0)


def paths_of_flow(graph: Graph, arcs: Sequence[tuple[int, int]]) -> list[Tree]:
    """Split a flow of one unit on each (link, tail) into simple paths from the first terminal."""
    source, sink = graph.terminals
    leaving: dict[int, list[int]] = {node: [] for node in graph.neighbours}
    for link, tail in arcs:
        leaving[tail].append(link)
    count = len(leaving[source]) - sum(source in graph.ends[link] and tail != source for link, tail in arcs)
    paths = []
    for _ in range(count):
        node, walk = source, []
        while node != sink:
            walk.append(leaving[node].pop())
            node = sum(graph.ends[walk[-1]]) - node
        paths.append(tree_within(graph.only(walk)))
    return paths


def by_flows(levels: Sequence[OrderLevel], costs: Mapping[int, float]) -> list[Tree]:
    """For two terminals: at each level, a cheapest maximum flow through the links still free."""
    import networkx

    paths: list[Tree] = []
    for level in levels:
        used = {link for path in paths for link in path}
        free = level.graph.only(link for link in level.graph.ends if link not in used)
        if len(paths) < level.room and (count := connectivity(free)):
            directed = networkx.MultiDiGraph()
            for link, (a, b) in free.ends.items():
                weight = 1 + round(1e6 * costs[link])
                directed.add_edge(a, b, link, capacity=1, weight=weight)
                directed.add_edge(b, a, link, capacity=1, weight=weight)
            networkx.set_node_attributes(
                directed, dict(zip(free.terminals, (-count, count), strict=True)), "demand"
            )
            flow = networkx.network_simplex(directed)[1]
            paths += paths_of_flow(free, [(link, a) for a, b, link in directed.edges if flow[a][b][link]])
    return paths


def by_negotiation(
    levels: Sequence[OrderLevel], costs: Mapping[int, float], start: Sequence[Tree] = ()
) -> list[Tree]:
    """Add trees to `start` one at a time, rerouting the added ones while they share links."""
    budget = limits.Budget(limits.ROUTING_STEPS, "routing the trees")
    taken = {link for tree in start for link in tree}
    graphs: list[Graph] = []
    trees: list[Tree] = []
    try:
        for level in levels:
            free = level.graph.only(link for link in level.graph.ends if link not in taken)
            while len(start) + len(trees) < level.room and free.joins_terminals:
                settled = _negotiate([*graphs, free], [*trees, ()], costs, budget)
                if settled is None:
                    break
                graphs, trees = [*graphs, free], settled
    except LimitError:
        pass  # The trees settled so far are disjoint, and the caller knows that they may not be the best.
    return [*start, *trees]


def _negotiate(
    graphs: list[Graph], trees: list[Tree], costs: Mapping[int, float], budget: limits.Budget
) -> list[Tree] | None:
    """A link costs more for each other tree on it, and for each round in which it was fought over."""
    users = Counter(link for tree in trees for link in tree)
    disputes: Counter[int] = Counter()

    def price(link: int) -> float:
        return (costs[link] + disputes.get(link, 0)) * (1 + users.get(link, 0)) + 4 * users.get(link, 0)

    for _ in range(_ROUNDS):
        for index in reversed(range(len(trees))):
            if not trees[index] or any(users[link] > 1 for link in trees[index]):
                budget.spend(2 * len(graphs[index].ends))
                users.subtract(trees[index])
                trees[index] = _cheapest_tree(graphs[index], price)
                users.update(trees[index])
        shared = [link for link, count in users.items() if count > 1]
        if not shared:
            return trees
        disputes.update(shared)
    return None


def _cheapest_tree(graph: Graph, price: Callable[[int], float]) -> Tree:
    """Grow a tree by the cheapest path to the nearest terminal not yet on it, again and again."""
    root, missing = graph.terminals[0], set(graph.terminals[1:])
    distance, heap, on_tree = {root: 0.0}, [(0.0, root)], {root}
    came_from: dict[int, tuple[int, int]] = {}
    tree: list[int] = []
    while missing:
        length, node = heappop(heap)
        if node in missing:
            missing.remove(node)
            while node not in on_tree:
                on_tree.add(node)
                distance[node] = 0.0
                heappush(heap, (0.0, node))
                link, node = came_from[node]
                tree.append(link)
        elif length == distance[node]:
            for link, other in graph.neighbours[node]:
                if (longer := length + price(link)) < distance.get(other, inf):
                    distance[other], came_from[other] = longer, (link, node)
                    heappush(heap, (longer, other))
    return tuple(tree)

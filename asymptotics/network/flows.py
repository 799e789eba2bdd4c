"""Minimum cuts between any number of terminals, by maximum flows in whole numbers of any size.

Number the terminals. Every cut has a first terminal that it parts from terminal 0, so it parts that
one from all before it. One flow for each terminal, into all the earlier ones, therefore meets every
cut exactly once. Terminals are taken outwards and the flow is kept from one to the next, where
it only circulates; so most searches stay local, even when every node is a terminal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from asymptotics.network.graph import Graph


class MaximumFlow:
    """Dinic's algorithm on an undirected graph that joins its terminals."""

    def __init__(self, graph: Graph, capacities: Mapping[int, int]) -> None:
        self.sinks: set[int] = set()
        #: What more can be sent from a node to each neighbour.
        self.spare: dict[int, dict[int, int]] = {node: {} for node in graph.neighbours}
        for link, (a, b) in graph.ends.items():
            self.spare[a][b] = self.spare[b][a] = self.spare[a].get(b, 0) + capacities[link]
        terminals = set(graph.terminals)
        self._terminals = [node for node in graph.outwards() if node in terminals]

    def stages(self) -> Iterator[tuple[int, int]]:
        """Each terminal whose cut from the sinks is the least so far, with that cut's capacity.

        While the caller holds one, the flow from that terminal is a maximum flow.
        """
        least = None
        for sink, source in pairwise(self._terminals):
            self.sinks.add(sink)
            value = 0
            while least is None or value <= least:
                levels, arrived = self.explore(source)
                if arrived is None:
                    least = value
                    yield source, value
                    break
                value += self._saturate(source, levels)

    def explore(self, source: int) -> tuple[dict[int, int], int | None]:
        """Distances along spare capacity as far as the nearest sink, and that sink if there is one."""
        levels, queue = {source: 0}, [source]
        for node in queue:
            if node in self.sinks:
                return levels, node
            for other, spare in self.spare[node].items():
                if spare and other not in levels:
                    levels[other] = levels[node] + 1
                    queue.append(other)
        return levels, None

    def _saturate(self, source: int, levels: dict[int, int]) -> int:
        """Send flow until no route that climbs the levels is left."""
        spare, sent, route = self.spare, 0, [source]
        untried: dict[int, list[int]] = {}
        while route:
            node = route[-1]
            if node in self.sinks:
                hops = list(pairwise(route))
                amount = min(spare[a][b] for a, b in hops)
                for a, b in hops:
                    spare[a][b] -= amount
                    spare[b][a] += amount
                sent, route = sent + amount, [source]
                continue
            if node not in untried:
                untried[node] = [other for other in spare[node] if levels.get(other) == levels[node] + 1]
            ahead = untried[node]
            while ahead and not (spare[node][ahead[-1]] and ahead[-1] in levels):
                ahead.pop()
            if ahead:
                route.append(ahead[-1])
            else:
                del levels[route.pop()]
        return sent


def minimum_cut(graph: Graph, capacities: Mapping[int, int]) -> tuple[int, tuple[int, ...]]:
    """The least capacity that parts two terminals, and a cut of that capacity with no link to spare."""
    if not graph.joins_terminals:
        return 0, ()
    flow = MaximumFlow(graph, capacities)
    least, side = None, {}
    for source, value in flow.stages():
        if least is None or value < least:
            least, side = value, flow.explore(source)[0]
    assert least is not None, "a cut needs two terminals"
    return least, graph.boundary(graph.search(graph.terminals[0], avoiding=side))


def connectivity(graph: Graph) -> int:
    """The fewest links that part two terminals."""
    return minimum_cut(graph, dict.fromkeys(graph.ends, 1))[0]

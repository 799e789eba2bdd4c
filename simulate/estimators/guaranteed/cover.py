"""Events, each of known probability, one of which holds whenever a network fails.

An *event* is that several paths with no common link are all down, so its probability is a product. If the
paths join two nodes, it holds whenever those are disconnected. Take a tree of such pairs that spans the
terminals: if they are disconnected, so is one pair. A pair may be two terminals, or the ends of one link on a
route between them. Those have short paths round them, whose chance stays near that of the cuts in a large
network too. Disjoint trees that span all the terminals are a cover by themselves.

The searches here are heuristic. They decide how close the sum of the chances is to γ, and nothing else.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from heapq import heappop, heappush
from math import inf, prod
from typing import NamedTuple

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network.disjoint_paths import chosen_packing, first_failures
from asymptotics.network.graph import Graph
from asymptotics.network.limits import Budget
from asymptotics.network.probabilities import Chances, uncertain_at

#: Links that all the searches may look at.
_WORK = 10_000_000
#: A search for a further path gives up after this many nodes, times the square of the route's length.
_REACH = 200
_SHORTEST = 1e-300


class Event(NamedTuple):
    #: With none, the event is certain.
    paths: tuple[tuple[int, ...], ...]
    chance: Wide


def cover(network: Network, chances: Sequence[Chances[Wide]]) -> list[Event]:
    """Likeliest first. It is empty if the network cannot fail."""
    graph = uncertain_at(network, chances)
    if not graph.joins_terminals:
        return [Event((), Wide(1))]
    if len(graph.terminals) == 1:
        return []
    covers = [[_event(chosen_packing(network).paths, chances)]]
    with suppress(LimitError):
        covers.append(_Search(graph, chances).cover())
    return sorted((event for event in min(covers, key=total) if event.chance), key=lambda e: -e.chance)


def total(events: Sequence[Event]) -> Wide:
    return mpmath.fsum(event.chance for event in events)


def _event(paths: Sequence[Sequence[int]], chances: Sequence[Chances[Wide]]) -> Event:
    downs = (mpmath.fsum(first_failures(path, chances)) for path in paths)
    return Event(tuple(map(tuple, paths)), prod(downs, start=Wide(1)))


class _Search:
    def __init__(self, graph: Graph, chances: Sequence[Chances[Wide]]) -> None:
        self._graph, self._chances, self._budget = graph, chances, Budget(_WORK, "the cover")
        self._events: dict[frozenset[int], Event] = {}
        self._downs = _relative({link: chances[link].down for link in graph.ends})
        self._shortest = min(self._downs.values())
        # The ends of a link are at least as likely to be parted as either is to lose all its links.
        alone = {node: prod(chances[link].down for link, _ in own) for node, own in graph.neighbours.items()}
        self._partings = _relative({link: max(alone[a], alone[b]) for link, (a, b) in graph.ends.items()})

    def cover(self) -> list[Event]:
        """Each terminal is joined to an earlier one, directly or link by link."""
        terminals = set(self._graph.terminals)
        first, *others = (node for node in self._graph.outwards() if node in terminals)
        joined = {first}
        events: dict[object, Event] = {}
        for terminal in others:
            found = self._route(terminal, joined, self._partings, (), inf, 0.0)
            assert found is not None
            end, route = found
            direct = self._parted(terminal, end, len(route))
            by_links = [self._parted(*self._graph.ends[link], 1) for link in route]
            by_links = [event for event in by_links if event.paths not in events]
            events |= {event.paths: event for event in min([direct], by_links, key=total)}
            joined.add(terminal)
        return list(events.values())

    def _parted(self, one: int, other: int, distance: int) -> Event:
        """The most reliable path between two nodes, then the most reliable in what is left, and so on."""
        if (pair := frozenset((one, other))) not in self._events:
            paths: list[list[int]] = []
            used: set[int] = set()
            most = min(len(self._graph.neighbours[node]) for node in pair)
            while len(paths) < most and (
                found := self._route(one, {other}, self._downs, used, _REACH * distance**2, self._shortest)
            ):
                paths.append(found[1])
                used.update(found[1])
            self._events[pair] = _event(paths, self._chances)
        return self._events[pair]

    def _route(
        self,
        start: int,
        goals: Container[int],
        lengths: Mapping[int, float],
        avoided: Container[int],
        most_nodes: float,
        shortest: float,
    ) -> tuple[int, list[int]] | None:
        """The nearest goal and the links to it, by Dijkstra's search. No length is below `shortest`."""
        reached = {start: (0.0, -1, start)}
        waiting, nearest, goal, searched = [(0.0, 0, start)], inf, None, 0
        while waiting and searched < most_nodes and waiting[0][0] + shortest < nearest:
            distance, hops, node = heappop(waiting)
            if distance > reached[node][0]:
                continue
            searched += 1
            self._budget.spend(len(self._graph.neighbours[node]))
            for link, other in self._graph.neighbours[node]:
                further = distance + lengths[link]
                if link not in avoided and further < min(nearest, reached.get(other, (inf,))[0]):
                    reached[other] = further, link, node
                    if other in goals:
                        nearest, goal = further, other
                    else:
                        heappush(waiting, (further, hops + 1, other))
        if goal is None:
            return None
        links, node = [], goal
        while node != start:
            _, link, node = reached[node]
            links.append(link)
        return goal, links


def _relative(chances: Mapping[int, Wide]) -> dict[int, float]:
    largest = max(chances.values())
    return {link: max(float(chance / largest), _SHORTEST) for link, chance in chances.items()}

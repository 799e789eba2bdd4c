"""The shape of a network without its probabilities: a multigraph whose links keep their numbers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from asymptotics.models.network import Network

_FEW_TERMINALS = 128


@dataclass(frozen=True, eq=False)
class Graph:
    #: The two ends of each link, which differ: a self-loop joins nothing.
    ends: Mapping[int, tuple[int, int]]
    #: Without repeats, so possibly just one.
    terminals: tuple[int, ...]

    @staticmethod
    def of(network: Network) -> Graph:
        ends = {index: link.ends for index, link in enumerate(network.links) if link.ends[0] != link.ends[1]}
        return Graph(ends, tuple(network.terminals))

    @cached_property
    def neighbours(self) -> dict[int, list[tuple[int, int]]]:
        """For each node, its links and their far ends."""
        found: dict[int, list[tuple[int, int]]] = defaultdict(list, {node: [] for node in self.terminals})
        for link, (a, b) in self.ends.items():
            found[a].append((link, b))
            found[b].append((link, a))
        return dict(found)

    def only(self, links: Iterable[int]) -> Graph:
        return Graph({link: self.ends[link] for link in links}, self.terminals)

    def contracted(self, links: Iterable[int]) -> Graph:
        """The graph in which `links` always work, so that their ends are one node."""
        merged = self.only(links)
        leader: dict[int, int] = {}
        for node in merged.neighbours:
            if node not in leader:
                leader.update(dict.fromkeys(merged.search(node), node))
        ends = {link: (leader.get(a, a), leader.get(b, b)) for link, (a, b) in self.ends.items()}
        terminals = tuple(dict.fromkeys(leader[node] for node in self.terminals))
        return Graph({link: (a, b) for link, (a, b) in ends.items() if a != b}, terminals)

    def search(self, start: int, avoiding: Container[int] = ()) -> dict[int, tuple[int, int] | None]:
        """The nodes that `start` reaches, nearest first, each with the link and node that led to it."""
        came_from: dict[int, tuple[int, int] | None] = {start: None}
        queue = [start]
        for node in queue:
            for link, other in self.neighbours[node]:
                if other not in came_from and other not in avoiding:
                    came_from[other] = link, node
                    queue.append(other)
        return came_from

    def outwards(self) -> list[int]:
        """The nodes that the first terminal reaches, each next to an earlier one: the order for flows.

        With few terminals it is nearest first. With many it is depth first, so that one terminal's flow
        mostly serves the next; otherwise each would send its own round every long ring.
        """
        if len(self.terminals) <= _FEW_TERMINALS:
            return list(self.search(self.terminals[0]))
        met: dict[int, None] = {}
        stack = [self.terminals[0]]
        while stack:
            if (node := stack.pop()) not in met:
                met[node] = None
                stack += [other for _, other in reversed(self.neighbours[node]) if other not in met]
        return list(met)

    @property
    def joins_terminals(self) -> bool:
        return self.search(self.terminals[0]).keys() >= set(self.terminals)

    def boundary(self, side: Container[int]) -> tuple[int, ...]:
        return tuple(link for link, (a, b) in self.ends.items() if (a in side) != (b in side))

    def relevant(self) -> Graph:
        """Only the links on a simple path between two terminals: no other link can matter.

        Those are the links on a cycle through an extra node that is joined to every terminal.
        """
        import networkx

        hub = -1
        simple = networkx.Graph([*self.ends.values(), *((hub, node) for node in self.terminals)])
        blocks = [block for block in networkx.biconnected_components(simple) if hub in block]
        kept = set().union(*blocks)
        return self.only(link for link, (a, b) in self.ends.items() if a in kept and b in kept)

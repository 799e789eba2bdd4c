"""The lightest cut between terminals, on flat arrays.

The analyzer runs these functions on lists, and the simulator compiles the same source for its kernels.
So the two break every tie alike, and a variance that is proved is that of the recursion that runs.

The method is that of `flows`, with shortest augmenting paths. Link i is the two arcs 2i and 2i + 1, and
arc a leaves the node `ends[a]`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

#: Whole numbers: a list in the analyzer, an array in a kernel.
Row: TypeAlias = Any

#: The weight of a link that is known to work, and to have failed. All others add up to less than `UP`.
UP, DOWN = 2**60, 0
#: The size of the cut when the terminals cannot be parted. It is 0 when they already are.
NO_CUT = -1


class CutWorkspace(NamedTuple):
    """A graph, and room to work in it. Node v has the arcs `arcs[first[v]:first[v + 1]]`."""

    ends: Row
    is_terminal: Row
    first: Row
    arcs: Row
    spare: Row
    #: For each node: the last search that met it, the arc it came by, and whether it is a sink or cut off.
    met: Row
    via: Row
    is_sink: Row
    side: Row
    queue: Row
    #: The links of the last cut found.
    cut: Row


def new_search(
    ends: Sequence[int], is_terminal: Sequence[int], row: Callable[[Sequence[int]], Row] = list
) -> CutWorkspace:
    arcs, nodes = len(ends), len(is_terminal)
    sizes = (nodes + 1, arcs, arcs, nodes, nodes, nodes, nodes, nodes, arcs // 2)
    return CutWorkspace(row(ends), row(is_terminal), *(row([0] * size) for size in sizes))


def index_arcs(search: CutWorkspace, links: int) -> None:
    """Make `first` and `arcs` describe the first so many links."""
    first, ends = search.first, search.ends
    for node in range(len(first)):
        first[node] = 0
    for arc in range(2 * links):
        first[ends[arc]] += 1
    for node in range(1, len(first)):
        first[node] += first[node - 1]
    for arc in range(2 * links - 1, -1, -1):
        first[ends[arc]] -= 1
        search.arcs[first[ends[arc]]] = arc


def lightest_cut(search: CutWorkspace, weights: Row, links: int) -> int:
    """Put in `search.cut` the links, other than failed ones, of a cut of least weight; return how many."""
    nodes, ends = len(search.met), search.ends
    for link in range(links):
        search.spare[2 * link] = search.spare[2 * link + 1] = weights[link]
    for node in range(nodes):
        search.met[node] = search.is_sink[node] = search.side[node] = 0
    least, mark, best = UP, 0, 0
    has_sink = False
    for source in range(nodes):
        if search.is_terminal[source]:
            flow = 0
            while has_sink and flow < least:
                mark += 1
                sink, reached = nearest_sink(search, source, mark)
                if sink < 0:
                    least, best = flow, mark
                    for place in range(reached):
                        search.side[search.queue[place]] = mark
                else:
                    flow += augment(search, source, sink, least - flow)
            search.is_sink[source] = 1
            has_sink = True
    if least == UP:
        return NO_CUT
    size = 0
    for link in range(links):
        crosses = (search.side[ends[2 * link]] == best) != (search.side[ends[2 * link + 1]] == best)
        if crosses and weights[link] != DOWN:
            search.cut[size] = link
            size += 1
    return size


def nearest_sink(search: CutWorkspace, source: int, mark: int) -> tuple[int, int]:
    """A sink that spare capacity leads to, or −1; and how many nodes of `queue` were reached."""
    ends, _, first, arcs, spare, met, via, is_sink, _, queue, _ = search
    queue[0], met[source] = source, mark
    done, reached = 0, 1
    while done < reached:
        node = queue[done]
        done += 1
        for place in range(first[node], first[node + 1]):
            arc = arcs[place]
            other = ends[arc ^ 1]
            if met[other] != mark and spare[arc]:
                met[other], via[other] = mark, arc
                if is_sink[other]:
                    return other, reached
                queue[reached] = other
                reached += 1
    return -1, reached


def augment(search: CutWorkspace, source: int, sink: int, amount: int) -> int:
    """Send up to `amount` along the route just found, and return what was sent."""
    node = sink
    while node != source:
        amount = min(amount, search.spare[search.via[node]])
        node = search.ends[search.via[node]]
    node = sink
    while node != source:
        arc = search.via[node]
        search.spare[arc] -= amount
        search.spare[arc ^ 1] += amount
        node = search.ends[arc]
    return amount


def contract(search: CutWorkspace, links: int, link: int) -> None:
    """Make a link's ends one node. The arcs must then be indexed again."""
    ends, is_terminal = search.ends, search.is_terminal
    kept, gone = min(ends[2 * link], ends[2 * link + 1]), max(ends[2 * link], ends[2 * link + 1])
    for arc in range(2 * links):
        if ends[arc] == gone:
            ends[arc] = kept
    flag = is_terminal[kept] | is_terminal[gone]
    is_terminal[gone] = 0
    is_terminal[kept] = flag

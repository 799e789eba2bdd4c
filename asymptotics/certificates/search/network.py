"""Evidence for a verdict on a network: a cut, flows, and paths or the bottlenecks that limit them."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from asymptotics.certificates.checker.network import network_verdict, packing_bound, terminal_groups, weight
from asymptotics.certificates.evidence import Claim, Flow, NetworkEvidence, Outcome
from asymptotics.models.network import Network
from asymptotics.network import flows
from asymptotics.network.graph import Graph
from asymptotics.network.results import NetworkAnalysis


def network_claim(
    network: Network, method: str, analysis: NetworkAnalysis, name: str, expected: Outcome
) -> Claim | str:
    """A verdict with its evidence, which the checker has passed; or else why there is none."""
    assert analysis.gamma is not None
    order = Fraction(analysis.gamma.order)
    # The analyzer leaves out of its cut the links that never work.
    cut = {*analysis.cut, *(index for index, link in enumerate(network.links) if not link.success)}
    evidence = NetworkEvidence(order, tuple(sorted(cut)), _flows(network, order) if order else ())
    if order and name == "breff" and method == "disjoint-paths":
        if expected == "holds":
            evidence = replace(evidence, paths=tuple(tuple(dict.fromkeys(path)) for path in analysis.paths))
        elif network.paths is None or packing_bound(network, {}) >= order:
            evidence = replace(evidence, bottlenecks=_bottlenecks(network))
    if verdict := network_verdict(network, method, name, evidence):
        return Claim(verdict, evidence)
    return "it took a search to rule out better paths, and no count of links across cuts can replace that"


def _flows(network: Network, order: Fraction) -> tuple[Flow, ...]:
    """Nearest terminals first, so that most flows stay local."""
    graph = Graph.of(network)
    terminals = set(graph.terminals)
    first, *others = (node for node in graph.search(graph.terminals[0]) if node in terminals)
    sinks, found = {first}, []
    for source in others:
        amounts: dict[int, Fraction] = {}
        left = order
        while left:
            hops = _spare_route(network, graph, amounts, source, sinks)
            amount = Fraction(
                min(left, *(weight(network, link) - way * amounts.get(link, 0) for link, way in hops))
            )
            for link, way in hops:
                amounts[link] = amounts.get(link, 0) + way * amount
            left -= amount
        found.append(
            Flow(network.nodes[source], {link: amounts[link] for link in sorted(amounts) if amounts[link]})
        )
        sinks.add(source)
    return tuple(found)


def _spare_route(
    network: Network, graph: Graph, amounts: dict[int, Fraction], source: int, sinks: set[int]
) -> list[tuple[int, int]]:
    """The fewest links with room to spare that lead to a sink, each with its direction."""
    came_by: dict[int, tuple[int, int, int] | None] = {source: None}
    queue = [source]
    for node in queue:
        if node in sinks:
            hops = []
            while step := came_by[node]:
                link, way, node = step
                hops.append((link, way))
            return hops
        for link, other in graph.neighbours[node]:
            way = 1 if graph.ends[link][0] == node else -1
            if other not in came_by and way * amounts.get(link, 0) < weight(network, link):
                came_by[other] = link, way, node
                queue.append(other)
    raise AssertionError("a maximum flow is as large as a minimum cut")


def _bottlenecks(network: Network) -> dict[Fraction, tuple[int, ...]]:
    """At each order, a smallest cut or the links at the terminals, whichever lets fewer paths through."""
    whole = Graph.of(network)
    graph = whole.contracted(link for link in whole.ends if not network.links[link].failure)
    terminals = set(graph.terminals)
    found = {}
    for level in sorted({link.failure.order for link in network.links if link.failure} - {0}):
        part = graph.only(link for link in graph.ends if weight(network, link) >= level)
        size, cut = flows.minimum_cut(part, dict.fromkeys(part.ends, 1))
        stars = {link for link, ends in part.ends.items() if terminals & set(ends)}
        rest = (link for link in whole.ends if weight(network, link) >= level and link not in stars)
        fewer = len(stars) // (terminal_groups(network, rest) - 1) < size
        found[Fraction(level)] = tuple(sorted(stars if fewer else cut))
    return found

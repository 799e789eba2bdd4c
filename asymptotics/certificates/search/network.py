"""Evidence for a verdict on a network: a cut, flows, and paths or the bottlenecks that limit them."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

from asymptotics.certificates.checker.network import network_verdict, packing_bound, terminal_groups, weight
from asymptotics.certificates.evidence import Claim, Flow, NetworkEvidence, Outcome
from asymptotics.models.network import Network
from asymptotics.network import flows
from asymptotics.network.cutting import augment, index_arcs, nearest_sink, new_search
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
    links = range(len(network.links))
    search = new_search([end for link in network.links for end in link.ends], [0] * len(network.nodes))
    index_arcs(search, len(links))
    capacities = [min(weight(network, link), order) for link in links]  # No link need carry more.
    search.spare[::2] = search.spare[1::2] = capacities
    search.is_sink[first], marks, found = 1, count(1), []
    for source in others:
        left: Any = order
        searched: set[int] = set()
        while left:
            sink, reached = nearest_sink(search, source, next(marks))
            assert sink >= 0, "a maximum flow is as large as a minimum cut"
            left -= augment(search, source, sink, left)
            searched.update(search.via[node] // 2 for node in (*search.queue[1:reached], sink))
        amounts = {}
        for link in sorted(searched):
            if amount := capacities[link] - search.spare[2 * link]:
                amounts[link] = Fraction(amount)
                search.spare[2 * link] = search.spare[2 * link + 1] = capacities[link]
        found.append(Flow(network.nodes[source], amounts))
        search.is_sink[source] = 1
    return tuple(found)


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

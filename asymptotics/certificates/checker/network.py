"""Verdicts on a static network (Cancela, Rubino and Tuffin 2005).

A link's weight is the order of its failure probability, and γ has the order r of a lightest cut. So a cut
bounds r from above, and flows within the weights bound it from below. Both estimators score 0 or 1, so bre
holds exactly when r = 0, and so does breff for crude Monte Carlo. With disjoint paths, each of the order of
its lightest link, breff holds exactly when those orders add up to r.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from math import inf

from asymptotics.algebra.terms import Order
from asymptotics.certificates.checker.constants import require_constants
from asymptotics.certificates.evidence import Flow, NetworkEvidence, Outcome, require
from asymptotics.errors import located, quoted
from asymptotics.models.network import Network

PROPERTIES = ("bre", "breff")
METHODS = ("crude", "disjoint-paths")


def network_verdict(network: Network, method: str, name: str, evidence: NetworkEvidence) -> Outcome | None:
    """What the evidence proves, if anything. Raises `RejectionError` if any part of it is wrong."""
    require(method in METHODS, f"the method {quoted(method)} has no certificates")
    require(name in PROPERTIES, "this property has no certificates")
    require_constants(link.failure for link in network.links)
    order = evidence.order
    with located("cut"):
        _check_cut(network, evidence.cut, order)
    if order or evidence.flows:
        with located("flows"):
            _check_flows(network, evidence.flows, order)
    if order == 0 or name == "bre" or method == "crude":
        require(not evidence.paths and not evidence.bottlenecks, "paths and bottlenecks have no bearing here")
        return "fails" if order else "holds"
    if evidence.paths:
        with located("paths"):
            require(not evidence.bottlenecks, "bottlenecks have no bearing beside them")
            return "holds" if packed_order(network, evidence.paths) >= order else None
    with located("bottlenecks"):
        return "fails" if packing_bound(network, evidence.bottlenecks) < order else None


def weight(network: Network, link: int) -> Order | float:
    """inf for a link that never fails."""
    failure = network.links[link].failure
    return failure.order if failure else inf


def terminal_groups(network: Network, links: Iterable[int]) -> int:
    """Into how many groups the terminals fall when only these links work."""
    leaders: dict[int, int] = {}

    def leader(node: int) -> int:
        while node in leaders:
            leaders[node] = leaders.get(leaders[node], leaders[node])
            node = leaders[node]
        return node

    for link in links:
        first, second = map(leader, network.links[link].ends)
        if first != second:
            leaders[first] = second
    return len(set(map(leader, network.terminals)))


def _links(network: Network, links: Collection[int], must_fail: bool = False) -> set[int]:
    for link in links:
        require(0 <= link < len(network.links), f"there is no link {link}")
        require(network.links[link].failure or not must_fail, f"link {link} never fails")
    require(len(set(links)) == len(links), "a link is listed twice")
    return set(links)


def _check_cut(network: Network, cut: tuple[int, ...], order: Fraction) -> None:
    rest = set(range(len(network.links))) - _links(network, cut, must_fail=True)
    require(terminal_groups(network, rest) > 1, "the terminals stay connected without these links")
    found = sum(weight(network, link) for link in cut)
    require(found == order, f"it has order {found}, not {order}")


def _check_flows(network: Network, flows: tuple[Flow, ...], order: Fraction) -> None:
    """Any cut has a first terminal that it parts from all the earlier ones, and carries that one's flow."""
    terminals = {network.nodes[node]: node for node in network.terminals}
    sources = {flow.source for flow in flows}
    complete = sources <= terminals.keys() and len(sources) == len(flows) == len(terminals) - 1
    require(complete, "there must be one from each terminal but one")
    sinks = {node for name, node in terminals.items() if name not in sources}
    for flow in flows:
        sent: dict[int, Fraction] = defaultdict(Fraction)
        for link in _links(network, flow.amounts):
            amount, (first, second) = flow.amounts[link], network.links[link].ends
            require(abs(amount) <= weight(network, link), f"link {link} carries more than its order")
            sent[first] += amount
            sent[second] -= amount
            require(
                max(sent[first].denominator, sent[second].denominator) < 2**4096, "its amounts are too fine"
            )
        source = terminals[flow.source]
        require(sent.pop(source, 0) == order, f"{quoted(flow.source)} does not send {order}")
        for node in sent.keys() - sinks:
            require(not sent[node], f"the flow is not conserved at {quoted(network.nodes[node])}")
        sinks.add(source)


def packed_order(network: Network, paths: tuple[tuple[int, ...], ...]) -> Order | float:
    """The order of the chance that all the paths are down."""
    used: set[int] = set()
    for path in paths:
        fallible = {link for link in _links(network, path) if network.links[link].failure}
        require(terminal_groups(network, path) == 1, "a path does not join the terminals")
        require(fallible and not fallible & used, "two paths share a link that can fail")
        used |= fallible
    if network.paths is not None:
        # The same link, if it never fails, may serve a hop that a path makes twice.
        hops = [{frozenset(network.links[link].ends) for link in path} for path in paths]
        given = [Counter(map(frozenset, pairwise(route))) for route in network.paths]
        require(hops == [set(route) for route in given], "they are not the paths that the model gives")
        for path, route in zip(paths, given, strict=True):
            for link in path:
                route[frozenset(network.links[link].ends)] -= 1 if link in used else len(network.links)
            require(not +route, "they are not the paths that the model gives")
    return sum(min(weight(network, link) for link in path) for path in paths)


def packing_bound(network: Network, bottlenecks: Mapping[Fraction, tuple[int, ...]]) -> Order | float:
    """No disjoint paths that the estimator could take have a larger total order."""
    if network.paths is not None and not bottlenecks:
        best = {hop: max(weight(network, link) for link in links) for hop, links in network.parallel.items()}
        return sum(
            min((best[frozenset(hop)] for hop in pairwise(path)), default=inf) for path in network.paths
        )
    levels = sorted({link.failure.order for link in network.links if link.failure} - {0})
    require(sorted(bottlenecks) == levels, "there must be one for each positive order that a link has")
    bound: Order = 0
    for below, level in pairwise([0, *levels]):
        narrow = _links(network, bottlenecks[Fraction(level)], must_fail=True)
        rest = (link for link in range(len(network.links)) if weight(network, link) >= level)
        groups = terminal_groups(network, (link for link in rest if link not in narrow))
        require(groups > 1, f"links of order {level} or more join the terminals without those listed")
        # A path of this order or more joins the groups, so it takes groups − 1 of the links listed.
        bound += (level - below) * (len(narrow) // (groups - 1))
    return bound

"""The likeliest minimal cuts among those of the least order, likeliest first.

Every other minimal cut lacks some link of the one just found. So the rest are shared out by the first link
that they lack, and each share is searched with one maximum flow (Lawler's method).
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from math import log, prod
from typing import NamedTuple

from asymptotics.algebra.terms import UNIT_TERM, Term
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.cutting import DOWN, NO_CUT, UP, index_arcs, lightest_cut, new_search
from asymptotics.network.graph import Graph
from asymptotics.network.leading import RARITY_UNIT, dominant_cut, rarities
from asymptotics.network.probabilities import uncertain_part

#: A cut that is less likely than the likeliest by this factor is not dominant.
_FAINT = 1000


class Cut(NamedTuple):
    links: tuple[int, ...]
    #: Of their being all down.
    chance: Term


def dominant_cuts(network: Network) -> tuple[list[Cut], bool]:
    """Some cuts, and whether that is all of them. Links that never work are left out of them."""
    graph = uncertain_part(network)
    if len(graph.terminals) == 1 or not graph.joins_terminals:
        return [], True
    cuts: list[Cut] = []
    try:
        for links in _likeliest_first(network, graph.relevant()):
            if len(cuts) == limits.LISTED_CUTS:
                return cuts, False
            cuts.append(_priced(network, links))
    except LimitError:
        first = tuple(link for link in dominant_cut(network)[1] if link in graph.ends) if not cuts else ()
        return cuts or [_priced(network, first)], False
    return cuts, True


def _priced(network: Network, links: tuple[int, ...]) -> Cut:
    return Cut(links, prod((network.links[link].failure.term for link in links), start=UNIT_TERM))


def _likeliest_first(network: Network, graph: Graph) -> Iterator[tuple[int, ...]]:
    number = {node: index for index, node in enumerate(graph.outwards())}
    links, terminals = list(graph.ends), set(graph.terminals)
    # The 1 keeps spare links out of a cut, and is too little to outweigh a rarity.
    scale = len(links) + 1
    weights = [rarity * scale + 1 for rarity in rarities(network, graph).values()]
    if sum(weights) >= UP:
        raise LimitError("the orders of the links are too finely spaced")
    ends = [number[end] for link in links for end in graph.ends[link]]
    search = new_search(ends, [node in terminals for node in number])
    index_arcs(search, len(links))
    budget = limits.Budget(limits.LISTING_LINKS, "listing the dominant cuts")
    waiting: list[tuple[int, tuple[int, ...], tuple[int, ...], tuple[int, ...]]] = []

    def offer(down: tuple[int, ...], up: tuple[int, ...]) -> None:
        budget.spend(len(links) + 20)
        decided = weights[:]
        for place in (*down, *up):
            decided[place] = DOWN if place in down else UP
        if (size := lightest_cut(search, decided, len(links))) != NO_CUT:
            rest = tuple(search.cut[:size])
            heappush(waiting, (sum(weights[place] for place in (*down, *rest)), rest, down, up))

    offer((), ())
    faintest, order = waiting[0][0] + log(_FAINT) * RARITY_UNIT * scale, None
    while waiting and waiting[0][0] <= faintest:
        _, rest, down, up = heappop(waiting)
        cut = tuple(sorted(links[place] for place in (*down, *rest)))
        orders = [network.links[link].failure.order for link in cut]
        order = sum(orders) if order is None else order
        if sum(orders) > order:
            return
        # Only a link of order 0 can be spare in a cut of the least order.
        doubtful = [links[place] for place in down if not network.links[links[place]].failure.order]
        budget.spend(len(doubtful) * len(links))
        if all(graph.only(graph.ends.keys() - set(cut) | {link}).joins_terminals for link in doubtful):
            yield cut
        for position, place in enumerate(rest):
            offer((*down, *rest[:position]), (*up, place))

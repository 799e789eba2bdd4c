"""The leading term of the second moment of `rvr` or `rvr-path`, without following every branch.

Suppose that the steps down to a state have ∏ w·b of order k, and that its least cut has order c. A score
from that state has mean Θ(ε^c) and is at most 1, so the state adds to E[Z²] at least Θ(ε^(k + 2c)) and at
most Θ(ε^(k + c)). A state whose upper bound is below another's lower bound cannot change the leading
term, and is left out.
"""

from __future__ import annotations

from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.terms import UNIT_TERM, Order, Term
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.cutting import UP
from asymptotics.network.moments import raw_moments
from asymptotics.network.probabilities import Chances, leading_chances, uncertain_part, whole_orders
from asymptotics.network.recursions import Branch, RecursionStep, State, cut_of, rvr_step
from asymptotics.network.reduced import nominal_weights, reduced, reduced_in_limit


@dataclass(frozen=True, slots=True)
class _Blamed:
    """A leading term, and the links that are down in one outcome of that order."""

    term: Term
    links: frozenset[int] = frozenset()

    def __add__(self, other: _Blamed) -> _Blamed:
        return _Blamed(self.term + other.term, (self if self.term.order <= other.term.order else other).links)

    def __mul__(self, other: _Blamed) -> _Blamed:
        return _Blamed(self.term * other.term, self.links | other.links)

    def __truediv__(self, other: _Blamed) -> _Blamed:
        return _Blamed(self.term / other.term, self.links)


class SecondMoment(NamedTuple):
    #: The order of E[Z²] is between these.
    least: Order
    most: Order
    #: Its leading term, if the search ended.
    term: Term | None
    #: Failed links that disconnect the terminals and show that the order is at most `most`, if below 2r.
    links: frozenset[int]


class _Open(NamedTuple):
    rank: tuple[bool, Order, int]
    #: The orders k + c and k, and the links that have failed on the way.
    least: Order
    reach: Order
    failed: frozenset[int]
    state: State
    #: The branch that leads here, and the list to put it in.
    branch: Branch
    siblings: list[Branch]


class SecondMomentSearch:
    """For a network that keeps links after its reductions, and whose γ has the order given."""

    def __init__(self, network: Network, order: Order, with_path: bool) -> None:
        graph, self._one = uncertain_part(network), _Blamed(UNIT_TERM)
        chances = {
            link: Chances(_Blamed(down, frozenset({link})), _Blamed(up))
            for link, (down, up) in leading_chances(network, graph).items()
        }
        start, weights = reduced(graph, chances, self._one), nominal_weights(reduced_in_limit(network))
        self._with_path, self._target = with_path, 2 * order
        self._most, self._links = self._target, frozenset[int]()
        self._waiting: list[_Open] = []
        self._serial, self._left = count(), limits.SEARCH_LINKS
        self._steps = [RecursionStep(start.lost, [], 0)]
        state = State(tuple(start.ends), tuple(start.is_terminal), tuple(weights), tuple(start.chances))
        self._offer(Branch(start.kept, start.kept, state), 0, frozenset(), self._steps[0].branches)

    def run(self) -> SecondMoment:
        while self._waiting and self._left > 0:
            entry = heappop(self._waiting)
            if entry.least <= self._most:
                step = rvr_step(entry.state, self._one, self._with_path)
                entry.siblings.append(entry.branch._replace(target=len(self._steps)))
                self._steps.append(step._replace(branches=[]))
                for branch in step.branches:
                    self._offer(branch, entry.reach, entry.failed, self._steps[-1].branches)
        bounds = [entry.least for entry in self._waiting if entry.least <= self._most]
        term = None if bounds else raw_moments(self._steps, 2)[1].term
        return SecondMoment(
            simplest(min(bounds, default=self._most)), simplest(self._most), term, self._links
        )

    def _offer(self, branch: Branch, reach: Order, failed: frozenset[int], siblings: list[Branch]) -> None:
        state = branch.target
        self._left -= len(state.weights) + 1
        orders, _ = whole_orders({link: down.term.order for link, (down, _) in enumerate(state.chances)})
        weights = [order * (len(orders) + 1) + 1 for order in orders.values()]
        if sum(weights) >= UP:
            raise LimitError("the orders of the links are too finely spaced")
        if (cut := cut_of(state, weights)) is None:
            return
        downs = [state.chances[link].down for link in cut]
        order = sum(down.term.order for down in downs)
        reach += branch.chance.term.order + branch.factor.term.order
        failed |= branch.chance.links
        if reach + 2 * order < self._most:
            self._most, self._links = reach + 2 * order, failed.union(*(down.links for down in downs))
        if reach + order <= self._most:
            # First the states that can still refute bre, and of those the most threatening.
            rank = reach + order >= self._target, reach + 2 * order, next(self._serial)
            heappush(self._waiting, _Open(rank, reach + order, reach, failed, state, branch, siblings))

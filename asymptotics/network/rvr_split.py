"""`rvr-split`: the recursion of `rvr`, with every branch followed that matters.

Take the likeliest cut, whose chance is γ̂, and branch on its first working link, so γ = γ̂ + Σ w_j·γ_j. Call
the chance of reaching a state, times its γ̂, its *worth*. Then γ is the sum of the worths of all states, and
no branch is worth more than the state that it comes from.

The states of greatest worth are summed once, to S. Let the branches left open be worth H together. A
replication picks one in proportion to its worth, and explores below it: a branch survives with probability
its worth over its parent's. The number N of survivors, the first included, has mean (γ − S)/H. A fair coin
B then gives the score

    Z = S − T + 2B·(T + H·N),    where S/64 ≤ T ≤ S.

Theorem. On every network that the reductions do not solve, Var Z = Θ(γ²) and E|Z − γ|³ = O(γ³).

Proof. With m links there are at most 2^m states, so N is bounded; and S + H ≤ γ. Hence Z ≤ Kγ for a constant
K. The coin alone gives Var Z ≥ T², and S ≥ γ̂ ≥ γ/2^m.

So the relative error is bounded, and by Berry–Esseen the interval's coverage does not decay. Without the
coin the variance would come from draws too rare to be seen, and the interval would be too narrow.
"""

from __future__ import annotations

from dataclasses import replace

from asymptotics.algebra.terms import Term
from asymptotics.models.network import Network
from asymptotics.network import crude
from asymptotics.network.leading import LeadingFailure
from asymptotics.network.recursive import solved_by_reductions, unless_common
from asymptotics.network.results import PROPERTIES, NetworkAnalysis
from asymptotics.verdicts import fails, holds


def judge(network: Network, failure: LeadingFailure) -> NetworkAnalysis:
    if (solved := solved_by_reductions(network, failure)) is not None:
        return solved
    assert failure.gamma is not None
    bounded = holds(
        "No score exceeds a constant times γ, so the replications and the work for a given accuracy stay "
        "bounded."
    )
    vanishing = fails(
        "By design a coin keeps the relative error above a constant, so that the interval stays valid.",
        crude.cut_witness(network, failure.cut),
    )
    properties = dict.fromkeys(PROPERTIES, bounded) | {"vre": vanishing}
    return replace(
        crude.judge(network, failure),
        variance=Term(2 * failure.gamma.order, None),
        properties=unless_common(properties, failure.gamma.order),
        efficiency_order=0,
    )

"""The variance, fourth moment and cost of a recursive estimator at one eps."""

from __future__ import annotations

from fractions import Fraction
from math import log
from typing import NamedTuple

import mpmath
from flint import arb

from asymptotics.algebra.precision import Precision
from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.moments import RecursionGraph, mean_work, raw_moments
from asymptotics.network.probabilities import Chances, chances_at, uncertain_at
from asymptotics.network.reduced import likelihood_weights, recursion_weights, reduced, reduced_at


class ReplicationMoments(NamedTuple):
    """Of one replication."""

    variance: Wide
    #: The fourth central moment.
    fourth: Wide
    #: In the steps that the sampler counts.
    cost: Wide


def spread_at(network: Network, method: str, eps: Fraction | None) -> ReplicationMoments:
    """Central moments are differences, so they are found in balls of growing precision."""
    at_eps = reduced_at(network, eps)
    if not at_eps.chances:
        return ReplicationMoments(Wide(0), Wide(0), Wide(0))
    if method == "rvr-split":
        raise LimitError("the variance and cost of rvr-split are measured, not computed")
    weights = likelihood_weights(at_eps) if method == "zva" else recursion_weights(network, at_eps)
    plan, graph = RecursionGraph(method, at_eps, weights), uncertain_at(network, chances_at(network, eps))
    # The bits of the least likely outcome. A moment far below its fourth power is 0.
    depth = -float(sum(mpmath.log(min(chance)) for chance in at_eps.chances)) / log(2)
    rarest = min(min(chance) for chance in chances_at(network, eps) if all(chance))
    bits = 256 - 2 * int(mpmath.log(rarest, 2))
    while bits <= limits.MOMENT_BITS:
        values = Values(eps, bits)
        with Precision(bits):
            downs = {link: values(network.links[link].failure) for link in graph.ends}
            chances = {link: Chances(down, 1 - down) for link, down in downs.items()}
            steps = plan.steps(reduced(graph, chances, arb(1)), arb(1))
            mean, second, third, fourth = raw_moments(steps, 4)
            variance = second - mean**2
            fourth = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
            cost = wide(mean_work(steps))
        if min(variance.rel_accuracy_bits(), fourth.rel_accuracy_bits()) >= 53:
            return ReplicationMoments(wide(variance), wide(fourth), cost)
        if not plan.is_random or (bits > 512 + 8 * depth and 0 in variance):
            return ReplicationMoments(Wide(0), Wide(0), cost)
        bits *= 4
    raise LimitError(f"the variance of {method} needs more than {limits.MOMENT_BITS:,} bits of precision")

"""`link-skipping`: crude Monte Carlo's scores, at the cost of the links that fail.

A replication has Σ q_i failed links on average, over the links that can matter. That is Θ(ε^b), where b is
the least order among them. With γ = Θ(ε^r) and r > 0, relative efficiency is Θ(ε^(r − b)). A cut has at
least one link, so b ≤ r, and breff holds exactly when b = r.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import mpmath

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.values import Wide
from asymptotics.algebra.wording import eps_power
from asymptotics.models.network import Network
from asymptotics.network import crude
from asymptotics.network.leading import LeadingFailure
from asymptotics.network.probabilities import chances_at, uncertain_at, uncertain_part
from asymptotics.network.results import NetworkAnalysis
from asymptotics.verdicts import Hypothesis, fails, holds


def judge(network: Network, failure: LeadingFailure) -> NetworkAnalysis:
    analysis = crude.judge(network, failure)
    if failure.gamma is None or failure.gamma.order == 0:
        return analysis
    order = failure.gamma.order
    least = min(network.links[link].failure.order for link in uncertain_part(network).relevant().ends)
    if least == order:
        breff = holds(
            f"The chance that any link fails has order {eps_power(order)}, like γ, and only failed links "
            "cost anything, so the work for a given accuracy stays bounded."
        )
    else:
        breff = fails(
            f"A link fails with a chance of order {eps_power(least)} against {eps_power(order)} for γ, so "
            f"the work for a given accuracy grows as 1/{eps_power(order - least)}; use the method rvr-split.",
            crude.cut_witness(network, failure.cut),
        )
    hypothesis = Hypothesis(
        "no_likelier_link",
        "No link that matters has a lower order than γ.",
        least == order,
        "" if least == order else f"one has order {least}, and γ has order {order}",
    )
    return replace(
        analysis,
        properties=analysis.properties | {"breff": breff},
        hypotheses=(*analysis.hypotheses, hypothesis),
        efficiency_order=simplest(order - least),
    )


def cost(network: Network, eps: Fraction | None) -> Wide:
    chances = chances_at(network, eps)
    graph = uncertain_at(network, chances)
    return mpmath.fsum(chances[link].down for link in graph.relevant().ends if graph.joins_terminals)

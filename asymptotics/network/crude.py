"""Crude Monte Carlo: draw every link, and score 1 if the terminals are disconnected.

The score is an indicator, so its variance is γ(1 − γ) and its second moment γ. If γ = Θ(ε^r) with
r > 0, the relative error is Θ(ε^(−r/2)), and at a constant cost the relative efficiency is Θ(ε^r).
"""

from __future__ import annotations

from fractions import Fraction

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.algebra.wording import eps_power
from asymptotics.models.network import Network
from asymptotics.network.leading import LeadingFailure
from asymptotics.network.results import PROPERTIES, NetworkAnalysis
from asymptotics.verdicts import Hypothesis, Verdict, Witness, fails, holds, undecided

NEEDS_RARITY = undecided("This property is defined only when γ tends to 0, and it does not.")


def judge(network: Network, failure: LeadingFailure) -> NetworkAnalysis:
    gamma, reliability = failure.gamma, failure.reliability
    variance, efficiency = None, None
    if gamma and reliability:
        unknown = gamma.coefficient is None or reliability.coefficient is None
        variance = Term(gamma.order + reliability.order, None) if unknown else gamma * reliability
        efficiency = simplest(gamma.order - reliability.order)
    return NetworkAnalysis(
        gamma=gamma,
        variance=variance,
        properties=_properties(gamma, variance, cut_witness(network, failure.cut)),
        hypotheses=_hypotheses(network, failure),
        notes=failure.notes,
        cut=failure.cut,
        efficiency_order=efficiency,
    )


def cost(network: Network, eps: Fraction | None) -> Wide:
    return Wide(len(network.links))


def cut_witness(network: Network, cut: tuple[int, ...]) -> Witness:
    return Witness(cut=tuple(map(network.named_ends, cut)))


def _properties(gamma: Term | None, variance: Term | None, witness: Witness) -> dict[str, Verdict]:
    if gamma is None:
        reason = "The network cannot fail, so there is nothing to estimate and no relative error to bound."
        return dict.fromkeys(PROPERTIES, undecided(reason))
    if gamma.order == 0:
        return _not_rare(variance, witness)
    rate = eps_power(gamma.order)
    return {
        "bre": fails(
            f"A replication sees a failure with a probability of order {rate}, so the number of "
            f"replications needed for a given accuracy grows as 1/{rate}.",
            witness,
        ),
        "vre": fails("The relative error grows as ε shrinks, so it does not vanish.", witness),
        "asymptotically_optimal": fails(
            "Each replication scores 0 or 1, so the number needed grows as fast as 1/γ.", witness
        ),
        "breff": fails(
            f"Every replication draws all the links, so the work for a given accuracy grows as 1/{rate}; "
            "use the method rvr-split.",
            witness,
        ),
    }


def _not_rare(variance: Term | None, witness: Witness) -> dict[str, Verdict]:
    if variance is None or variance.order > 0:
        vanishing = holds("Failure is certain in the limit, so the relative error tends to 0.")
    else:
        vanishing = fails("γ tends to a constant below 1, so the relative error settles above 0.", witness)
    return {
        "bre": holds("γ does not tend to 0 with ε, so the number of replications needed stays bounded."),
        "vre": vanishing,
        "asymptotically_optimal": NEEDS_RARITY,
        "breff": holds("γ does not tend to 0 with ε, so the work for a given accuracy stays bounded."),
    }


def _hypotheses(network: Network, failure: LeadingFailure) -> tuple[Hypothesis, ...]:
    is_rare = failure.gamma is not None and failure.gamma.order > 0
    common = [index for index, link in enumerate(network.links) if link.failure and link.failure.order == 0]
    detail = ""
    if common:
        detail = f"links[{common[0]}], {network.label(common[0])}, has order 0; the analysis allows for that"
    return (
        Hypothesis("rare_links", "Every link's failure probability tends to 0 with ε.", not common, detail),
        Hypothesis(
            "rare_failure",
            "The unreliability γ is positive and tends to 0 with ε.",
            is_rare,
            "" if is_rare else "γ has order 0" if failure.gamma else "γ is 0",
        ),
    )

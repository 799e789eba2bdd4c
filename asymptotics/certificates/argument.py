"""The argument that a certificate holds, in sentences with the model's own numbers."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from math import inf

from asymptotics.certificates.checker.chain import ListedChain
from asymptotics.certificates.checker.markov import Facts, Range, established
from asymptotics.certificates.checker.network import packing_bound, weight
from asymptotics.certificates.evidence import (
    FiniteSum,
    InfiniteSum,
    MarkovEvidence,
    NetworkEvidence,
    Outcome,
    Path,
)
from asymptotics.models.network import Network
from asymptotics.verdicts import Witness, show_first

#: What each sum is, and the weight that it gives a transition of order b in the model and b′ in the scheme.
_SUMS = {
    "gamma": ("γ", "b"),
    "second_moment": ("E[Z²]", "2b − b′"),
    "third_moment": ("E[Z³]", "3b − 2b′"),
    "fourth_moment": ("E[Z⁴]", "4b − 3b′"),
    "variance": ("the variance", "2b − b′"),
    "third_steps": ("T₃", "3b − 2b′"),
    "miss": ("the chance that a replication scores 0", "b′"),
    "cost": ("the expected number of steps", "b′"),
}


def markov_argument(chain: ListedChain, name: str, verdict: Outcome, evidence: MarkovEvidence) -> list[str]:
    if evidence.dropped:
        path = Witness(path=evidence.dropped)
        return [
            f"The {path} fails in the model, but the scheme never draws it. It is biased, so {name} fails."
        ]
    facts = established(chain, evidence)
    lumped = ", each standing for its images under the model's symmetry" if chain.symmetry else ""
    paragraphs = [
        f"A cycle can visit {_count(len(chain.steps), 'up state')}{lumped}, and the scheme draws every "
        "transition that can lead to failure, so its score Z has mean γ. A transition has order b in the "
        "model and b′ under the scheme; a higher order means a smaller quantity."
    ]
    for key, offered in evidence.sums.items():
        if key == "variance" and evidence.mean:
            paragraphs.append(
                "E[Z²] − γ² cancels, so the certificate gives the chance μ of failing from each state as a "
                f"series in ε, to relative order {evidence.mean.depth}. A step x → y moves the expected "
                "score in proportion to δ = P·μ(y)/P′ − μ(x). The squares of those moves add up to the "
                "variance, and their cubes to T₃, which bounds E|Z − γ|³."
            )
        is_exact = facts.sums[key].value is not None and facts.central(2) is not None
        paragraphs.append(_sum(key, offered, is_exact))
    if facts.pair:
        one, other = (Witness(path=path) for path in evidence.pair)
        paragraphs.append(
            f"The scheme draws the {one} with a chance of order {facts.pair.first}, and the {other} "
            f"with one of order {facts.pair.second}. Their scores differ at order {facts.pair.gap}, so one "
            "of them is that far from γ."
        )
    return [*paragraphs, _conclusion(facts, name, verdict)]


def _sum(key: str, offered: FiniteSum | InfiniteSum, is_exact: bool) -> str:
    what, formula = _SUMS[key]
    if is_exact and isinstance(offered, FiniteSum):
        return f"Eliminating every other state gives {what} exactly; it has order {offered.order}."
    parts = [f"For {what}, give each transition the weight {formula}."]
    if offered.eliminate:
        parts.append(
            f"Sum first over the visits to {show_first(offered.eliminate)}, whose cycles leading terms do "
            "not settle; the paths below pass over those states."
        )
    if isinstance(offered, InfiniteSum):
        return " ".join([*parts, _divergence(offered), f"So {what} is infinite for small ε."])
    parts.append(f"{_path(key, offered.path)} has weight {offered.order}, so the order is at most that.")
    if offered.potentials:
        parts.append(
            f"The potentials φ ({_table(offered.potentials)}; 0 at the end) have φ(x) ≤ weight + φ(y) on "
            "every transition x → y, so no path is lighter."
        )
        parts.append(
            f"The cycles of weight 0 have a finite sum, because their coefficients A have A·u < u for u = "
            f"({_table({state: float(u) for vector in offered.vectors for state, u in vector.items()})})."
            if offered.vectors
            else "No cycle has weight 0."
        )
        parts.append(f"So the order is exactly {offered.order}.")
    return " ".join(parts)


def _path(key: str, path: Path) -> str:
    endings = {"miss": "a miss", "cost": "a step from there", "variance": "δ²", "third_steps": "|δ|³"}
    return f"The {Witness(path=path)}" + (f", followed by {endings[key]}," if key in endings else "")


def _divergence(offered: InfiniteSum) -> str:
    if offered.cycle:
        return f"Each round of the {Witness(cycle=offered.cycle)} multiplies a path's share by 1 or more."
    vector = _table({state: float(v) for state, v in offered.vector.items()})
    return f"On the cycles of weight 0, the coefficients A have A·v > v for v = ({vector})."


def _conclusion(facts: Facts, name: str, verdict: Outcome) -> str:
    if facts.is_infinite("second_moment"):
        return f"The variance is infinite, so {name} fails."
    if facts.is_infinite("third_moment"):
        return "E|Z − γ|³ is infinite too, so bna fails."
    if facts.variance.least == inf:
        return f"E[Z²] − γ² is exactly 0. With no variance, {name} holds."
    holds = verdict == "holds"
    known = [f"the variance has order {_bound('s', facts.variance, holds == (name != 'bna'))}"]
    if name == "bna":
        known.append(f"E|Z − γ|³ has order {_bound('a', facts.third_deviation, holds)}")
        condition = "2a ≥ 3s" if holds else "2a < 3s"
    else:
        known.append(f"γ has order {_bound('r', facts.order('gamma'), not holds)}")
        condition = "s ≥ 2r" if holds else "s < 2r"
        if name == "breff":
            cost = facts.order("cost")
            known.append(f"the cost has order {_bound('c', Range(cost.least, min(cost.most, 0)), holds)}")
            condition = condition.replace("s", "s + c")
    return f"It follows that {', '.join(known[:-1])} and {known[-1]}. So {condition}, and {name} {verdict}."


def _bound(symbol: str, order: Range, from_below: bool) -> str:
    if order.least == order.most:
        return f"{symbol} = {order.least}"
    return f"{symbol} ≥ {order.least}" if from_below else f"{symbol} ≤ {order.most}"


def network_argument(network: Network, method: str, name: str, evidence: NetworkEvidence) -> list[str]:
    order = evidence.order
    cut = show_first("–".join(network.named_ends(link)) for link in evidence.cut) or "no links"
    opening = (
        "Weigh each link by the order of its failure probability. "
        f"The cut of {cut} parts the terminals and has weight {order}."
    )
    if not order:
        return [
            f"{opening} So γ does not tend to 0, the work for a given accuracy is bounded, and {name} holds."
        ]
    opening += (
        f" A flow of {order} joins the terminals and puts no more than its weight on any link, so no cut is "
        f"lighter, and γ has order r = {order}."
    )
    kind = "paths" if len(network.terminals) == 2 else "trees"
    if evidence.paths:
        orders = show_first(str(min(weight(network, link) for link in path)) for path in evidence.paths)
        closing = (
            f"The {kind} share no link that can fail, and their lightest links weigh {orders}, which "
            "makes r. Only replications with all of them down cost anything, so the cost falls as fast as γ "
            "and breff holds."
        )
    elif name == "breff" and method == "disjoint-paths":
        counts = show_first(
            f"{len(links)} at weight {level}" for level, links in evidence.bottlenecks.items()
        )
        why = f"Disjoint {kind} must share out the links of a bottleneck ({counts})"
        closing = (
            f"{why if counts else 'Each given path is no better than its weakest hop'}, so their orders add "
            f"up to at most {packing_bound(network, evidence.bottlenecks)}, less than r, and breff fails."
        )
    else:
        closing = (
            f"A replication scores 0 or 1, so the variance has order r, which is less than 2r: {name} fails."
        )
    return [opening, closing]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _table(values: Mapping[str, Fraction | float]) -> str:
    return show_first((f"{value} at {state}" for state, value in values.items()), separator="; ")

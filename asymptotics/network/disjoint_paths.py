"""The disjoint-paths estimator: look only at the replications in which every path is down.

Theorem 1 of Cancela, Rubino and Tuffin (2005). Let γ = Θ(ε^r), and let the failure probability of
path h have order b_h, the least order among its links. If the paths are disjoint and Σ b_h ≥ r, the
estimator has bounded relative efficiency.

It scores what crude Monte Carlo scores, so it has the same variance. Its cost is of the order of
q = P(every path is down) = Θ(ε^(Σ b_h)), for which link-disjoint paths are enough. Relative efficiency
is therefore Θ(ε^(r − Σ b_h)). Every cut meets every path, so Σ b_h ≤ r: the condition is necessary too.
With more than two terminals, trees that span them take the place of paths.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import mpmath

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.terms import Order
from asymptotics.algebra.values import Wide
from asymptotics.algebra.wording import eps_power
from asymptotics.memo import remembered_with_limits
from asymptotics.models.network import Network
from asymptotics.network import crude
from asymptotics.network.given_paths import given_packing
from asymptotics.network.leading import LeadingFailure
from asymptotics.network.packing import TreePacking, best_packing, is_packing, path_order, total_order
from asymptotics.network.probabilities import Chances, chances_at
from asymptotics.network.results import NetworkAnalysis
from asymptotics.verdicts import Hypothesis, Verdict, Witness, fails, holds, undecided


@remembered_with_limits
def chosen_packing(network: Network) -> TreePacking:
    """The user's paths, or else the best found. The verdict, the cost and the sampler all use these."""
    packing = best_packing(network) if network.paths is None else given_packing(network)
    assert is_packing(network, packing.paths), "the paths must be disjoint and join the terminals"
    return packing


def judge(network: Network, failure: LeadingFailure) -> NetworkAnalysis:
    packing = chosen_packing(network)
    analysis = replace(
        crude.judge(network, failure),
        paths=packing.paths,
        routes=_routes(network, packing),
        path_orders=tuple(path_order(network, path) for path in packing.paths),
    )
    if failure.gamma is None or failure.gamma.order == 0:
        return analysis
    order, total = failure.gamma.order, total_order(network, packing.paths)
    kind = "paths" if len(network.terminals) == 2 else "trees"
    witness = crude.cut_witness(network, failure.cut)
    breff = _efficiency(network, packing, order, kind, witness)
    bre = analysis.properties["bre"]
    if breff.holds:
        bre = replace(
            bre, reason=f"{bre.reason.removesuffix('.')}, but nearly all of them are skipped at no cost."
        )
    hypotheses = (
        Hypothesis("disjoint", f"The {kind} join the terminals and share no link that can fail.", True),
        Hypothesis(
            "orders_add_up",
            f"The orders of the {kind} add up to the order of γ.",
            total == order,
            "" if total == order else f"they add up to {total}, and γ has order {order}",
        ),
    )
    notes = analysis.notes
    if packing.stopped and breff.fails:
        notes += (f"Other {kind} may lose less efficiency than these; {packing.stopped}.",)
    return replace(
        analysis,
        notes=notes,
        properties=analysis.properties | {"bre": bre, "breff": breff},
        hypotheses=analysis.hypotheses + hypotheses,
        efficiency_order=simplest(order - total),
    )


def _efficiency(network: Network, packing: TreePacking, order: Order, kind: str, witness: Witness) -> Verdict:
    total = total_order(network, packing.paths)
    subject = f"the disjoint {kind} found" if network.paths is None else "the paths given"
    if total == order:
        return holds(
            f"The chance that {subject} are all down has order {eps_power(order)}, like γ, and only those "
            "replications cost anything, so the work for a given accuracy stays bounded."
        )
    shortfall = (
        f"With {subject}, a replication is examined with a chance of order {eps_power(total)} against "
        f"{eps_power(order)} for γ, so the work for a given accuracy grows as 1/{eps_power(order - total)}"
    )
    if packing.bound is None or packing.bound >= order:
        return undecided(f"{shortfall}; a better choice may exist, but {packing.stopped}.")
    if network.paths is None:
        return fails(f"{shortfall}, and no set of disjoint {kind} keeps it bounded.", witness)
    best = best_packing(network)
    reached = total_order(network, best.paths)
    if reached == order:
        advice = f'better {kind} exist that keep it bounded, so remove "paths" from the model to use them'
    elif reached > total:
        advice = (
            f'better {kind} exist, so remove "paths" from the model to get 1/{eps_power(order - reached)}'
        )
    elif best.bound is not None and best.bound < order:
        advice = f"no set of disjoint {kind} keeps it bounded"
    else:
        advice = f"no better {kind} were found"
    return fails(f"{shortfall}; {advice}.", witness)


def _routes(network: Network, packing: TreePacking) -> tuple[tuple[str, ...], ...]:
    routes = network.paths
    if routes is None:
        ends = ([end for link in path for end in network.links[link].ends] for path in packing.paths)
        routes = [list(dict.fromkeys([network.terminals[0], *nodes])) for nodes in ends]
    return tuple(tuple(network.nodes[node] for node in route) for route in routes)


def first_failures(path: Sequence[int], chances: Sequence[Chances[Wide]]) -> list[Wide]:
    """For each link, the chance that it is the path's first failed one. They add up to P(path down)."""
    weights, working = [], Wide(1)
    for link in path:
        weights.append(working * chances[link].down)
        working *= chances[link].up
    return weights


def cost(network: Network, eps: Fraction | None) -> Wide:
    """An examined replication draws each path's first failed link, the links after it, and all others."""
    chances, paths = chances_at(network, eps), chosen_packing(network).paths
    examined = Wide(1)
    draws = Wide(len(network.links) - len({link for path in paths for link in path}))
    for path in paths:
        weights = first_failures(path, chances)
        down = mpmath.fsum(weights)
        if not down:
            return Wide(0)
        examined *= down
        draws += mpmath.fdot(weights, range(len(path), 0, -1)) / down
    return examined * draws

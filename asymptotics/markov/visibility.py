"""How often a sample draws the paths that make up γ and its variance.

A sample that misses them looks accurate and is wrong, and nothing in the sample says so.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import mpmath

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Wide
from asymptotics.linear.equations import Equations, on_paths
from asymptotics.linear.leading_terms import Solution
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.witnesses import leading_edges, moment_witness, rare_leader
from asymptotics.statespace.graph import INITIAL, StateGraph
from asymptotics.verdicts import Witness

_Entries = Mapping[int, Mapping[int, Quantity]]


@dataclass(frozen=True)
class LeadingPaths:
    #: "γ" or "the variance".
    of: str
    example: Witness
    #: That one replication takes such a path.
    probability: Wide


def scarcest_leading_paths(analysis: Analysis, at: AtEps, least_share: float = 0) -> LeadingPaths | None:
    """Of the leading paths of γ and of E[Z²], the group that is drawn least often.

    On a listed model, a group that carries less than `least_share` of its moment at this eps is passed over.
    """
    groups = []
    for power, of in ((1, "γ"), (2, "the variance")):
        moment = analysis.moment(power)
        if isinstance(moment, Solution) and moment.terms:
            rare = rare_leader(analysis.graph, moment)
            graph, only_rare = analysis.graph, rare is not None
            drawn = {s: {t: graph.step(s, t)[1] for t in row} for s, row in leading_edges(moment).items()}
            probability = at.solve(_along(graph, drawn, drawn, only_rare))
            if probability and least_share and graph.is_complete:
                carried = at.solve(_along(graph, drawn, moment.equations.rows, only_rare))
                if carried < least_share * at.raw_moment(power) < mpmath.inf:
                    continue
            if probability:
                groups.append(LeadingPaths(of, rare or moment_witness(analysis.graph, moment), probability))
    return min(groups, key=lambda group: group.probability, default=None)


def _along(graph: StateGraph, drawn: _Entries, entries: _Entries, only_rare: bool) -> Equations:
    """The sum of `entries` over the paths of `drawn`, or over those that take a rare transition.

    Node 2s is the state s before the path has taken one, and 2s + 1 is s after.
    """
    rows: dict[int, dict[int, Quantity]] = {}
    for state, row in drawn.items():
        rows[2 * state] = {2 * target + (p.order > 0): entries[state][target] for target, p in row.items()}
        rows[2 * state + 1] = {2 * target + 1: entries[state][target] for target in row}
    kept = on_paths(INITIAL, lambda n: graph.is_failed(n // 2) and (n % 2 == 1 or not only_rare), rows)
    return Equations({node: {t: rows[node][t] for t in targets} for node, targets in kept.items()})

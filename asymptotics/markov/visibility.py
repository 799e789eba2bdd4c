"""How often a sample draws the paths that make up γ and its variance.

A sample that misses them looks accurate and is wrong, and nothing in the sample says so.
"""

from __future__ import annotations

from dataclasses import dataclass

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Wide
from asymptotics.linear.equations import Equations
from asymptotics.linear.leading_terms import Solution
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.graph import StateGraph
from asymptotics.markov.moments import restricted
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.witnesses import leading_edges, moment_witness, rare_leader
from asymptotics.verdicts import Witness


@dataclass(frozen=True)
class LeadingPaths:
    #: "γ" or "the variance".
    of: str
    example: Witness
    #: That one replication takes such a path.
    probability: Wide


def scarcest_leading_paths(analysis: Analysis, at: AtEps) -> LeadingPaths | None:
    """Of the leading paths of γ and of E[Z²], the group that is drawn least often."""
    groups = []
    for power, of in ((1, "γ"), (2, "the variance")):
        moment = analysis.moment(power)
        if isinstance(moment, Solution) and moment.terms:
            rare = rare_leader(analysis.graph, moment)
            probability = at.solve(_drawing(analysis.graph, moment, only_rare=rare is not None))
            if probability:
                groups.append(LeadingPaths(of, rare or moment_witness(analysis.graph, moment), probability))
    return min(groups, key=lambda group: group.probability, default=None)


def _drawing(graph: StateGraph, moment: Solution, only_rare: bool) -> Equations:
    """Node 2s is the state s before the path has taken a rare transition, and 2s + 1 is s after one."""
    rows: dict[int, dict[int, Quantity]] = {}
    for state, targets in leading_edges(moment).items():
        sampled = {target: graph.step(state, target)[1] for target in targets}
        rows[2 * state] = {2 * target + (p.order > 0): p for target, p in sampled.items()}
        rows[2 * state + 1] = {2 * target + 1: p for target, p in sampled.items()}
    return restricted(rows, lambda node: graph.is_failed(node // 2) and (node % 2 == 1 or not only_rare))

"""The spread of Z when E[Z²] − γ² cancels, from a short series for the chance μ of failing from each state.

Let φ be the potentials of γ, which hold without elimination. If h = P·h + O(eps^(φ + depth)) in every state,
then μ = h + O(eps^(φ + depth)), because eps^depth times the supersolution for γ bounds the difference.

The likelihood ratio so far, times μ, is a martingale from γ to Z. The step x → y moves it by that ratio times
δ = P·μ(y)/P′ − μ(x). The sum T_j of the j-th absolute moments of its steps has the entries of E[Z^j], and
Σ P′·|δ|^j as its constant terms. T_2 is the variance, and T_3 is at most a constant times E|Z − γ|³
(Burkholder). Potentials that hold without elimination make the moments of the steps fall geometrically, and
then E|Z − γ|³ is at most a constant times T_3 as well (Minkowski).
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from asymptotics.algebra.coefficients import ONE, rational, simplest
from asymptotics.algebra.quantities import UNITY, Expansion, Quantity, depths
from asymptotics.algebra.series import Series
from asymptotics.algebra.terms import Order
from asymptotics.certificates.checker.chain import MOMENTS, ListedChain
from asymptotics.certificates.checker.sums import END, Node, PathSum
from asymptotics.certificates.evidence import MeanSeries, require
from asymptotics.errors import quoted

#: T_2 and T_3, with their powers.
STEP_SUMS = {"variance": 2, "third_steps": 3}
#: The most terms in the series of one state.
TERMS = 32


def greatest_depth(chain: ListedChain) -> Order:
    """The depth within which the model's orders leave room for `TERMS` terms."""
    two_terms = next(depths(p for state in chain.live for step in chain.steps[state].values() for p in step))
    return two_terms * (TERMS // 2)


class Deviations:
    def __init__(self, chain: ListedChain, potentials: Mapping[str, Fraction], mean: MeanSeries) -> None:
        require(0 < mean.depth <= greatest_depth(chain), "the depth is out of range")
        require(mean.series.keys() == potentials.keys(), "each state with a potential for γ needs a series")
        self.chain = chain
        expand = Expansion(simplest(mean.depth))
        mu: dict[Node, Series] = dict.fromkeys(chain.failed, expand(UNITY))
        for label, given in mean.series.items():
            error = simplest(potentials[label] + mean.depth)
            is_short = len(given) <= TERMS and all(value and order < error for order, value in given.items())
            require(is_short, f"the series of {quoted(label)} has a term that is 0 or too deep")
            mu[label] = Series(tuple((simplest(b), rational(given[b])) for b in sorted(given)), error)
        #: For each drawn transition of a live state, the order of P′, and δ.
        self.steps: dict[Node, list[tuple[Order, Series]]] = {}
        for state in chain.live:
            row, own = chain.steps[state], -mu[state]
            residual = Series.sum([own, *(expand(row[t].original) * mu[t] for t in row if t in mu)])
            require(residual.order >= own.error, f"the series of {quoted(state)} does not fit its equation")
            self.steps[state] = [
                (sampled.order, expand(p / sampled) * mu[target] + own if target in mu else own)
                for target, (p, sampled) in row.items()
                if sampled
            ]

    def path_sum(self, name: str) -> PathSum:
        """Its constant terms have the right order, or one too low where the series are too short to tell."""
        power = STEP_SUMS[name]
        moment = self.chain.path_sum(MOMENTS[power - 1]).rows
        rows = {state: {t: entry for t, entry in row.items() if t in moment} for state, row in moment.items()}
        vague = set()
        for state, steps in self.steps.items():
            order, is_vague = min((drawn + power * delta.order, not delta.terms) for drawn, delta in steps)
            rows[state][END] = Quantity(order, ONE)
            if is_vague:
                vague.add(state)
        return PathSum(self.chain.start, rows, None, frozenset(vague))

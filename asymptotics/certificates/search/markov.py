"""Evidence for a verdict on a Markov model: the first of a few lines of argument that settles it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

from asymptotics.algebra.terms import UNIT_TERM, Term
from asymptotics.certificates.checker.chain import SUMS, ListedChain
from asymptotics.certificates.checker.deviations import STEP_SUMS
from asymptotics.certificates.checker.markov import Facts, check_pair
from asymptotics.certificates.checker.sums import Size, check_sum
from asymptotics.certificates.evidence import (
    Claim,
    FiniteSum,
    MarkovEvidence,
    MeanSeries,
    Outcome,
    Path,
    RejectionError,
)
from asymptotics.certificates.search.deviations import find_step_sums
from asymptotics.certificates.search.sums import Checked, find_sum
from asymptotics.errors import LimitError
from asymptotics.linear.equations import Divergence, reached, reversed_edges, route
from asymptotics.linear.shortest_paths import distances
from asymptotics.memo import remembered_with_limits

#: How much of a sum is shown: a path (or that it is infinite), its order from both sides, or its value.
PATH, ORDER, VALUE = "path", "order", "value"
_VARIANCE = {"gamma": VALUE, "second_moment": VALUE}
_STEPS = {"gamma": ORDER, "variance": ORDER}
_TOO_VARIABLE = [{"second_moment": PATH}, {"gamma": ORDER, "second_moment": PATH}]

#: Cheapest first. Sums over steps, or failing those values, are needed only where E[Z²] − γ² cancels.
_ARGUMENTS: dict[tuple[str, Outcome], list[dict[str, str]]] = {
    ("bre", "holds"): [{"gamma": PATH, "second_moment": ORDER}],
    ("bre", "fails"): _TOO_VARIABLE,
    ("bna", "holds"): [
        {"gamma": ORDER, "second_moment": PATH, "third_moment": ORDER},
        {"gamma": PATH, "miss": PATH, "third_moment": ORDER},
        {"pair": PATH, "third_moment": ORDER},
        {"gamma": ORDER, "variance": PATH, "third_steps": ORDER},
        {**_VARIANCE, "third_moment": ORDER},
        {**_VARIANCE, "third_moment": VALUE, "fourth_moment": VALUE},
    ],
    ("bna", "fails"): [
        {"second_moment": PATH},
        {"third_moment": PATH},
        {"gamma": ORDER, "second_moment": ORDER, "third_moment": PATH},
        {**_STEPS, "third_steps": PATH},
        {**_VARIANCE, "miss": PATH},
        {**_VARIANCE, "third_moment": PATH},
        {**_VARIANCE, "pair": PATH},
        {**_VARIANCE, "third_moment": VALUE},
    ],
    ("breff", "holds"): [
        {"gamma": PATH, "second_moment": ORDER, "cost": ORDER},
        {**_STEPS, "cost": ORDER},
        _VARIANCE,
        {**_VARIANCE, "cost": ORDER},
    ],
    ("breff", "fails"): [
        *_TOO_VARIABLE,
        {"gamma": ORDER, "miss": PATH, "cost": PATH},
        {"gamma": ORDER, "pair": PATH, "cost": PATH},
        {"gamma": ORDER, "variance": PATH, "cost": PATH},
        {**_VARIANCE, "cost": PATH},
    ],
}


class MarkovSearch:
    def __init__(self, chain: ListedChain) -> None:
        self.chain = chain

    def claim(self, name: str, expected: Outcome) -> Claim | str:
        """A verdict with its evidence, which the checker has passed; or else why there is none."""
        if self.chain.is_biased:
            return Claim("fails", MarkovEvidence(dropped=self._dropped()))
        why = "the relative error vanishes, and the moments that a certificate can hold do not settle this"
        for argument in _ARGUMENTS[name, expected]:
            try:
                evidence, facts = self._gathered(argument)
                if verdict := facts.verdict(name):
                    return Claim(verdict, evidence)
            except LimitError as error:
                why = f"a limit was reached: {error}"
        return why

    def _gathered(self, argument: dict[str, str]) -> tuple[MarkovEvidence, Facts]:
        offered, sizes = {}, {}
        mean, over_steps = self._over_steps if argument.keys() & STEP_SUMS else (None, {})
        for name, extent in argument.items():
            if checked := self._sum(name, extent == VALUE) if name in SUMS else over_steps.get(name):
                evidence, size = checked
                if extent == PATH and isinstance(evidence, FiniteSum):
                    evidence, size = replace(evidence, potentials=None, vectors=()), Size(size.order)
                offered[name], sizes[name] = evidence, size
        pair = self._pair if "pair" in argument else ()
        facts = Facts(sizes, check_pair(self.chain, pair) if pair else None)
        return MarkovEvidence(offered, pair=pair, mean=mean), facts

    @remembered_with_limits
    def _sum(self, name: str, exactly: bool) -> Checked | None:
        evidence = find_sum(self.chain.path_sum(name), exactly)
        if name == "miss" and isinstance(evidence, FiniteSum):  # Not every state need lead to a miss.
            evidence = replace(evidence, potentials=None, vectors=())
        return (evidence, check_sum(self.chain.path_sum(name), evidence)) if evidence else None

    @cached_property
    def _over_steps(self) -> tuple[MeanSeries | None, dict[str, Checked]]:
        gamma = self._sum("gamma", False)
        assert gamma and isinstance(gamma[0], FiniteSum) and gamma[0].potentials
        return (None, {}) if gamma[0].eliminate else find_step_sums(self.chain, gamma[0].potentials)

    def _dropped(self) -> Path:
        chain = self.chain
        edges: Any = {s: [t for t in chain.steps[s] if t in chain.can_fail] for s in chain.live}
        state, target = next((s, t) for s in edges for t in edges[s] if not chain.steps[s][t].sampled)
        return self._to(state, edges) + self._onward(target, edges)

    def _to(self, state: Any, edges: Any) -> Path:
        start: Any = self.chain.start
        return tuple(map(str, route(start, lambda node: node == state, edges) or ()))

    def _onward(self, state: Any, edges: Any) -> Path:
        return tuple(map(str, route(state, self.chain.failed.__contains__, edges) or ()))

    @cached_property
    def _pair(self) -> tuple[Path, ...]:
        """Two paths that show as much of the variance as any that were tried."""
        powers = (0, 1), (2, -1), (3, -2)
        candidates = dict.fromkeys(path for j, k in powers for path in self._leaders(j, k))
        shown: dict[tuple[Path, ...], Any] = {}
        for pair in combinations(candidates, 2):
            with suppress(RejectionError):
                first, second, gap = check_pair(self.chain, pair)
                shown[pair] = max(first, second) + 2 * gap, gap
        return min(shown, key=shown.__getitem__, default=())

    def _leaders(self, original: int, sampled: int) -> Iterator[Path]:
        """A path with the largest P^original·P′^sampled, and any two such with different scores."""
        chain = self.chain
        steps: Any = {s: {t: p for t, p in chain.steps[s].items() if t in chain.can_fail} for s in chain.live}
        weights = {
            s: {t: original * p.order + sampled * q.order for t, (p, q) in steps[s].items()} for s in steps
        }
        phi = distances(weights)
        if isinstance(phi, Divergence):
            return
        tight = {s: [t for t, w in row.items() if w + phi[t] == phi[s]] for s, row in weights.items()}
        ends: Any = sorted(map(str, chain.failed))
        after = reached(ends, reversed_edges(tight))
        score: dict[Any, Term] = {}

        def through(state: Any, target: Any) -> Term:
            p, q = steps[state][target]
            return Term(p.order - q.order, p.coefficient / q.coefficient) * score[target]

        def onward(state: Any) -> Path:
            return self._onward(state, {s: [t] for s, t in after.items() if t is not None})

        for state, target in after.items():
            score[state] = UNIT_TERM if target is None else through(state, target)
        start: Any = chain.start
        yield onward(start)
        for state in reached([start], tight):
            for target in tight.get(state, ()):
                if through(state, target).compare(score[state]):
                    yield self._to(state, tight) + onward(target)
                    yield self._to(state, tight)[:-1] + onward(state)
                    return

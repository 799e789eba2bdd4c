"""A network's analyzer, and the network under one estimator."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from asymptotics.activity import doing
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.interface import Analyzer, Findings, Study, done_there
from asymptotics.analyzer.measures import Gamma, Measure, measure_named
from asymptotics.errors import InputError, quoted, unknown
from asymptotics.explicit.bounds import Bounds
from asymptotics.expressions.conversion import Source
from asymptotics.memo import remembered_with_limits
from asymptotics.models.network import Network

if TYPE_CHECKING:
    from asymptotics.network.moments import ReplicationMoments
    from asymptotics.network.probabilities import Chances
    from asymptotics.network.results import NetworkAnalysis


class NetworkAnalyzer(Analyzer):
    """Network code is imported late here and below, because networkx is slow to load."""

    compiled: Network

    def __init__(self, compiled: Network) -> None:
        self.compiled = compiled

    def measure(self, name: object, time: Source | None) -> Measure:
        if not isinstance(measure := measure_named(name), Gamma):
            raise InputError(
                f"a network has no time in it, so {quoted(name)} does not apply; its only measure is gamma, "
                "the probability that its terminals are disconnected"
            )
        if time is not None:
            raise InputError("--time belongs to the measure unreliability, not to gamma")
        return measure

    def solve(self, measure: Measure, eps: Fraction | None) -> Bounds:
        return Bounds.exactly(self.outcomes(eps).down)

    @remembered_with_limits
    @doing("solving the network")
    def outcomes(self, eps: Fraction | None) -> Chances[Wide]:
        from asymptotics.network.exact import outcome_chances

        return outcome_chances(self.compiled, eps)

    @remembered_with_limits
    @doing("finding the exact variance")
    def spread(self, method: str, eps: Fraction | None) -> ReplicationMoments:
        from asymptotics.network.moments import spread_at

        return spread_at(self.compiled, method, eps)


class NetworkStudy(Study):
    analyzer: NetworkAnalyzer

    def __init__(self, analyzer: NetworkAnalyzer, method: object) -> None:
        from asymptotics.network.analysis import METHODS, scores_indicator

        if not isinstance(method, str) or method not in METHODS:
            raise unknown("network method", method, METHODS)
        self.analyzer, self.network = analyzer, analyzer.compiled
        self.name = method
        #: Whether a replication scores 0 or 1. If not, its cost is in links searched rather than drawn.
        self.scores_indicator = scores_indicator(method)

    def _on(self, analyzer: NetworkAnalyzer) -> NetworkStudy:
        return NetworkStudy(analyzer, self.name)

    @cached_property
    @doing("deciding the properties")
    def analysis(self) -> NetworkAnalysis:
        from asymptotics.network.analysis import analyse

        return analyse(self.network, self.name)

    @cached_property
    def findings(self) -> Findings:
        found = self.analysis
        return Findings(
            found.gamma or "zero",
            found.variance or "zero",
            found.properties,
            found.hypotheses,
            found.notes,
            () if self.trees else found.routes,
        )

    @property
    def trees(self) -> tuple[tuple[tuple[str, str], ...], ...]:
        """With more than two terminals, the links of the trees that take the place of paths."""
        trees = self.analysis.paths if len(self.network.terminals) > 2 else ()
        return tuple(tuple(map(self.network.named_ends, tree)) for tree in trees)

    def gamma(self, eps: Fraction | None) -> Wide:
        return self.analyzer.at(eps).outcomes(eps).down

    def variance(self, eps: Fraction | None) -> Wide:
        if not self.scores_indicator:
            return self.spread(eps).variance
        down, up = self.analyzer.at(eps).outcomes(eps)
        return down * up

    @done_there
    def cost(self, eps: Fraction | None) -> Wide:
        from asymptotics.network.analysis import expected_cost

        return expected_cost(self.network, self.name, eps) if self.scores_indicator else self.spread(eps).cost

    def spread(self, eps: Fraction | None) -> ReplicationMoments:
        """For a recursive estimator."""
        return self.analyzer.at(eps).spread(self.name, eps)

"""A network under an estimator."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from asymptotics.algebra.values import Wide
from asymptotics.errors import unknown
from asymptotics.models.network import Network
from rareproof.model import Model
from rareproof.schemes import SchemeLike
from rareproof.study.interface import Findings, Study

if TYPE_CHECKING:
    from asymptotics.network.results import NetworkAnalysis
    from simulate.runner import Sampler


class NetworkStudy(Study):
    """Network code is imported late, because networkx is slow to load."""

    def __init__(self, model: Model, method: SchemeLike) -> None:
        from asymptotics.network.analysis import METHODS

        if not isinstance(method, str) or method not in METHODS:
            raise unknown("network method", method, METHODS)
        assert isinstance(model._compiled, Network)
        self.model = model
        self.network = model._compiled
        self.name = method
        self._gammas: dict[Fraction | None, Wide] = {}

    @cached_property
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
            found.routes,
        )

    def gamma(self, eps: Fraction | None) -> Wide:
        from asymptotics.network.exact import unreliability

        if eps not in self._gammas:
            self._gammas[eps] = unreliability(self.network, eps)
        return self._gammas[eps]

    def variance(self, eps: Fraction | None) -> Wide:
        return self.gamma(eps) * (1 - self.gamma(eps))

    def cost(self, eps: Fraction | None) -> Wide:
        from asymptotics.network.analysis import expected_cost

        return expected_cost(self.network, self.name, eps)

    def sampler(self, eps: Fraction | None) -> Sampler:
        from simulate.network import network_sampler  # Imports numba.

        return network_sampler(self.network, self.name, eps)


def default_method(model: Model, eps: Fraction | None) -> tuple[str, str]:
    """The method for a run in which the user names none, and a clause that says why."""
    return "disjoint-paths", "it is unbiased, and has crude's variance at a lower cost"

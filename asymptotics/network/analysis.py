"""The estimators of network unreliability, by name: their verdicts and their cost."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from asymptotics.algebra.values import Wide
from asymptotics.errors import unknown
from asymptotics.models.network import Network
from asymptotics.network import crude, disjoint_paths
from asymptotics.network.leading import Failure, leading_failure
from asymptotics.network.results import NetworkAnalysis

__all__ = ["METHODS", "NetworkAnalysis", "analyse", "expected_cost"]


class _Estimator(NamedTuple):
    judge: Callable[[Network, Failure], NetworkAnalysis]
    cost: Callable[[Network, Fraction | None], Wide]


_ESTIMATORS = {
    "crude": _Estimator(crude.judge, crude.cost),
    "disjoint-paths": _Estimator(disjoint_paths.judge, disjoint_paths.cost),
}
METHODS = tuple(_ESTIMATORS)


def analyse(network: Network, method: str) -> NetworkAnalysis:
    return _estimator(method).judge(network, leading_failure(network))


def expected_cost(network: Network, method: str, eps: Fraction | None) -> Wide:
    """The mean number of links drawn for one replication, as the sampler counts them."""
    return _estimator(method).cost(network, eps)


def _estimator(method: str) -> _Estimator:
    if method not in _ESTIMATORS:
        raise unknown("network method", method, METHODS)
    return _ESTIMATORS[method]

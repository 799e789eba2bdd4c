"""The estimators of network unreliability, by name: their verdicts and their cost."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from asymptotics.algebra.values import Wide
from asymptotics.errors import unknown
from asymptotics.models.network import Network
from asymptotics.network import crude, disjoint_paths, link_skipping, recursive, rvr_split
from asymptotics.network.leading import LeadingFailure, leading_failure
from asymptotics.network.moments import spread_at
from asymptotics.network.results import NetworkAnalysis

__all__ = ["METHODS", "NetworkAnalysis", "analyse", "expected_cost", "scores_indicator"]


class _Estimator(NamedTuple):
    judge: Callable[[Network, LeadingFailure], NetworkAnalysis]
    #: For one that scores 0 or 1. The cost of the others comes with their variance.
    cost: Callable[[Network, Fraction | None], Wide] | None = None


_ESTIMATORS = {
    "crude": _Estimator(crude.judge, crude.cost),
    "disjoint-paths": _Estimator(disjoint_paths.judge, disjoint_paths.cost),
    "link-skipping": _Estimator(link_skipping.judge, link_skipping.cost),
    "rvr": _Estimator(partial(recursive.judge, "rvr")),
    "rvr-path": _Estimator(partial(recursive.judge, "rvr-path")),
    "rvr-split": _Estimator(rvr_split.judge),
    "zva": _Estimator(partial(recursive.judge, "zva")),
}
METHODS = tuple(_ESTIMATORS)


def analyse(network: Network, method: str) -> NetworkAnalysis:
    return _estimator(method).judge(network, leading_failure(network))


def expected_cost(network: Network, method: str, eps: Fraction | None) -> Wide:
    """The mean number of links drawn or searched for one replication, as the sampler counts them."""
    cost = _estimator(method).cost
    return cost(network, eps) if cost else spread_at(network, method, eps).cost


def scores_indicator(method: str) -> bool:
    """Whether a replication scores 1 if the terminals are disconnected and 0 if not."""
    return _estimator(method).cost is not None


def _estimator(method: str) -> _Estimator:
    if method not in _ESTIMATORS:
        raise unknown("network method", method, METHODS)
    return _ESTIMATORS[method]

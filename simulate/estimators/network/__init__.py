"""Samplers of network unreliability, by the name of their method."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Protocol

from asymptotics.errors import unknown
from asymptotics.models.network import Network
from simulate.estimators.network.disjoint_paths import DisjointPathsSampler
from simulate.estimators.network.link_skipping import SkippingSampler
from simulate.estimators.network.recursive import RvrSampler, ZvaSampler
from simulate.estimators.network.rvr_split import SplitSampler
from simulate.run.blocks import Sampler


class NetworkSampler(Sampler, Protocol):
    """Its steps are links drawn, with the mean that `asymptotics.network.analysis.expected_cost` gives."""

    @property
    def default_samples(self) -> int:
        """Replications for a run in which the user sets no goal."""


_SAMPLERS: dict[str, Callable[[Network, Fraction | None], NetworkSampler]] = {
    "crude": partial(DisjointPathsSampler, with_paths=False),
    "disjoint-paths": DisjointPathsSampler,
    "link-skipping": SkippingSampler,
    "rvr": RvrSampler,
    "rvr-path": partial(RvrSampler, with_path=True),
    "rvr-split": SplitSampler,
    "zva": ZvaSampler,
}


def network_sampler(network: Network, method: str, eps: Fraction | None) -> NetworkSampler:
    if method not in _SAMPLERS:
        raise unknown("network method", method, _SAMPLERS)
    return _SAMPLERS[method](network, eps)

"""Samplers of network unreliability, by the name of their method."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from asymptotics.errors import unknown
from asymptotics.models.network import Network
from simulate.network.disjoint_paths import crude_sampler, disjoint_paths_sampler
from simulate.network.sampler import NetworkSampler

__all__ = ["NetworkSampler", "network_sampler"]

_SAMPLERS: dict[str, Callable[[Network, Fraction | None], NetworkSampler]] = {
    "crude": crude_sampler,
    "disjoint-paths": disjoint_paths_sampler,
}


def network_sampler(network: Network, method: str, eps: Fraction | None) -> NetworkSampler:
    if method not in _SAMPLERS:
        raise unknown("network method", method, _SAMPLERS)
    return _SAMPLERS[method](network, eps)

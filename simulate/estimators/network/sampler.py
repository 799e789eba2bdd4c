"""What every network sampler offers."""

from __future__ import annotations

from typing import Protocol

from simulate.run.blocks import Sampler


class NetworkSampler(Sampler, Protocol):
    """Its steps are links drawn, with the mean that `asymptotics.network.analysis.expected_cost` gives."""

    @property
    def default_samples(self) -> int:
        """Replications for a run in which the user sets no goal."""

import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from rareproof.cli import waiting

# Scanning the heaps of sympy and numba as often as Python does by default takes a seventh of the run.
gc.set_threshold(50_000, 20, 50)

waiting.PATIENCE = 3600  # What a slow machine adds to standard error is no test's concern.

# EXAMPLES=5000 make test searches longer.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def unsolvable(monkeypatch):
    """No bounds are found, so a run keeps the warnings that they would settle."""
    monkeypatch.setattr("simulate.methods.interface.known_bounds", lambda *_: None)

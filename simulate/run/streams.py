"""Random substreams. Each is named by a seed and a block's index, never by a thread or a machine."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

# The first word of a spawn key, so that a block's stream is never that of a derived seed.
_BLOCK, _DERIVED = 0, 1
#: A pilot's blocks have a seed of their own, far from those that users choose.
PILOT_SEED = 2**70


def substream(seed: int, index: int) -> NDArray[np.uint64]:
    """256 bits of generator state for block `index`, as `simulate.kernels.xoshiro` takes them."""
    sequence = np.random.SeedSequence(seed, spawn_key=(_BLOCK, index))
    return sequence.generate_state(4, np.uint64).astype(np.uint64)


def derived_seed(seed: int, index: int) -> int:
    """The seed of run `index` among independent runs that share one seed."""
    words = np.random.SeedSequence(seed, spawn_key=(_DERIVED, index)).generate_state(4)
    return sum(int(word) << (32 * place) for place, word in enumerate(words))

"""The seed of a call."""

from __future__ import annotations

import numbers
import secrets
from typing import TYPE_CHECKING, TypeAlias

from asymptotics.errors import InputError, quoted

if TYPE_CHECKING:
    from numpy.random import Generator

#: A seed, or a numpy generator to draw one from.
Randomness: TypeAlias = "int | Generator | None"


def read_seed(rng: Randomness) -> int:
    if rng is None:
        return secrets.randbits(32)
    if hasattr(rng, "integers"):
        return int(rng.integers(2**32))
    if not isinstance(rng, numbers.Integral) or rng < 0:
        raise InputError(f"the seed must be a whole number of 0 or more, not {quoted(rng)}")
    return int(rng)

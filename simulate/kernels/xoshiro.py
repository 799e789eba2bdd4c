"""The generator inside kernels: xoshiro256++ (Blackman and Vigna 2021).

Its state is a tuple, passed in and out, so that it lives in registers.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simulate.kernels.parts import lean_part

Generator: TypeAlias = tuple[Any, Any, Any, Any]
#: The same state in an array, as Python holds it.
Stream: TypeAlias = NDArray[np.uint64]


@lean_part
def load(stream: Stream) -> Generator:
    return stream[0], stream[1], stream[2], stream[3]


@lean_part
def save(generator: Generator, stream: Stream) -> None:
    stream[0], stream[1], stream[2], stream[3] = generator


@lean_part
def _rotated(word: Any, places: int) -> Any:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@lean_part
def bits(generator: Generator) -> tuple[Any, Generator]:
    """64 random bits, and the next state."""
    a, b, c, d = generator
    word = _rotated(a + d, 23) + a
    c ^= a
    d ^= b
    return word, (a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotated(d, 45))


@lean_part
def uniform(generator: Generator) -> tuple[float, Generator]:
    """A multiple of 2^-53 in [0, 1), and the next state."""
    word, generator = bits(generator)
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53, generator

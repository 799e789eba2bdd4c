"""What the samplers of cycles share: their bound, their block sizes, and the tally of a kernel's results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.schemes.scheme import Crude, Scheme
from simulate.blocks import growing_size
from simulate.tally import Tally

#: The first block and the pilot each do this fraction of the work of a full block.
_FIRST_BLOCK = 64


class CycleSampler(ABC):
    def __init__(self, scheme: Scheme, block_steps: int) -> None:
        self.bound = Wide(1) if isinstance(scheme, Crude) else None
        self._block_steps = block_steps

    @abstractmethod
    def run_block(self, seed: int, index: int, samples: int) -> Tally: ...

    def prepare(self) -> None:
        self.block_size(0)

    def block_size(self, index: int) -> int:
        return growing_size(index, max(1, self._full_block // _FIRST_BLOCK), self._full_block)

    @cached_property
    def _full_block(self) -> int:
        """Cycles in a full block, from a pilot with a fixed seed that counts steps and not time."""
        pilot, index = Tally(), 0
        while max(pilot.steps, pilot.samples) * _FIRST_BLOCK < self._block_steps:
            pilot += self.run_block(0, index, pilot.samples or 1)
            index += 1
        return max(1, self._block_steps * pilot.samples // max(pilot.steps, pilot.samples))


def tally_of(samples: int, steps: int, cut: int, moments: tuple[int, float, float, int]) -> Tally:
    hits, mean, squares, unit = moments
    return Tally.of_hits(samples, hits, mpmath.ldexp(mean, unit), mpmath.ldexp(squares, 2 * unit), steps, cut)

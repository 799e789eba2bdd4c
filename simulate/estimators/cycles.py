"""What the samplers of cycles share: their bound, their block sizes, and the tally of a kernel's results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.schemes.scheme import Crude, Scheme
from simulate.run.blocks import growing_size
from simulate.run.tally import Tally

#: The first block does this fraction of the work of a full one.
_FIRST_BLOCK = 64
_GLANCE_STEPS = 300


class CycleSampler(ABC):
    def __init__(self, scheme: Scheme, block_steps: int) -> None:
        self.bound = Wide(1) if isinstance(scheme, Crude) else None
        self._block_steps = block_steps

    @abstractmethod
    def run_block(self, seed: int, index: int, samples: int) -> Tally: ...

    def prepare(self) -> None:
        self.block_size(0)
        self.block_size(1)

    def block_size(self, index: int) -> int:
        """A glance sizes the first block, so that a small run does not pay for the longer pilot."""
        full = self._block_steps // (self._cycle_length if index else self._glanced_length)
        return growing_size(index, max(1, full // _FIRST_BLOCK), max(1, full))

    @cached_property
    def _glanced_length(self) -> int:
        return self._pilot(_GLANCE_STEPS)

    @cached_property
    def _cycle_length(self) -> int:
        steps = self._block_steps // _FIRST_BLOCK
        return self._pilot(steps) if self._glanced_length < steps else self._glanced_length

    def _pilot(self, steps: int) -> int:
        """The mean length of a cycle, rounded up. The seed is fixed, and steps are counted and not time."""
        pilot, index = Tally(), 0
        while max(pilot.steps, pilot.samples) < steps:
            pilot += self.run_block(0, index, pilot.samples or 1)
            index += 1
        return pilot.steps // pilot.samples + 1


def tally_of(samples: int, steps: int, cut: int, moments: tuple[int, float, float, int]) -> Tally:
    hits, mean, squares, unit = moments
    return Tally.of_hits(
        samples, hits, mpmath.ldexp(mean, int(unit)), mpmath.ldexp(squares, 2 * int(unit)), steps, cut
    )

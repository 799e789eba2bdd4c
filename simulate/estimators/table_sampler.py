"""Cycles drawn from a table of states. This runs any scheme on any model."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.estimators.cycles import CycleSampler, tally_of
from simulate.kernels import xoshiro
from simulate.kernels.compilation import LateKernel
from simulate.kernels.ratios import Moments, rescaled, with_hit
from simulate.run.streams import substream
from simulate.run.tally import Tally
from simulate.steppers.alias import WORD_BITS, Rows
from simulate.steppers.table import FAILED, FIRST_TICKET, RETURNED, SHIFT_BITS, Table

#: A cycle under way: its link, its length, and its likelihood ratio with that ratio's exponent.
Cycle: TypeAlias = tuple[int, int, float, int]
#: Cycles ended, their steps, and those of them that were cut.
Counts: TypeAlias = tuple[int, int, int]

_BLOCK_STEPS = 4_000_000
#: While a table grows, any step may cost a row in Python. So blocks start small, and grow by this much.
_GROWING_BLOCK_STEPS = 2000
#: Steps, in a process and in one cycle, that Python takes in less time than it takes to load the kernel.
_INTERPRETED_STEPS, _INTERPRETED_CYCLE = 40_000, 500


class TableSampler(CycleSampler):
    def __init__(self, model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> None:
        self.table = Table(Rows(model, scheme, eps))
        super().__init__(scheme, _BLOCK_STEPS if self.table.is_complete else _GROWING_BLOCK_STEPS)

    def prepare(self) -> None:
        self._run(_walk.compiled(), substream(0, 0), (0, 0, 0))
        super().prepare()

    def is_small(self, samples: int) -> bool:
        return _walk.spent + samples * self._glanced_length <= _INTERPRETED_STEPS

    def block_size(self, index: int) -> int:
        if self.table.is_complete:
            return super().block_size(index)
        growth = min(1 + index * index // 256, _BLOCK_STEPS // _GROWING_BLOCK_STEPS)
        return max(1, growth * _GROWING_BLOCK_STEPS // self._glanced_length)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        if not _walk.loaded and _walk.spent + samples <= _INTERPRETED_STEPS:
            tally = self.interpret(substream(seed, index), samples)
            if tally is not None:
                return tally
        budget = samples, limits.CYCLE_STEPS, limits.CUT_CYCLES
        return self._run(_walk.compiled(), substream(seed, index), budget)

    def interpret(self, stream: NDArray[np.uint64], samples: int) -> Tally | None:
        """The block without loading the kernel, or None if a cycle turns out too long for that."""
        with np.errstate(over="ignore"):  # The generator's sums are meant to wrap.
            tally = self._run(
                _walk.interpreted, stream, (samples, min(_INTERPRETED_CYCLE, limits.CYCLE_STEPS), 1)
            )
        _walk.spent += tally.steps
        return None if tally.cut else tally

    def _run(
        self,
        walk: Callable[..., tuple[Cycle, Counts, Moments]],
        stream: NDArray[np.uint64],
        budget: tuple[int, int, int],
    ) -> Tally:
        table = self.table
        cycle: Cycle = table.start, 0, 1.0, 0
        counts: Counts = 0, 0, 0
        moments: Moments = 0, 0.0, 0.0, 0
        while True:
            cycle, counts, moments = walk(*table.arrays, table.start, stream, budget, cycle, counts, moments)
            if cycle[0] > FIRST_TICKET:
                return tally_of(*counts, moments)
            cycle = (table.redeem(int(cycle[0])), *cycle[1:])


@LateKernel
def _walk(
    thresholds: NDArray[np.int64],
    links: NDArray[np.int64],
    ratios: NDArray[np.float64],
    exponents: NDArray[np.int64],
    start: int,
    stream: NDArray[np.uint64],
    budget: tuple[int, int, int],
    cycle: Cycle,
    counts: Counts,
    moments: Moments,
) -> tuple[Cycle, Counts, Moments]:
    """Go on until the budget is spent, or until a cycle holds a ticket."""
    samples, longest, most_cut = budget
    link, length, ratio, exponent = cycle
    done, steps, cut = counts
    generator = xoshiro.load(stream)
    while done < samples and cut < most_cut:
        while link >= 0 and length < longest:
            bits, generator = xoshiro.bits(generator)
            word = np.int64(bits >> np.uint64(64 - WORD_BITS))
            column = (link >> SHIFT_BITS) + (word >> (link & ((1 << SHIFT_BITS) - 1)))
            jump = np.uint64(2 * column + (word >= thresholds[np.uint64(column)]))
            ratio, exponent = rescaled(ratio * ratios[jump], exponent + exponents[jump])
            link = links[jump]
            length += 1
        if link == FAILED:
            moments = with_hit(moments, ratio, exponent)
        elif link != RETURNED:
            if length < longest:
                break
            cut += 1
        done += 1
        steps += length
        link, length, ratio, exponent = start, 0, 1.0, 0
    xoshiro.save(generator, stream)
    return (link, length, ratio, exponent), (done, steps, cut), moments

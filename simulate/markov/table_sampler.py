"""Cycles drawn from a table of states. This runs any scheme on any model."""

from __future__ import annotations

from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Scheme
from simulate import limits, xoshiro
from simulate.compilation import lean_kernel
from simulate.markov.cycles import CycleSampler, tally_of
from simulate.markov.rows import WORD_BITS, Rows
from simulate.markov.scores import Moments, rescaled, with_hit
from simulate.markov.table import FAILED, FIRST_TICKET, RETURNED, SHIFT_BITS, Table
from simulate.streams import substream
from simulate.tally import Tally

#: A cycle under way: its link, its length, and its likelihood ratio with that ratio's exponent.
Cycle: TypeAlias = tuple[int, int, float, int]
#: Cycles ended, their steps, and those of them that were cut.
Counts: TypeAlias = tuple[int, int, int]

_BLOCK_STEPS = 4_000_000
#: While a table grows, any step may cost a row in Python. So blocks start small, and grow by this much.
_GROWING_BLOCK_STEPS = 2000


class TableSampler(CycleSampler):
    def __init__(self, model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> None:
        self.table = Table(Rows(model, scheme, eps))
        super().__init__(scheme, _BLOCK_STEPS if self.table.is_complete else _GROWING_BLOCK_STEPS)

    def block_size(self, index: int) -> int:
        if self.table.is_complete:
            return super().block_size(index)
        return self._full_block * min(1 + index * index // 256, _BLOCK_STEPS // _GROWING_BLOCK_STEPS)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        table, stream = self.table, substream(seed, index)
        cycle, counts, moments = (table.start, 0, 1.0, 0), (0, 0, 0), (0, 0.0, 0.0, 0)
        budget = samples, limits.CYCLE_STEPS, limits.CUT_CYCLES
        while True:
            cycle, counts, moments = _walk(*table.arrays, table.start, stream, budget, cycle, counts, moments)
            if cycle[0] > FIRST_TICKET:
                return tally_of(*counts, moments)
            cycle = (table.redeem(cycle[0]), *cycle[1:])


@lean_kernel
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

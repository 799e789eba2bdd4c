"""The analyzer's row of a state as numbers, and as an alias table (Walker 1977).

The table is built in integers. It divides 2^63 equally likely words among the transitions, so each is
drawn with its probability to within rounding, however small the others are. A transition below 2^-63
is never drawn.
"""

from __future__ import annotations

from fractions import Fraction
from math import ldexp
from typing import Any, NamedTuple

import numpy as np

from asymptotics.algebra.values import Values, split
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.schemes.scheme import Scheme, check_row_at, original_row, sampled_row
from simulate.kernels import xoshiro
from simulate.kernels.parts import lean_part
from simulate.kernels.scaled import scaled
from simulate.kernels.xoshiro import Generator

WORD_BITS = 63

#: Far more than a float holds, so that the order in which rows are read cannot change a rounding.
_BITS = 100
_REMEMBERED_VALUES = 300_000


class Jump(NamedTuple):
    transition: Transition
    #: Under the scheme.
    probability: float
    #: The likelihood ratio P/P′ is ``ratio * 2**exponent``.
    ratio: float
    exponent: int


class Column(NamedTuple):
    """The words below `threshold` draw the first jump, and the column's other words the second."""

    threshold: int
    jumps: tuple[Jump, Jump]


class Rows:
    def __init__(self, model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> None:
        self.model = model
        self.scheme = scheme
        self.values = Values(eps, _BITS)

    def jumps(self, state: State) -> list[Jump]:
        """The transitions that the scheme can take. Raises whatever is wrong with this state."""
        if len(self.values.known) > _REMEMBERED_VALUES:
            self.values.known.clear()
        row = sampled_row(self.model, self.scheme, state, original_row(self.model, state))
        check_row_at(self.values, self.model, state, row)
        jumps = []
        for transition, original, sampled in zip(*row, strict=True):
            if sampled:
                below, power = split(self.values(sampled))
                above, exponent = (below, power) if original is sampled else split(self.values(original))
                jumps.append(Jump(transition, ldexp(below, power), *scaled(above / below, exponent - power)))
        return jumps


@lean_part
def draw_word(generator: Generator) -> tuple[Any, Generator]:
    bits, generator = xoshiro.bits(generator)
    return np.int64(bits >> np.uint64(64 - WORD_BITS)), generator


def alias_table(jumps: list[Jump]) -> tuple[int, list[Column]]:
    """A shift and columns: ``word >> shift`` is the column of a word."""
    shift = WORD_BITS - (len(jumps) - 1).bit_length()
    count, height = 1 << (WORD_BITS - shift), 1 << shift
    words = [int(ldexp(jump.probability, WORD_BITS)) for jump in jumps] + [0] * (count - len(jumps))
    words[words.index(max(words))] += (1 << WORD_BITS) - sum(words)  # Only the likeliest absorbs rounding.

    columns: dict[int, Column] = {}
    short = [at for at in range(count) if words[at] < height]
    for donor in [at for at in range(count) if words[at] >= height]:
        while words[donor] > height:
            at = short.pop()
            own = jumps[at if words[at] else donor]
            columns[at] = Column(at * height + words[at], (own, jumps[donor]))
            words[donor] -= height - words[at]
        if words[donor] < height:
            short.append(donor)
        else:
            columns[donor] = Column(0, (jumps[donor], jumps[donor]))
    return shift, [columns[at] for at in range(count)]

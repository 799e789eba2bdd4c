"""Traces from a table of states. This runs any scheme on any model."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.quantities import UNITY, Quantity
from asymptotics.algebra.values import wide
from asymptotics.errors import quoted
from asymptotics.measures.listing import total_rate
from asymptotics.measures.variants import Recovering, ThroughFailure, bare
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.estimators.trace import (
    ABANDONED,
    CUT,
    FAILS,
    RETURNS,
    Records,
    Stream,
    Trace,
    Tracer,
    as_time,
    roulette,
)
from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.ratios import rescaled
from simulate.steppers.alias import WORD_BITS, Jump, Rows
from simulate.steppers.table import FAILED, FIRST_TICKET, RETURNED, SHIFT_BITS, Table


class _InTurn(Scheme):
    """One scheme until the first failure, and another from there."""

    def __init__(self, model: MarkovModel, before: Scheme, after: Scheme) -> None:
        self.name, self.description = before.name, before.description
        self._model, self._before, self._after = model, before, after

    def weights(self, state: State, row: Sequence[Transition]) -> Sequence[Quantity] | None:
        scheme = self._after if isinstance(state, Recovering) else self._before
        return scheme.weights(bare(state), self._model.transitions(bare(state)))


class _TimedRows(Rows):
    """Also finds the stay in the state whose jumps were last asked for."""

    stay = 0.0

    def jumps(self, state: State) -> list[Jump]:
        model = self.model
        if state == model.initial:
            self.stay = 0.0
            return super().jumps(state)
        if not (row := model.transitions(state)):
            self.stay = inf
            return [Jump(Transition(model.initial, UNITY, False, ()), 1.0, 1.0, 0)]
        jumps = super().jumps(state)
        stay = as_time(
            1 / wide(self.values(total_rate(row))), f"the mean stay in {quoted(model.label(state))}"
        )
        is_down = isinstance(model, ThroughFailure) and model.inner.is_failed(bare(state))
        self.stay = -stay if is_down else stay
        return jumps


class _TimedTable(Table):
    def __init__(self, rows: _TimedRows) -> None:
        self._timed: _TimedRows | None = rows
        #: By a row's first column.
        self._stays = np.zeros(0)
        super().__init__(rows)
        if self.is_complete:
            self._timed = None

    def _add_row(self, state: State) -> int:
        assert self._timed is not None
        link = super()._add_row(state)
        if missing := len(self.arrays.thresholds) - len(self._stays):
            self._stays = np.append(self._stays, np.zeros(missing))
        self._stays[link >> SHIFT_BITS] = self._timed.stay
        #: Replaced as one, so that a kernel never has links beyond its stays.
        self.timed_arrays = (*self.arrays, self._stays)
        return link


class TableTracer(Tracer):
    """With `recovery`, a cycle goes on from its first failed state under that scheme."""

    def __init__(
        self, model: MarkovModel, scheme: Scheme, eps: Fraction | None, recovery: Scheme | None
    ) -> None:
        if recovery is not None:
            model, scheme = ThroughFailure(model), _InTurn(model, scheme, recovery)
        rows = _TimedRows(model, scheme, eps)
        self._table = _TimedTable(rows)
        self.first_stay = 1 / wide(rows.values(total_rate(model.transitions(model.initial))))

    def fill(self, trace: Trace, stream: Stream, horizon: float) -> int:
        table, done = self._table, 0
        while True:
            done, link = _trace(
                *table.timed_arrays, table.start, *trace, stream, done, limits.CYCLE_STEPS, horizon
            )
            if link > FIRST_TICKET:
                return done
            table.redeem(link)


@lean_kernel
def _trace(
    thresholds: NDArray[np.int64],
    links: NDArray[np.int64],
    ratios: NDArray[np.float64],
    exponents: NDArray[np.int64],
    stays: NDArray[np.float64],
    start: int,
    steps: Records,
    cycles: Records,
    stream: Stream,
    done: int,
    longest: int,
    horizon: float,
) -> tuple[int, Any]:
    """The cycles now done, and the last link. If that is a ticket, redeem it and call again."""
    generator = xoshiro.load(stream)
    at = cycles[done - 1].stop if done else 0
    while done < len(cycles):
        first, link, ratio, exponent, end = at, start, 1.0, 0, CUT
        while at - first < longest:
            if link < 0 or at == len(steps):
                return done, link
            bits, generator = xoshiro.bits(generator)
            word = np.int64(bits >> np.uint64(64 - WORD_BITS))
            column = (link >> SHIFT_BITS) + (word >> (link & ((1 << SHIFT_BITS) - 1)))
            jump = np.uint64(2 * column + (word >= thresholds[np.uint64(column)]))
            factor, generator = roulette(steps, first, at, horizon, generator)
            if not factor:
                end = ABANDONED
                break
            ratio, exponent = rescaled(ratio * factor * ratios[jump], exponent + exponents[jump])
            step = steps[at]
            step.stay, step.ratio, step.exponent = stays[link >> SHIFT_BITS], ratio, exponent
            at += 1
            link = links[jump]
            if link in (FAILED, RETURNED):
                end = FAILS if link == FAILED else RETURNS
                break
        cycles[done].stop, cycles[done].end = at, end
        done += 1
        xoshiro.save(generator, stream)
    return done, start

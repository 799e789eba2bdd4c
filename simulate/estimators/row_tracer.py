"""Traces under the schemes of the row kernel, without listing states."""

from __future__ import annotations

from fractions import Fraction
from math import inf

from asymptotics.algebra.values import Values, wide
from asymptotics.errors import LimitError, quoted
from asymptotics.measures.listing import total_rate
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.estimators.trace import ABANDONED, CUT, FAILS, RETURNS, Records, Stream, Trace, Tracer, roulette
from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel, lean_part
from simulate.kernels.ratios import rescaled
from simulate.kernels.xoshiro import Generator
from simulate.steppers.row.cache import is_at
from simulate.steppers.row.caches import Caches
from simulate.steppers.row.kernel import add_row, draw, follow, has_row, take
from simulate.steppers.row.layout import DONE, FAILED, INITIAL, STUCK, UNKNOWN, Program, Work
from simulate.steppers.row.moves import fire, list_moves, value_of
from simulate.steppers.row.scaled import ONE, Scaled, as_float, quotient

#: Further ways for a call to end: with no room for more steps, and with a stay that no float can hold.
_NO_ROOM, _OUT_OF_RANGE = -1, -2


class RowTracer(Tracer):
    """With `through_failed`, a cycle goes on without biasing from its first failed state."""

    def __init__(self, model: Rules, scheme: Scheme, eps: Fraction | None, through_failed: bool) -> None:
        self._model, self._through_failed = model, through_failed
        self._caches = Caches(model, scheme, eps)
        self.first_stay = 1 / wide(Values(eps)(total_rate(model.transitions(model.initial))))

    def fill(self, trace: Trace, stream: Stream, horizon: float) -> int:
        options = self._through_failed, limits.CYCLE_STEPS, horizon
        with self._caches.borrowed() as work:
            status, done = _trace(self._caches.program, work, options, *trace, stream)
            if status == _OUT_OF_RANGE:
                raise LimitError(
                    f"a mean stay near {quoted(self._model.label(self._caches.state_in(work)))} is not "
                    "between 1e-300 and 1e300, which a simulation needs"
                )
            if status not in (DONE, _NO_ROOM):
                self._caches.explain(status, work)
        return done


@lean_kernel
def _trace(
    program: Program,
    work: Work,
    options: tuple[bool, int, float],
    steps: Records,
    cycles: Records,
    stream: Stream,
) -> tuple[int, int]:
    """How it ended, and the cycles done."""
    through_failed, longest, horizon = options
    at, generator = 0, xoshiro.load(stream)
    for done in range(len(cycles)):
        first, node, ratio, exponent, end = at, INITIAL, 1.0, 0, CUT
        while at - first < longest:
            if at == len(steps):
                return _NO_ROOM, done
            factor, generator = roulette(steps, first, at, horizon, generator)
            if not factor:
                end = ABANDONED
                break
            status, node = (DONE, node) if has_row(work, node) else add_row(program, work, node)
            step, at = steps[at], at + 1
            if status == STUCK:
                step.stay, step.ratio, step.exponent, end = inf, ratio, exponent, RETURNS
                break
            stay = 0.0 if node == INITIAL else _stay((work.nodes[node].rate, work.nodes[node].rate_power))
            if status != DONE or stay < 0:
                return status if status != DONE else _OUT_OF_RANGE, done
            drawn, generator = draw(work, node, generator)
            entry, source = work.entries[drawn], node
            ratio, exponent = rescaled(ratio * factor * entry.ratio, exponent + entry.ratio_power)
            step.stay, step.ratio, step.exponent = stay, ratio, exponent
            node = entry.link if entry.link != UNKNOWN else follow(program, work, node, entry)
            if node == FAILED and through_failed:
                take(program, work, source, entry)
                status, end, at, generator = _recover(program, work, steps, at, first + longest, generator)
                if status != DONE:
                    return status, done
                break
            if node <= INITIAL:
                end = FAILS if node == FAILED else RETURNS
                break
        cycles[done].stop, cycles[done].end = at, end
        xoshiro.save(generator, stream)
    return DONE, len(cycles)


@lean_part
def _stay(rate: Scaled) -> float:
    """Negative if it is out of range."""
    stay = as_float(quotient(ONE, rate))
    return stay if 1e-300 < stay < 1e300 else -1.0


@lean_part
def _recover(
    program: Program, work: Work, steps: Records, at: int, last: int, generator: Generator
) -> tuple[int, int, int, Generator]:
    """Unbiased steps from the current state to the initial one. Also returns the cycle's end and its stop."""
    method = program.method[0]
    while not is_at(work, INITIAL):
        if at in (last, len(steps)):
            return DONE if at == last else _NO_ROOM, CUT, at, generator
        status, count, total = list_moves(program, work, work.moves, False)
        step, at = steps[at], at + 1
        step.stay, step.ratio, step.exponent = inf, steps[at - 2].ratio, steps[at - 2].exponent
        if status != DONE:
            return DONE if status == STUCK else status, RETURNS, at, generator
        stay = _stay(total)
        if stay < 0:
            return _OUT_OF_RANGE, CUT, at, generator
        step.stay = stay if value_of(program, work, method.up_start, method.up_end) else -stay
        chosen, generator = _draw_plainly(work, count, total, generator)
        fire(program, work, program.rules[work.moves[chosen].rule], 1)
    return DONE, RETURNS, at, generator


@lean_part
def _draw_plainly(work: Work, count: int, total: Scaled, generator: Generator) -> tuple[int, Generator]:
    """A draw that passes the last move by rounding is made again, so that no move is favoured."""
    while True:
        uniform, generator = xoshiro.uniform(generator)
        left = uniform * total[0]
        for at in range(count):
            left -= as_float((work.moves[at].rate, work.moves[at].rate_power - total[1]))
            if left < 0:
                return at, generator

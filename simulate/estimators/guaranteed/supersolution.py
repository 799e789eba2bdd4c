"""A function V that bounds the chance of failure from above, and the steps that it gives.

Theorem. Let V ≥ 0 be 1 on failed states and outside an explored part, and 0 on return. Within the part let

    Σ P(x, y)·V(y) ≤ V(x).

Step from x to y with probability P(x, y)·V(y)/V(x), stop with what is left, and once outside go on under P.
The likelihood ratio of a path that fails telescopes to V(start). So a replication that scores V(start) on
failure is unbiased for γ, the hits are binomial, and γ ≤ V(start).

For failure by a time T, a return ends nothing, and every state is killed at a rate θ > 0: with rates Q and
their sum q, P(x, y) = Q(x, y)/(q(x) + θ). Stays have the rate q + θ. A path that fails or leaves at a time
t ≤ T then has the ratio V(start)·exp(θt). It is kept with probability exp(−θ·(T − t)), which makes that
V(start)·exp(θT) for all. In discrete time, 1 + θ takes the place of exp(θ).

V solves the equations with P slightly enlarged. The inequality is then checked, with the rounding counted.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import log1p
from typing import NamedTuple

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.explicit.graph import FAILED
from asymptotics.explicit.packing import Array
from asymptotics.explicit.path_sums import PathGraph, PathSums
from asymptotics.explicit.rows import SparseRows
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.linear.verified import UNIT
from asymptotics.statespace.graph import INITIAL
from simulate.estimators.guaranteed.part import Part

#: What P is enlarged by: far above the residual of a solve, and too little to tell over the longest path.
_SLACK = 2.0**-34
#: With no more states than this, a factorisation is quicker than a series.
_SMALL = 1000
#: States beyond which a solve is too dear to try a θ that did not pay on a smaller part.
_SETTLED = 3000


class Horizon(NamedTuple):
    time: float
    counts_steps: bool


@dataclass(frozen=True)
class Supersolution:
    part: Part
    #: What a hit scores, and so a certain upper bound.
    bound: Wide
    #: For each transition, P·V(y)/V(x).
    chances: Array
    #: With a horizon: θ, or log(1 + θ) in discrete time, and the mean stay in each state.
    decay: float
    stays: Array


def unbiased(part: Part, horizon: Horizon | None) -> Supersolution:
    """V = 1 and θ = 0, which is crude Monte Carlo."""
    chances = part.rates.normalised(part.rows).floats()
    if horizon is None:
        chances = np.where(part.targets == INITIAL, 0, chances)
    with np.errstate(divide="ignore", over="ignore"):
        return Supersolution(part, Wide(1), chances, 0.0, 1 / part.rates.sums(part.rows).floats())


def of_cycle(part: Part) -> Supersolution:
    return _solved(part, _Paths(part, part.targets <= FAILED, part.targets > INITIAL), None, 0.0)


def by_horizon(part: Part, horizon: Horizon, killing: float) -> tuple[Supersolution, float]:
    """The least bound among `killing` times the powers of 2, and its θ. Its logarithm is convex in θ."""
    paths = _Paths(part, part.targets <= FAILED, part.targets >= INITIAL)
    best = _solved(part, paths, horizon, killing)
    # Where failure comes at a steady rate θ = 1/T is best, and smaller parts have shown whether it does.
    is_settled = part.rows.size > _SETTLED and killing * horizon.time < 1.5
    for factor in () if is_settled else (2.0, 0.5):
        start = killing
        while best.bound and 1 <= killing * factor * horizon.time * (1 + _SLACK) <= 2**20:
            other = _solved(part, paths, horizon, killing * factor)
            if other.bound > 0.9 * best.bound:
                break
            best, killing = other, killing * factor
        if killing != start:
            break
    return best, killing


def failing_within(part: Part) -> Wide:
    """A certain lower bound on γ: the cycles that fail without leaving the part."""
    paths = _Paths(part, part.targets == FAILED, part.targets > INITIAL)
    found = paths.sums(part.rates.normalised(part.rows))
    return found.values[INITIAL : INITIAL + 1].total() * max(0.0, 1 - found.errors[INITIAL] - 4 * UNIT)


class _Paths:
    """From each state, by the kept transitions, to one that is an end. The last place is that of the ends."""

    def __init__(self, part: Part, is_end: Array, kept: Array) -> None:
        size, used = part.rows.size, is_end | kept
        #: The relative error of a probability, and of a sum over a row.
        self.rounding = (int(part.rows.counts.max()) + 16) * UNIT
        forwards = SparseRows(np.append(part.rows.only(used).counts, np.int32(0)))
        targets = np.where(is_end, np.int32(size), part.targets)[used]
        rows, sources, self._order = forwards.reversed(targets, np.flatnonzero(used))
        self._graph, self._is_small = PathGraph(rows, sources, size), size <= _SMALL

    def sums(self, weights: WideArray) -> PathSums:
        found = self._graph.sums(weights[self._order], self.rounding, self._is_small)
        if found is None:
            raise LimitError("paths are so long that rounding hides the chance that one ends")
        return found


def _solved(part: Part, paths: _Paths, horizon: Horizon | None, killing: float) -> Supersolution:
    rows, targets = part.rows, part.targets
    paces = part.rates.sums(rows) + WideArray.scaled(np.full(rows.size, killing), 0)
    probabilities = part.rates / paces.spread(rows)
    slack = max(_SLACK, 64 * paths.rounding)
    values = paths.sums(probabilities * WideArray(np.array(1 + slack))).values
    # The value of the ends comes out as 1 only to within the solve's error.
    values = values / values[-1:]
    after = values[np.where(targets < INITIAL, rows.size, targets)]
    if horizon is None:
        after = after.where(targets != INITIAL)
    before = values[:-1].spread(rows)
    chances = (probabilities * after / before).floats()
    is_lost = (before.mantissas == 0) & (after.mantissas > 0)
    if is_lost.any() or not rows.reduce(np.add, chances).max() <= 1 - 2 * paths.rounding:
        raise LimitError("rounding hides whether the solution on the explored part is an upper bound")
    counts_steps = horizon is not None and horizon.counts_steps
    decay = log1p(killing) if counts_steps else killing
    bound = values[INITIAL : INITIAL + 1].total() * mpmath.exp(decay * horizon.time if horizon else 0)
    with np.errstate(divide="ignore", over="ignore"):
        return Supersolution(part, bound, chances, decay, (1 + killing * counts_steps) / paces.floats())

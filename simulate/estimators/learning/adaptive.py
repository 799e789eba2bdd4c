"""Learning μ, the chance of failing before the cycle returns, for the scheme P′ ∝ P·μ̂.

Adaptive Monte Carlo estimates μ afresh from every state under the current scheme. Adaptive stochastic
approximation follows one long path, and after each step x → y moves μ̂(x) towards μ̂(y)·P(x, y)/P′(x, y).

Both start from the probability of the likeliest path to failure. That is a lower bound on μ, and μ̂ is never
let below it, so no live transition loses its weight.
"""

from __future__ import annotations

from math import exp, inf, log

import numpy as np

from asymptotics.explicit.packing import Array
from asymptotics.statespace.graph import INITIAL
from simulate.estimators.learning.learner import Round, TableLearner
from simulate.estimators.learning.log_chain import ListedChain, row_sums
from simulate.estimators.learning.walks import Walker
from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel

#: A round has settled if no logarithm of μ̂ that matters moved by more than this.
_SETTLED_CHANGE = 0.02
#: δ: while the long path is drawn, no live transition has less weight in its row.
_FLOOR = 1e-3
#: The step at a state's n-th visit is (1 + n/_PATIENCE)^−_DECAY / 2.
_PATIENCE, _DECAY = 100.0, 0.6
_CALL_STEPS = 2_000_000


class _ValueLearner(TableLearner):
    def __init__(self, chain: ListedChain, walker: Walker) -> None:
        super().__init__(chain, walker)
        #: The logarithms of μ̂. In the initial state it stands for γ.
        self.values = chain.likeliest.copy()

    def logs(self) -> Array:
        return self.chain.guided(self.values)


class AdaptiveMonteCarlo(_ValueLearner):
    def learn(self) -> Round:
        chain = self.chain
        states = np.flatnonzero((chain.distances > 0) & (chain.distances < inf))
        each = max(1, self.walker.samples // len(states))
        origins = states.repeat(each)
        paths = self.walker.draw(self.logs().__getitem__, origins).paths
        # A path that was cut scores what is believed of the state where it stopped.
        scores = paths.logs + self.values[paths.states]
        means = row_sums(scores, origins)[::each] - log(each)
        values = self.values.copy()
        values[states] = np.clip(means, chain.likeliest[states], 0)
        change, self.values = np.abs(values[states] - self.values[states]).max(), values
        return Round.SETTLED if change < _SETTLED_CHANGE else Round.MOVING


class StochasticApproximation(_ValueLearner):
    """A round is a stretch of the path, which goes back to the initial state whenever it fails."""

    def __init__(self, chain: ListedChain, walker: Walker) -> None:
        super().__init__(chain, walker)
        self._visits = np.zeros(len(self.values))
        self._stream = walker.generator().integers(2**64, size=4, dtype=np.uint64)
        self._state = INITIAL

    def learn(self) -> Round:
        chain, walker = self.chain, self.walker
        before, earlier = self.values.copy(), self._visits.copy()
        logs = np.where(chain.is_live, chain.logs, -inf)
        rows = chain.starts, chain.ends, chain.targets, logs, chain.likeliest
        memory = self.values, self._visits, np.zeros((chain.ends - chain.starts).max()), self._stream
        cycles, steps = walker.samples, walker.samples * walker.longest
        while cycles and steps > 0:
            self._state, ended, taken = _follow(*rows, *memory, self._state, cycles, min(steps, _CALL_STEPS))
            cycles, steps = cycles - ended, steps - taken
            walker.paths, walker.steps = walker.paths + ended, walker.steps + taken
        visits = self._visits - earlier
        seen = np.flatnonzero(visits)
        change = np.average(np.abs(self.values[seen] - before[seen]), weights=visits[seen])
        return Round.SETTLED if change < _SETTLED_CHANGE else Round.MOVING


@lean_kernel
def _follow(
    starts: Array,
    ends: Array,
    targets: Array,
    logs: Array,
    least: Array,
    values: Array,
    visits: Array,
    weights: Array,
    stream: Array,
    state: int,
    cycles: int,
    steps: int,
) -> tuple[int, int, int]:
    """Returns the state reached, the cycles ended and the steps taken."""
    generator = xoshiro.load(stream)
    ended = taken = 0
    while ended < cycles and taken < steps:
        first, end = starts[state], ends[state]
        top, whole = -inf, 0.0
        for at in range(first, end):
            top = max(top, logs[at] + values[targets[at]])
        for at in range(first, end):
            weights[at - first] = max(exp(logs[at] + values[targets[at]] - top), _FLOOR) * (logs[at] > -inf)
            whole += weights[at - first]
        rest, generator = xoshiro.uniform(generator)
        drawn = first
        for at in range(first, end):
            if weights[at - first] > 0 and rest >= 0:
                drawn = at
                rest -= weights[at - first] / whole
        target = targets[drawn]
        seen = logs[drawn] + values[target] - log(weights[drawn - first] / whole)
        step = (1 + visits[state] / _PATIENCE) ** -_DECAY / 2
        larger = max(values[state], seen)
        moved = larger + log((1 - step) * exp(values[state] - larger) + step * exp(seen - larger))
        values[state] = min(max(moved, least[state]), 0.0)
        visits[state] += 1
        state, taken = target, taken + 1
        if starts[state] == ends[state]:
            state, ended = INITIAL, ended + 1
    xoshiro.save(generator, stream)
    return state, ended, taken

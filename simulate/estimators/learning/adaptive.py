"""Learning μ, the chance of failing before the cycle returns, for the scheme P′ ∝ P·μ̂.

Adaptive Monte Carlo estimates μ afresh from every state under the current scheme. Adaptive stochastic
approximation follows one long path, and after each step x → y moves μ̂(x) towards μ̂(y)·P(x, y)/P′(x, y).

Both start from the probability of the likeliest path to failure. That is a lower bound on μ, and μ̂ is never
let below it, so no live transition loses its weight.
"""

from __future__ import annotations

from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from asymptotics.explicit.packing import Array
from asymptotics.statespace.graph import INITIAL
from simulate.estimators.learning.learner import Round, TableLearner
from simulate.estimators.learning.log_chain import ListedLogChain, row_sums
from simulate.estimators.learning.paths import PathSampler
from simulate.estimators.learning.recording import Notes, Paths, PolicyStepper, record
from simulate.kernels.scaled import from_log
from simulate.kernels.xoshiro import Generator
from simulate.steppers.interface import FAILED, Cursor, Step, clone, reset, step

#: A round has settled if no logarithm of μ̂ that matters moved by more than this.
_SETTLED_CHANGE = 0.02
#: δ: while the long path is drawn, no live transition has less weight in its row.
_FLOOR = 1e-3
#: The gain at a state's n-th visit is (1 + n/_PATIENCE)^−_DECAY / 2.
_PATIENCE, _DECAY = 100.0, 0.6
_CALL_STEPS = 2_000_000


class _ValueLearner(TableLearner):
    def __init__(self, chain: ListedLogChain, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        #: The logarithms of μ̂. In the initial state it stands for γ.
        self.values = chain.likeliest.copy()

    def logs(self) -> Array:
        return self.chain.guided(self.values)


class AdaptiveMonteCarlo(_ValueLearner):
    def learn(self) -> Round:
        chain = self.chain
        states = np.flatnonzero((chain.distances > 0) & (chain.distances < inf))
        each = max(1, self.sampler.samples // len(states))
        origins = states.repeat(each)
        paths = self.sampler.draw(self.logs().__getitem__, origins).paths
        # A path that was cut scores what is believed of the state where it stopped.
        scores = paths.logs + self.values[paths.states]
        means = row_sums(scores, origins)[::each] - log(each)
        values = self.values.copy()
        values[states] = np.clip(means, chain.likeliest[states], 0)
        change, self.values = np.abs(values[states] - self.values[states]).max(), values
        return Round.SETTLED if change < _SETTLED_CHANGE else Round.MOVING


class StochasticApproximation(_ValueLearner):
    """A round is a stretch of the path, which goes back to the initial state whenever it fails."""

    def __init__(self, chain: ListedLogChain, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        self._visits = np.zeros(len(self.values))
        stream = sampler.generator().integers(2**64, size=(1, 4), dtype=np.uint64)
        self._path = Paths.at(np.array([INITIAL]), stream)

    def learn(self) -> Round:
        chain, sampler, path = self.chain, self.sampler, self._path
        before, earlier = self.values.copy(), self._visits.copy()
        rows = chain.starts, chain.ends, chain.distances, chain.targets
        policy = PolicyStepper(*rows, np.zeros(len(chain.logs)), np.zeros(len(chain.logs)), path.states)
        logs = np.where(chain.is_live, chain.logs, -inf)
        stepper = _AdaptingStepper(policy, logs, chain.likeliest, self.values, self._visits)
        cycles, steps = sampler.samples, sampler.samples * sampler.longest
        while cycles and steps > 0:
            path.lengths[0], again = 0, np.zeros(cycles, np.int64)  # The one path, chosen for every cycle.
            ended = record(stepper, policy, path, Notes(), again, 0.0, min(steps, _CALL_STEPS))
            cycles, steps = cycles - ended, steps - int(path.lengths[0])
            sampler.paths, sampler.steps = sampler.paths + ended, sampler.steps + int(path.lengths[0])
        visits = self._visits - earlier
        seen = np.flatnonzero(visits)
        change = np.average(np.abs(self.values[seen] - before[seen]), weights=visits[seen])
        return Round.SETTLED if change < _SETTLED_CHANGE else Round.MOVING


class _AdaptingStepper(NamedTuple):
    """Before each step it sets the policy's row from μ̂, and afterwards it moves μ̂."""

    policy: PolicyStepper
    #: Logarithms: of P on the live transitions, of the lower bound on μ, and of μ̂.
    logs: Array
    least: Array
    values: Array
    visits: Array

    def reset(self) -> Cursor:
        return reset(self.policy)

    def step(self, cursor: Cursor, generator: Generator) -> Step:
        state, logs, values = cursor[0], self.logs, self.values
        targets, chances = self.policy.targets, self.policy.probabilities
        first, end, top, whole = self.policy.starts[state], self.policy.ends[state], -inf, 0.0
        for at in range(first, end):
            top = max(top, logs[at] + values[targets[at]])
        for at in range(first, end):
            chances[at] = max(exp(logs[at] + values[targets[at]] - top), _FLOOR) * (logs[at] > -inf)
            whole += chances[at]
        for at in range(first, end):
            chances[at] /= whole
        (target, taken), _, stay, status, generator = step(self.policy, cursor, generator)
        seen = logs[taken] + values[target] - log(chances[taken])
        gain = (1 + self.visits[state] / _PATIENCE) ** -_DECAY / 2
        larger = max(values[state], seen)
        moved = larger + log((1 - gain) * exp(values[state] - larger) + gain * exp(seen - larger))
        values[state] = min(max(moved, self.least[state]), 0.0)
        self.visits[state] += 1
        ratio = from_log(logs[taken] - log(chances[taken]))
        return (INITIAL if status == FAILED else target, taken), ratio, stay, status, generator

    def clone(self, cursor: Cursor, slot: int, restores: bool) -> Cursor:
        return clone(self.policy, cursor, slot, restores)

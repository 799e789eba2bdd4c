"""Common random numbers for two Markov models.

The i-th cycle of each model has the same generator, and each step turns one uniform number into a transition
by going along the row. So the two cycles stay together for as long as their rows are alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import log

import numpy as np

from asymptotics.errors import LimitError
from asymptotics.explicit.packing import Array
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.explorer import INITIAL, StateExplorer
from simulate import limits
from simulate.estimators.learning.log_chain import Growing, LogChain
from simulate.estimators.learning.paths import PathSampler
from simulate.estimators.static.batches import in_unit
from simulate.estimators.static.classic import Batches, differences
from simulate.run.streams import derived_seed
from simulate.run.tally import Tally
from simulate.steppers.alias import Rows

#: Steps after which a cycle is cut, and cycles in a batch.
CYCLE_STEPS, CYCLES = 200_000, 2000


class _SampledChain(LogChain):
    """The transitions that a scheme can take, out of the states met so far."""

    def __init__(self, model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> None:
        self._rows = Rows(model, scheme, eps)
        self._explorer = StateExplorer(model)
        super().__init__()
        self._sampled = Growing(float)
        self._add_states(np.ones(1))
        self.explore(np.array([INITIAL]))

    def policy(self, transitions: slice) -> Array:
        return self._sampled.array[transitions]

    def explore(self, states: Array) -> bool:
        explorer, rows = self._explorer, []
        for state in states.tolist():
            if explorer.transition_count > limits.TABLE_TRANSITIONS:
                raise LimitError(
                    f"the cycles of a model visit more than {limits.TABLE_TRANSITIONS:,} transitions, "
                    "which is the limit for common random numbers; use fewer samples"
                )
            rows.append([jump for jump in self._rows.jumps(explorer.states[state]) if jump.probability])
            explorer.expand(state, [jump.transition for jump in rows[-1]])
        jumps = [jump for row in rows for jump in row]
        targets = [explorer.number(jump.transition.target) for jump in jumps]
        logs = [log(j.probability) + log(j.ratio) + j.exponent * log(2) for j in jumps]
        self._sampled.extend([log(jump.probability) for jump in jumps])
        self._add_states(np.logical_not(explorer.failed[len(self.distances) :]))
        self._add_rows(states, list(map(len, rows)), targets, logs)
        return True


def coupled(designs: Sequence[tuple[MarkovModel, Scheme, Fraction | None]], threads: int) -> Batches:
    """Batches of the first design's scores less the second's."""
    chains = [_SampledChain(*design) for design in designs]

    def batch(seed: int, index: int, samples: int) -> list[Tally]:
        scores, cut = [], 0
        for chain in chains:
            sampler = PathSampler(chain, samples, derived_seed(seed, index), threads)
            sampler.longest = CYCLE_STEPS
            sample = sampler.draw(chain.policy)
            scores.append(sample.scores)
            cut += int(np.count_nonzero((sample.paths.states != INITIAL) & (sample.paths.nearest > 0)))
        (one, other), unit = in_unit(np.array(scores))
        difference, *plain = differences(one, other, unit)
        return [replace(difference, cut=cut), *plain]

    return batch

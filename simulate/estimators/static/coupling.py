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
from simulate.estimators.learning.terrain import UNEXPLORED, Growing, Terrain
from simulate.estimators.learning.walks import Walker
from simulate.estimators.static.batches import in_unit
from simulate.estimators.static.classic import Batches, differences
from simulate.run.streams import derived_seed
from simulate.run.tally import Tally
from simulate.steppers.alias import Rows

#: Steps after which a cycle is cut, and cycles in a batch.
CYCLE_STEPS, CYCLES = 200_000, 2000


class _Drawn(Terrain):
    """The transitions that a scheme can take, out of the states met so far."""

    def __init__(self, model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> None:
        self._rows = Rows(model, scheme, eps)
        self._explorer = StateExplorer(model)
        self._by_state = Growing(np.int64), Growing(np.int64), Growing(float)
        self._by_transition = Growing(np.int64), Growing(np.int64), Growing(float), Growing(float)
        self._add_states()
        self.explore(np.array([INITIAL]))

    def policy(self, transitions: slice) -> Array:
        return self._by_transition[3].array[transitions]

    def explore(self, states: Array) -> bool:
        for state in states.tolist():
            first = self._explorer.transition_count
            if first > limits.TABLE_TRANSITIONS:
                raise LimitError(
                    f"the cycles of a model visit more than {limits.TABLE_TRANSITIONS:,} transitions, "
                    "which is the limit for common random numbers; use fewer samples"
                )
            jumps = [jump for jump in self._rows.jumps(self._explorer.states[state]) if jump.probability]
            targets = self._explorer.expand(state, [jump.transition for jump in jumps])
            sampled = [log(jump.probability) for jump in jumps]
            logs = [log(j.probability) + log(j.ratio) + j.exponent * log(2) for j in jumps]
            for column, entries in zip(
                self._by_transition, ([state] * len(jumps), targets, logs, sampled), strict=True
            ):
                column.extend(entries)
            self.starts[state], self.ends[state] = first, first + len(jumps)
        self._add_states()
        self.sources, self.targets, self.logs = (column.array for column in self._by_transition[:3])
        return True

    def _add_states(self) -> None:
        is_up = np.logical_not(self._explorer.failed[len(self._by_state[0].array) :])
        unexplored = np.full(len(is_up), UNEXPLORED)
        for column, entries in zip(self._by_state, (unexplored, unexplored, is_up), strict=True):
            column.extend(entries)
        self.starts, self.ends, self.distances = (column.array for column in self._by_state)


def coupled(designs: Sequence[tuple[MarkovModel, Scheme, Fraction | None]], threads: int) -> Batches:
    """Batches of the first design's scores less the second's."""
    terrains = [_Drawn(*design) for design in designs]

    def batch(seed: int, index: int, samples: int) -> list[Tally]:
        scores, cut = [], 0
        for terrain in terrains:
            walker = Walker(terrain, samples, derived_seed(seed, index), threads)
            walker.longest = CYCLE_STEPS
            sample = walker.draw(terrain.policy)
            scores.append(sample.scores)
            cut += int(np.count_nonzero((sample.paths.states != INITIAL) & (sample.paths.nearest > 0)))
        (one, other), unit = in_unit(np.array(scores))
        difference, *plain = differences(one, other, unit)
        return [replace(difference, cut=cut), *plain]

    return batch

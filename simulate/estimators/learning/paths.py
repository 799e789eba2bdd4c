"""Paths over a chain under a policy.

Each path has a generator of its own, so it is the same whichever thread draws it, and it can be drawn again
instead of being stored. A path that meets a state without a row waits there, and all such states are
explored together, in the order of their numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from math import inf
from typing import TypeAlias

import numpy as np
from scipy import sparse

from asymptotics.explicit.packing import Array
from asymptotics.statespace.graph import INITIAL
from simulate.estimators.learning import limits
from simulate.estimators.learning.log_chain import UNEXPLORED, Growing, LogChain, normalised
from simulate.estimators.learning.recording import Notes, Paths, PolicyStepper, record
from simulate.run.blocks import in_order
from simulate.run.streams import derived_seed

#: From a run of whole rows to the logarithms of their transitions' weights.
Policy: TypeAlias = Callable[[slice], Array]

#: The most steps in one call of the kernel, between which Ctrl-C is taken.
_CALL_STEPS = 20_000_000
#: The most steps that are written down at a time, unless one path is longer.
_TRAIL_STEPS = 2_000_000


class PathSampler:
    """Draws batches of paths, each batch from new random numbers, and counts the work."""

    def __init__(self, chain: LogChain, samples: int, seed: int, threads: int) -> None:
        self.chain, self.samples, self.threads = chain, samples, threads
        self.longest = max(limits.PATH_STEPS, limits.ROUND_STEPS // samples)
        self.paths = self.steps = 0
        self._seed, self._draws = seed, 0

    def generator(self) -> np.random.Generator:
        self._draws += 1
        return np.random.default_rng(derived_seed(self._seed, self._draws))

    def draw(self, policy: Policy, origins: Array | None = None) -> PathSample:
        """By default, cycles from the initial state."""
        sample = PathSample(self, policy, np.full(self.samples, INITIAL) if origins is None else origins)
        self.paths += len(sample.paths.states)
        self.steps += int(sample.paths.lengths.sum())
        return sample


class PathSample:
    """Paths that went on until they failed, returned, could no longer fail or were cut."""

    def __init__(self, sampler: PathSampler, policy: Policy, origins: Array) -> None:
        self._sampler, self._policy, self._origins = sampler, policy, origins
        self._streams = sampler.generator().integers(2**64, size=(len(origins), 4), dtype=np.uint64)
        self._probabilities, self._log_ratios = Growing(float), Growing(float)
        chain = sampler.chain
        self.paths = paths = self._begun()
        waiting = np.arange(len(origins))
        while len(waiting):
            self._advance(paths, waiting, 0.0)
            states = paths.states[waiting]
            is_waiting = (chain.starts[states] == UNEXPLORED) & (chain.distances[states] > 0)
            waiting = waiting[is_waiting & (paths.lengths[waiting] < sampler.longest)]
            if not chain.explore(np.unique(paths.states[waiting])):
                break

    @property
    def hits(self) -> Array:
        """The numbers of the paths that failed."""
        return np.flatnonzero(self.paths.nearest == 0)

    @property
    def scores(self) -> Array:
        """Logarithms of the likelihood ratios of the paths that failed, and −∞ for the others."""
        return self.scores_at(0.0)

    def scores_at(self, level: float) -> Array:
        """The same, had each path ended on coming this near to failure."""
        paths = self.paths
        if level:
            paths = self._begun()
            self._advance(paths, np.flatnonzero(self.paths.nearest <= level), level)
        return np.where(paths.nearest <= level, paths.logs, -inf)

    def second_moment(self, policy: Policy) -> float:
        """The logarithm of the sum that estimates E[Z²] under another policy: of L·L′ over these paths."""
        chain, paths, own = self._sampler.chain, self._begun(), self._log_ratios
        hits = self.hits
        self._log_ratios = Growing(float)
        try:
            self._log_ratios.extend(chain.logs - normalised(policy(slice(None)), chain.sources))
            self._advance(paths, hits, 0.0)
        finally:
            self._log_ratios = own
        return float(np.logaddexp.reduce(self.paths.logs[hits] + paths.logs[hits]))

    def counts(self, masses: Array, level: float = 0.0) -> tuple[Array, Array]:
        """For each transition, the sums over its uses of the path's mass, and of the square of that."""
        counts = np.zeros((2, len(self._sampler.chain.targets)))
        self._advance(self._begun(), np.flatnonzero(masses), level, Notes(masses, counts[0], counts[1]))
        return counts[0], counts[1]

    def uses(self, entries: int) -> tuple[sparse.csr_array, int]:
        """How often each path that failed took each transition, and the number of paths that this covers.

        Those are all the paths, or the first that fill about `entries` entries. One must have failed.
        """
        hits, begun = self.hits, self._begun()
        lengths, offsets = self.paths.lengths[hits], np.zeros(len(self._origins), np.int64)
        parts = []
        for part in np.split(hits, np.flatnonzero(np.diff(lengths.cumsum() // _TRAIL_STEPS)) + 1):
            ends = np.append(0, self.paths.lengths[part].cumsum())
            offsets[part], trail = ends[:-1], np.empty(ends[-1], np.int64)
            self._advance(begun, part, 0.0, Notes(offsets=offsets, trail=trail))
            shape = len(part), len(self._sampler.chain.targets)
            parts.append(sparse.csr_array((np.ones(len(trail)), trail, ends), shape))
            parts[-1].sum_duplicates()
            parts[-1] = parts[-1].copy()  # Lets go of the room that the duplicates took.
            entries -= parts[-1].nnz
            if entries <= 0:
                break
        uses = sparse.vstack(parts, format="csr")
        return uses, int(np.append(hits, len(self._origins))[uses.shape[0]])

    def _begun(self) -> Paths:
        return Paths.at(self._origins, self._streams)

    def _advance(self, paths: Paths, chosen: Array, level: float, notes: Notes | None = None) -> None:
        sampler, chain = self._sampler, self._sampler.chain
        self._read_new_rows()
        rows = chain.starts, chain.ends, chain.distances, chain.targets
        stepper = PolicyStepper(*rows, self._probabilities.array, self._log_ratios.array, paths.states)

        def advance(part: Array) -> None:
            record(stepper, stepper, paths, notes or Notes(), part, level, sampler.longest)

        size = max(1, _CALL_STEPS // sampler.longest)
        parts = [chosen[first : first + size] for first in range(0, len(chosen), size)]
        if notes or len(parts) <= 2:  # Sums are made in one order.
            for part in parts:
                advance(part)
        else:
            with closing(in_order(advance, parts, sampler.threads)) as done:
                list(done)

    def _read_new_rows(self) -> None:
        chain = self._sampler.chain
        new = slice(len(self._probabilities.array), len(chain.targets))
        if new.start < new.stop:
            logs = normalised(self._policy(new), chain.sources[new])
            self._probabilities.extend(np.exp(logs))
            self._log_ratios.extend(chain.logs[new] - logs)

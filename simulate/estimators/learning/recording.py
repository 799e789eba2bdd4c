"""The stepper that follows a policy over a `LogChain`, and the loop that records every learner's paths.

A learner needs to know which transitions a path took. So its stepper's cursor, unlike an engine's, is read:
it is the state and the transition that led there. Each path waits in the slot of its own number.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from asymptotics.explicit.packing import Array
from asymptotics.statespace.graph import INITIAL
from simulate.estimators.learning.log_chain import UNEXPLORED
from simulate.kernels import xoshiro
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.scaled import ONE, from_log
from simulate.kernels.xoshiro import Generator
from simulate.steppers.interface import FAILED, NEEDS_ROW, RETURNED, STUCK, UP, Step, Stepper, clone, step

_NOTHING, _NO_TRAIL = np.zeros(0), np.zeros(0, np.int64)


class PolicyStepper(NamedTuple):
    """It turns one uniform number into a transition by going along the row. Its steps have no stays."""

    #: Those of the chain.
    starts: Array
    ends: Array
    distances: Array
    targets: Array
    #: By transition: its probability under the policy, and the logarithm of its likelihood ratio.
    probabilities: Array
    log_ratios: Array
    slots: Array

    def reset(self) -> tuple[int, int]:
        return INITIAL, 0

    def step(self, cursor: tuple[int, int], generator: Generator) -> Step:
        taken, end = self.starts[cursor[0]], self.ends[cursor[0]]
        if taken == end:
            return cursor, ONE, 0.0, NEEDS_ROW if end == UNEXPLORED else STUCK, generator
        rest, generator = xoshiro.uniform(generator)
        for at in range(taken, end):
            if self.probabilities[at] > 0:
                taken = at
                rest -= self.probabilities[at]
                if rest < 0:
                    break
        target = self.targets[taken]
        status = RETURNED if target == INITIAL else UP if self.distances[target] else FAILED
        return (target, taken), from_log(self.log_ratios[taken]), 0.0, status, generator

    def clone(self, cursor: tuple[int, int], slot: int, restores: bool) -> tuple[int, int]:
        if not restores:
            self.slots[slot] = cursor[0]
        return self.slots[slot], 0


class Paths(NamedTuple):
    #: Where each path is, and the steps that it took to get there.
    states: Array
    lengths: Array
    #: The logarithm of its likelihood ratio.
    logs: Array
    #: The least distance to failure that it has reached.
    nearest: Array
    streams: Array

    @staticmethod
    def at(origins: Array, streams: Array) -> Paths:
        count = len(origins)
        lengths, nearest = np.zeros(count, np.int64), np.full(count, inf)
        return Paths(origins.astype(np.int64), lengths, np.zeros(count), nearest, streams.copy())


class Notes(NamedTuple):
    """What is written down while paths are drawn again. An empty array stands for what is not wanted."""

    #: Each step adds its path's mass to its transition's count, and the square of that to its square.
    masses: Array = _NOTHING
    counts: Array = _NOTHING
    squares: Array = _NOTHING
    #: The transitions taken, each path's from its own offset on.
    offsets: Array = _NO_TRAIL
    trail: Array = _NO_TRAIL


@lean_kernel
def record(
    stepper: Stepper,
    policy: PolicyStepper,
    paths: Paths,
    notes: Notes,
    chosen: Array,
    level: float,
    longest: int,
) -> int:
    """Go on with the chosen paths until each ends, comes within `level` of failure or has `longest` steps.

    The stepper is the `policy` or is built on it. Returns the number that failed.
    """
    failures = 0
    for path in chosen:
        length, logarithm, nearest = paths.lengths[path], paths.logs[path], paths.nearest[path]
        cursor, generator = clone(stepper, (INITIAL, 0), path, True), xoshiro.load(paths.streams[path])
        while length < longest:
            cursor, _, _, status, generator = step(stepper, cursor, generator)
            if status >= STUCK:
                break
            state, taken = cursor
            if len(notes.masses):
                notes.counts[taken] += notes.masses[path]
                notes.squares[taken] += notes.masses[path] ** 2
            if len(notes.trail):
                notes.trail[notes.offsets[path] + length] = taken
            length, logarithm = length + 1, logarithm + policy.log_ratios[taken]
            if status == RETURNED:
                break
            nearest = min(nearest, policy.distances[state])
            if status == FAILED or not level < policy.distances[state] < inf:
                failures += status == FAILED
                break
        clone(stepper, cursor, path, False)
        xoshiro.save(generator, paths.streams[path])
        paths.lengths[path], paths.logs[path], paths.nearest[path] = length, logarithm, nearest
    return failures

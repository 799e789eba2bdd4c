"""A short run that places the thresholds and measures how hard each level is to pass.

At each level it first sees how high trajectories get, and puts the next threshold where the share that reach
it is nearest to e⁻², the published optimum. It then collects states at that threshold to go on from. The
pilot counts steps and has a stream of its own, so it is reproducible and cannot bias the run.

A path with a distant horizon reaches the low importances for certain, and many times. Trials that end on
falling back profit from each of those, so for them the lowest level is surveyed in short pieces of path.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import exp, inf, log

import numpy as np
from numpy.random import Generator

from asymptotics.errors import LimitError
from simulate.estimators.splitting import limits, trajectory
from simulate.estimators.splitting.fixed_effort import Entrances, run_pieces, run_stages
from simulate.estimators.splitting.process import Goal, Process
from simulate.estimators.splitting.trajectory import HIT, ROSE, SPENT, Floats, Levels, Workspace

BEST_CHANCE = exp(-2)
#: A level from which failure is this likely is the top one.
_NEAR = exp(-3)
#: An importance that more than this share reach is not worth a threshold.
_COMMON = 0.37
#: A level is also the top if its probability is this small a part of the failures seen below it.
_NEGLIGIBLE = 1e-3
#: Trajectories that must pass a level for its chance to count as measured, and the fewest that place one.
PASSES, _FEWEST = 160, 8
#: A trajectory that falls this many levels is dropped. About e⁻⁶ of its chance goes with it.
_FALL = 3
_FIRST_BATCH, _LARGEST_BATCH = 3, 2**16
#: The steps in a piece, and in a path that is long enough to be cut into pieces.
_PIECE, _LONG_PATH = 10, 100


@dataclass
class Survey:
    thresholds: list[float] = field(default_factory=list)
    #: From each level: of the next one, and from the top of failure.
    chances: list[float] = field(default_factory=list)
    #: Mean steps of a trajectory from each level.
    lengths: list[float] = field(default_factory=list)
    #: The least importance that a trajectory peaked at, and whether every peak was a whole number.
    lowest: float = inf
    is_whole: bool = True
    #: The least importance in which a trajectory from the top level failed.
    summit: float = inf
    steps: int = 0
    #: The pieces in a path from the start. The figures of level 0 are those of one piece.
    pieces: float = 1.0
    #: The level that no trajectory passed and the number that tried, if there is one.
    stuck: tuple[int, int] | None = None
    #: Whether it ran out of levels or work while still climbing.
    is_unfinished: bool = False

    def note(self, peaks: Floats) -> None:
        self.lowest = min(self.lowest, float(peaks[:, 0].min()))
        self.is_whole &= bool((peaks[:, 0] == np.floor(peaks[:, 0])).all())
        self.summit = float(peaks[peaks[:, 1] == HIT, 2].min(initial=self.summit))


def survey(
    process: Process,
    goal: Goal,
    rng: Generator,
    splits_again: bool,
    thresholds: Sequence[float] | None = None,
    passes: int = PASSES,
) -> Survey:
    """`splits_again` is whether the run splits at every crossing. With `thresholds` it only measures."""
    count = limits.LEVELS + 2
    levels = Levels(
        np.full(count, inf), np.full(count, -inf), np.ones(count), np.zeros(0), np.zeros((count, 0))
    )
    with trajectory.workspace(process, Goal(False, goal.horizon), levels, 1 + 2 * passes, 1, rng) as work:
        pilot = _Pilot(process, work, rng, passes)
        if splits_again and goal.horizon < inf:
            pilot.cut_if_long()
        return pilot.climb(thresholds)


def remeasured(first: Survey, process: Process, goal: Goal, rng: Generator, passes: int) -> Survey:
    second = survey(process, goal, rng, first.pieces > 1, first.thresholds, passes)
    better = first if second.stuck or second.is_unfinished else second
    return replace(first, chances=better.chances, pieces=better.pieces, steps=first.steps + second.steps)


class _Pilot:
    def __init__(self, process: Process, work: Workspace, rng: Generator, passes: int) -> None:
        self.process, self.work, self.rng, self.passes = process, work, rng, passes
        self.found = Survey()
        self.entrances = Entrances.empty(passes, False, np.zeros(len(work.levels.highs)))
        #: A trajectory below this is back among the usual importances. Only pieces tell what those are.
        self._usual = -inf

    def cut_if_long(self) -> None:
        self._sample(0, inf, lambda peaks: True)
        if (length := self.found.steps / _FIRST_BATCH) > _LONG_PATH:
            self.found.pieces = length / _PIECE

    def climb(self, given: Sequence[float] | None) -> Survey:
        found, levels = self.found, self.work.levels
        reached, failed = 0.0, -inf  # The logarithms of two probabilities.
        while True:
            level = len(found.thresholds)
            levels.lows[level] = found.thresholds[level - _FALL - 1] if level > _FALL else self._usual
            found.is_unfinished = (
                found.steps * self.process.cost > limits.PILOT_WORK or level == limits.LEVELS
            )
            if given is not None:
                high = given[level] if level < len(given) else inf
            else:
                is_top = found.is_unfinished or reached < failed + log(_NEGLIGIBLE)
                high = inf if is_top else self._next_threshold(level)
            rose, hit, tries = self._measure(level, high)
            if high == inf or not rose or found.is_unfinished:
                found.stuck = (level, tries) if not hit and not rose and failed == -inf else None
                found.is_unfinished &= hit < _NEAR * tries and failed == -inf
                return self._completed([] if given is None else given[level:], hit, tries)
            failed = float(np.logaddexp(failed, reached + log(hit / tries))) if hit else failed
            reached += log(rose / tries)
            found.thresholds.append(high)
            found.chances.append(rose / tries)

    def _completed(self, unreached: Sequence[float], hit: int, tries: int) -> Survey:
        """Levels that were asked for stay, with the usual chance."""
        found = self.found
        found.chances += [max(hit, 1) / tries] + [BEST_CHANCE] * len(unreached)
        found.thresholds += unreached
        found.lengths += found.lengths[-1:] * len(unreached)
        return found

    def _next_threshold(self, level: int) -> float:
        """Infinite if this level is the top one."""
        floor = self.found.thresholds[-1] if level else -inf

        def is_enough(peaks: Floats) -> bool:
            if len(peaks) < 4 * self.passes:
                return False
            is_above = peaks[:, 0] > np.quantile(peaks[:, 0], 1 - _COMMON, method="lower")
            return int(np.count_nonzero(is_above | (peaks[:, 1] == HIT))) >= self.passes // 3

        peaks = self._sample(level, inf, is_enough)
        hits = int(np.count_nonzero(peaks[:, 1] == HIT))
        values, counts = np.unique(peaks[peaks[:, 0] > floor, 0], return_counts=True)
        reaching = np.cumsum(counts[::-1])[::-1]
        # A threshold that is rarer than failure itself would not help.
        usable = (reaching >= max(_FEWEST, hits)) & (reaching <= _COMMON * len(peaks))
        if hits >= _NEAR * len(peaks) or not usable.any():
            return inf
        misfits = np.abs(np.log(reaching[usable] / (len(peaks) * BEST_CHANCE)))
        return float(values[usable][np.argmin(misfits)])

    def _measure(self, level: int, high: float) -> tuple[int, int, int]:
        """How many trajectories rose to `high`, how many failed first, and how many there were."""

        def is_enough(peaks: Floats) -> bool:
            rose, hit = (np.count_nonzero(peaks[:, 1] == ending) for ending in (ROSE, HIT))
            return bool(rose >= self.passes or hit >= self.passes * (1 if high == inf else 10))

        before, self.found.summit = self.found.steps, inf
        peaks = self._sample(level, high, is_enough)
        self.found.lengths.append(max(1.0, (self.found.steps - before) / len(peaks)))
        rose, hit = (int(np.count_nonzero(peaks[:, 1] == ending)) for ending in (ROSE, HIT))
        return rose if high < inf else 0, hit, len(peaks)

    def _sample(self, level: int, high: float, is_enough: Callable[[Floats], bool]) -> Floats:
        """The peaks of `run_stages` for enough trajectories, or of as many as the work allows."""
        self.work.levels.highs[level] = high
        self.entrances.numbers[1 - level % 2] = 0
        allowed = limits.PILOT_LEVEL_WORK // self.process.cost
        peaks, spent = np.zeros((0, 3)), 0
        while not len(peaks) or (
            spent < allowed and len(peaks) < limits.PILOT_TRIES and not is_enough(peaks)
        ):
            affordable = (allowed - spent) * len(peaks) // max(spent, 1)
            batch = np.zeros((max(min(max(len(peaks) // 3, self.passes), affordable), _FIRST_BATCH), 3))
            for first in range(0, len(batch), _LARGEST_BATCH):
                spent += self._run(level, batch[first : first + _LARGEST_BATCH], is_new=not spent)
            peaks = np.concatenate([peaks, batch])
        if level == 0 and self.found.pieces > 1:
            self._usual = min(float(np.nextafter(np.quantile(peaks[:, 2], 0.5, method="lower"), inf)), high)
        return peaks

    def _run(self, level: int, peaks: Floats, is_new: bool) -> int:
        work, kernel = self.work, self.process.kernel
        allowed = work.progress[trajectory.BUDGET] = limits.REPETITION_WORK // self.process.cost
        before = int(work.counts[level, trajectory.STEPS])
        if level == 0 and self.found.pieces > 1:
            ending = kernel(run_pieces)(work, self.entrances, _PIECE, is_new, peaks, self.rng)
        else:
            ending = kernel(run_stages)(work, np.array([len(peaks)]), self.entrances, level, peaks, self.rng)
        trajectory.check_ending(self.process, work, ending)
        if ending == SPENT:
            raise LimitError(
                f"the pilot's trajectories had not ended after {allowed:,} steps; check that "
                "every path returns to the start or fails, or give a shorter time"
            )
        steps = int(work.counts[level, trajectory.STEPS]) - before
        self.found.steps += steps
        self.found.note(peaks)
        return max(steps, len(peaks))

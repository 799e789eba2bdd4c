"""Independent repetitions of a design, as blocks for the runner."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray
from scipy.special import stdtrit

from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Form
from simulate import limits as run_limits
from simulate.estimators.splitting import limits, trajectory, trees
from simulate.estimators.splitting.design import Design, SplittingSettings, design
from simulate.estimators.splitting.fixed_effort import Entrances, run_stages
from simulate.estimators.splitting.process import Goal, Process
from simulate.estimators.splitting.sums import SplitTally, Sums
from simulate.estimators.splitting.trajectory import Floats, Workspace
from simulate.run.blocks import OverrunError, growing_size
from simulate.run.confidence import normal_quantile
from simulate.run.streams import derived_seed, substream
from simulate.run.summary import Run, relative_half_width, reworded
from simulate.run.tally import Continued, Tally

_BLOCK_WORK = 2_000_000
#: Numbers that a block's repetitions may fill.
_BLOCK_CELLS = 2**20
#: Saved states beyond one for each level. Under roulette a survivor splits again while its copies wait.
_SPARE_FRAMES = 4096
_FEWEST_REPETITIONS = 128


class SplittingSampler:
    """The pilot runs when this is made. `samples` is the size of the run to come, if that is known."""

    bound = None

    def __init__(
        self,
        process: Process,
        goal: Goal,
        form: Form,
        settings: SplittingSettings,
        seed: int,
        samples: int | None = None,
    ) -> None:
        self.process, self.goal, self.form = process, goal, form
        self.design: Design = design(process, goal, settings, samples, _generator(derived_seed(seed, 0), 0))
        steps = self.design.steps * self.design.effort
        #: Expected of one repetition, in steps of a listed model.
        self.work = steps * process.cost
        usual = limits.REPETITION_WORK // process.cost
        # What the user's retrials are expected to cost is no reason to allow it.
        self._allowed = max(usual, int(limits.OVERRUN * steps) if settings.retrials is None else 0)

    @property
    def default_samples(self) -> int:
        repetitions = limits.DEFAULT_WORK / self.work
        return self.design.effort * ceil(max(repetitions, min(_FEWEST_REPETITIONS, 20 * repetitions), 2))

    def prepare(self) -> None:
        self._repeat(np.zeros(0, np.int64), _generator(0, 0))

    def block_size(self, index: int) -> int:
        cells = len(self.design.units) * trajectory.SUMS + len(self.design.point_units)
        largest = max(1, min(int(_BLOCK_WORK / self.work), _BLOCK_CELLS // cells))
        return self.design.effort * growing_size(index, max(1, min(16, largest // 4)), largest)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        repetitions = ceil(samples / self.design.effort)
        sizes = (samples + np.arange(repetitions, dtype=np.int64)) // repetitions
        work = self._repeat(sizes, _generator(seed, index))
        if self.goal.is_occupancy:
            _accumulate(work.tails, self.design.point_units)
        return SplitTally.of(Sums.of(self.design, sizes, work.sums, work.tails, work.counts), self.form)

    def _repeat(self, sizes: NDArray[np.int64], rng: Generator) -> Workspace:
        levels, settings, kernel = self.design.levels, self.design.settings, self.process.kernel
        is_restart, room = settings.variant == "restart", int(sizes.max(initial=1))
        slots = len(levels.highs) + 1 + _SPARE_FRAMES * (not is_restart) if settings.is_tree else 1 + 2 * room
        with trajectory.workspace(self.process, self.goal, levels, slots, len(sizes), rng) as work:
            work.progress[trajectory.BUDGET] = self._allowed
            if settings.is_tree:
                frames = np.zeros((slots, trees.FRAME), np.int64)
                ending = kernel(trees.grow_trees)(work, sizes, frames, is_restart, rng)
            else:
                entrances = Entrances.empty(room, settings.variant == "fixed-effort", levels.factors**-0.5)
                ending = kernel(run_stages)(work, sizes, entrances, 0, np.zeros((0, 3)), rng)
            trajectory.check_ending(self.process, work, ending)
        if ending == trajectory.SPENT:
            raise self._overrun(work.counts)
        return work

    def _overrun(self, counts: NDArray[np.int64]) -> OverrunError:
        level = int(np.argmax(counts[:, trajectory.STEPS]))
        if self.design.settings.is_tree and counts[level, trajectory.STARTED] > counts[0, trajectory.STARTED]:
            return OverrunError(
                f"the population exploded: a repetition outgrew its limit of {self._allowed:,} steps, "
                f"most of them at level {level}; use fewer retrials, a better importance function, or "
                "splitting with fixed effort, whose population cannot grow"
            )
        return OverrunError(
            f"a repetition had not ended after {self._allowed:,} steps; check that every path returns to the "
            "start or fails, or use less effort"
        )


def repetitions_in(tally: Tally) -> int:
    if isinstance(tally, Continued):
        return tally.repetitions + repetitions_in(tally.later)
    return tally.sums.repetitions if isinstance(tally, SplitTally) else 0


def by_repetitions(done: Run) -> Run:
    """The runner takes samples to be independent. Here only repetitions are, and they may be few."""
    tally = done.tally
    if not (count := repetitions_in(tally)):
        return done
    if count < run_limits.HITS_FOR_REL_ERROR:
        relative, interval = relative_half_width(tally, done.confidence), None
        if relative is not None and count > 1:
            student = -float(stdtrit(count - 1, (1 - done.confidence) / 2))
            half = tally.mean * relative * student / normal_quantile(done.confidence)
            interval = max(tally.mean - half, Wide(0)), tally.mean + half
        done = replace(done, mean=tally.mean, interval=interval)
    few = (
        f"only {tally.hits} of the {count:,} independent repetitions reached failure, too "
        "few for the interval to be trusted; use more samples, or less effort in each"
    )
    return reworded(done, {"few-hits": few})


def _generator(seed: int, index: int) -> Generator:
    return Generator(SFC64(substream(seed, index)))


def _accumulate(tails: Floats, units: Floats) -> None:
    """From the time between two points to the time at or above the first."""
    for point in reversed(range(len(units) - 1)):
        tails[:, point] += tails[:, point + 1] * np.exp(units[point + 1] - units[point])

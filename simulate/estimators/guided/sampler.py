"""Independent replications of a design. Each picks one stratum at random, by shares that a pilot sets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import SFC64, Generator

from simulate import limits
from simulate.estimators.guided import formulas, paths
from simulate.estimators.guided.design import Design
from simulate.estimators.guided.drawing import drawn
from simulate.estimators.guided.guides import Stratum
from simulate.estimators.guided.program import Floats, Integers, Program
from simulate.estimators.ratios import RatioTally, Sample
from simulate.kernels.xoshiro import Stream
from simulate.run.blocks import growing_size
from simulate.run.streams import PILOT_SEED, substream
from simulate.run.tally import Tally

#: Work is counted in rules read. A step costs this many more.
_STEP_WORK = 12
_PILOT_WORK, _BLOCK_WORK, _DEFAULT_WORK = 6e7, 1e7, 5e8
#: A replication of the pilot is cut off at this work, which is far more than a run can afford.
_LONGEST_TRIAL = 2e7
_PILOT_SAMPLES, _PILOT_HITS, _LARGEST_BLOCK = 512, 10, 2**15
#: Spread evenly over the strata, in case a guide expects far too little.
_EVEN_SHARE = 0.1


class GuidedTally(RatioTally):
    #: Under a guide that is all but exact, a rare path may be the only one with another score.
    may_hide_outcomes = True


class GuidedSampler:
    bound = None

    def __init__(self, program: Program, design: Design) -> None:
        self.program, self.design = program, design
        self._step_work = _STEP_WORK + len(program.model.rules)
        self._unit = sum(stratum.expected for stratum in design.strata)
        sizes, steps = np.array([self._pilot(stratum) for stratum in design.strata]).T
        sizes += _EVEN_SHARE * sizes.mean()
        self._shares = sizes / sizes.sum()
        returning = self._pilot(design.returns)[1] if design.returns else 0.0
        #: Of one replication.
        self.work = float(self._shares @ steps + returning) * self._step_work

    def _pilot(self, stratum: Stratum) -> tuple[float, float]:
        """The root of the mean squared score in the sampler's unit, and the mean steps."""
        stream, allowed = substream(PILOT_SEED, 1), _PILOT_WORK / self._step_work / len(self.design.strata)
        late, steps = np.zeros(0), 0
        longest = min(int(_LONGEST_TRIAL / self._step_work), limits.CYCLE_STEPS)
        while len(late) < _PILOT_SAMPLES and 2 * steps < allowed:
            scores, taken = drawn(self.program, stratum.guide, max(len(late), 2), stream, longest)
            late = np.append(late, (scores[:, paths.FIRST] + scores[:, paths.SECOND]) / self._unit)
            steps += int(taken.sum())
        unseen = stratum.expected / self._unit * min(1, _PILOT_HITS / len(late)) ** 0.5
        return max(np.mean(late**2) ** 0.5, unseen * (np.count_nonzero(late) < _PILOT_HITS)), steps / len(
            late
        )

    @property
    def default_samples(self) -> int:
        return limits.default_samples(_DEFAULT_WORK / self.work, limits.HITS_FOR_REL_ERROR)

    def prepare(self) -> None:
        drawn(self.program, self.design.strata[0].guide, 0, substream(0, 0), 0)

    def block_size(self, index: int) -> int:
        largest = min(int(_BLOCK_WORK / self.work), _LARGEST_BLOCK)
        return growing_size(index, max(1, min(256, largest)), largest)

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        rng = Generator(SFC64(substream(seed, index)))
        stream, design = rng.integers(2**64, size=4, dtype=np.uint64), self.design
        failures = self._sample(design.strata, self._shares, rng.multinomial(samples, self._shares), stream)
        if design.returns:
            returns = self._sample([design.returns], np.ones(1), np.array([samples]), stream)
        else:
            returns = Sample.of(np.zeros((1, 1)), np.zeros(1, np.int64), 0, 0)
        return GuidedTally.of(design.formula, failures, returns)

    def _sample(self, strata: Sequence[Stratum], shares: Floats, counts: Integers, stream: Stream) -> Sample:
        picked = [
            drawn(self.program, stratum.guide, count, stream, limits.CYCLE_STEPS)
            for stratum, count in zip(strata, counts.tolist(), strict=True)
            if count
        ]
        scores, steps = map(np.concatenate, zip(*picked, strict=True))
        values = np.zeros((len(steps), formulas.SQUARE + 1))
        values[:, formulas.ALIVE] = scores[:, paths.ALIVE]  # Every stratum estimates the whole of it.
        scores /= np.repeat(shares, counts)[:, None]
        values[:, formulas.LATE] = scores[:, paths.FIRST] + scores[:, paths.SECOND]
        values[:, formulas.FIRST : formulas.ALIVE] = scores[:, [paths.FIRST, paths.EARLY, paths.TIMED]]
        values[:, formulas.SQUARE] = (values[:, formulas.LATE] / sum(each.expected for each in strata)) ** 2
        cut = int(np.count_nonzero(steps >= limits.CYCLE_STEPS))
        return Sample.of(values, np.zeros(len(steps), np.int64), int(steps.sum()), cut)

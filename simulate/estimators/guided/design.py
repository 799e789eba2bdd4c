"""What is simulated for a measure: its own paths where they are short, and otherwise a window of time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from asymptotics.analyzer.measures import Measure
from asymptotics.errors import InapplicableError
from simulate.estimators.guided import formulas
from simulate.estimators.guided.aggregation import Aggregation, habit_of
from simulate.estimators.guided.drawing import drawn
from simulate.estimators.guided.features import features_for, is_rough, with_displacement
from simulate.estimators.guided.guides import Stratum, over_a_cycle, over_a_window, unguided
from simulate.estimators.guided.ladders import Choice
from simulate.estimators.guided.paths import FIRST, TIMED
from simulate.estimators.guided.program import ANY, RETURN, Floats, Program
from simulate.estimators.guided.sums import Sum, displacement
from simulate.estimators.ratios import Formula
from simulate.run.streams import PILOT_SEED, substream

#: Cells in all guides together, and in one.
_CELLS, _FEWEST_CELLS, _MOST_CELLS, _CAPACITY = 24_000, 400, 6_000, 120_000
#: Rules read in the sweeps of all guides together, and states kept in one.
_SWEEP_WORK, _STATES = 6e7, 4_000
#: Steps in a path that is followed to its own end, in one that must be, and in the longest warm-up.
_SHORT, _BEARABLE, _LONGEST_WARM_UP = 2_000, 300_000, 2_000_000
#: Relaxation times of the slowest variable in a warm-up. The window then errs by about e^-7/7 of its effect.
_RELAXATIONS = 7
#: The chance of failing within the simulated time at which a failure is no longer rare.
_COMMON = 0.3
#: A cause with a smaller share does not set the warm-up. A variable is slow at this many excursions.
_MINOR, _SLOW = 1e-4, 10
#: Plain cycles in a trial, those of them that must outlast a warm-up to tell the mean length of all, and the
#: factor by which a guide may then differ from that.
_TRIAL_CYCLES, _LASTING, _ASTRAY = 200, 5, 8
#: Multiplications in one solve of every guide, and in one of a guide that cannot be made coarser.
_SOLVE_WORK, _MOST_SOLVE_WORK = 1e8, 5e8


class Design(NamedTuple):
    strata: Sequence[Stratum]
    formula: Formula
    #: For a window: its width, and a function of the means that is 0 once the warm-up has ended.
    width: float | None = None
    drift: Formula | None = None
    #: For γ, if it takes a second sample: of returns in the window, or of plain cycles.
    returns: Stratum | None = None
    #: Whether the warm-up is as long as the guides ask, and whether they found every cause that may matter.
    is_settled: bool = True
    is_complete: bool = True
    #: Whether the cells of some guide hide a difference that may matter.
    is_rough: bool = False


def design(program: Program, measure: Measure) -> Design:
    designer = _Designer(program, measure)
    if measure.time is not None:
        made = designer.by_a_time(float(measure.time))
    else:
        made = {"score": designer.gamma, "time/score": designer.lifetime, "score/time": designer.down_time}[
            measure.form
        ]()
    if not sum(stratum.expected for stratum in made.strata) > 1e-280:
        raise InapplicableError("the method guided found no way to failure with a chance above 1e-280")
    return made._replace(is_complete=designer.is_complete(), is_rough=designer.is_rough)


class _Designer:
    def __init__(self, program: Program, measure: Measure) -> None:
        self.program, self.through_failed = program, measure.scores_down_time
        self.discount = 1 / float(measure.time) if measure.time else 0.0
        variables = range(len(program.model.variables))
        self.habits = [habit_of(program, at, self.through_failed, self.discount) for at in variables]
        #: Steps per time.
        self.pace = sum(habit.pace for habit in self.habits) or 1.0
        relaxations = dict(
            zip(program.model.positions, (habit.relaxation for habit in self.habits), strict=True)
        )
        lasting = [
            max(map(relaxations.__getitem__, rule.updates), default=0.0) for rule in program.model.rules
        ]
        self.persistence = np.maximum(lasting, 1 / self.pace / len(lasting))
        self.is_rough = False
        self.aggregations: list[Aggregation] = []

    def _aggregate(self, slow: Sequence[int] = ()) -> None:
        """A cause that certainly never holds needs no guide."""
        causes = self.program.sums
        made = (self._aggregation(cause, sums, len(causes), slow) for cause, sums in enumerate(causes))
        self.aggregations = [
            each for each in made if each.chain.gains.any() or each.leak or not each.is_exact
        ]
        entering = sum(each.entering for each in self.aggregations)
        self.is_rough |= any(each.leak > entering for each in self.aggregations)

    def _aggregation(
        self, cause: int, sums: Sequence[Sum], among: int, slow: Sequence[int] = ()
    ) -> Aggregation:
        """With coarser features for as long as its chain is too hard to solve."""
        program, most_cells = self.program, min(max(_CELLS / among, _FEWEST_CELLS), _MOST_CELLS)
        choices: dict[Choice, None] = {}
        for share in (1, 3, 10, 100):
            own = features_for(
                sums, program.dependencies, self.habits, most_cells / share / (4 if slow else 1)
            )
            choices[with_displacement(own, slow, program.space, self.habits, most_cells / share)] = None
        for left, (features, cells) in zip(reversed(range(len(choices))), choices, strict=True):
            capacity, states = (
                int(min(4 * max(most_cells, cells), _CAPACITY)),
                min(max(int(_STATES / cells), 6), 32),
            )
            made = Aggregation(
                program,
                features,
                cause,
                self.through_failed,
                self.discount,
                capacity,
                states,
                self.persistence,
            )
            if made.grow(_SOLVE_WORK / among**0.75 if left else _MOST_SOLVE_WORK):
                break
        self.is_rough |= is_rough(features, sums, program.dependencies, self.habits)
        made.sweep(_SWEEP_WORK / among)
        made.close()
        return made

    @cached_property
    def _gains(self) -> list[float]:
        return [each.chain.long_run_gain() for each in self.aggregations]

    def is_complete(self) -> bool:
        """A guide that never reached its cause must have got to states far rarer than the other causes."""
        unreached = [each.leak for each in self.aggregations if not each.chain.gains.any()]
        return not unreached or max(unreached) <= 100 * _MINOR * sum(self._gains)

    def _warm_up(self, also: Sequence[Aggregation] = ()) -> float:
        """Infinite if it would take too many steps, or if failure is common within it."""
        longest, total = _LONGEST_WARM_UP / self.pace, sum(self._gains)
        major = [
            each for each, gain in zip(self.aggregations, self._gains, strict=True) if gain > _MINOR * total
        ]
        relaxations = (self.habits[at].relaxation for each in (*major, *also) for at in each.variables)
        width = _RELAXATIONS * max(relaxations, default=0.0)
        for each in (*major, *also):
            width = each.chain.settling_time(width, longest) if width <= longest else inf
        is_common = not self.through_failed and 2 * width * total > _COMMON
        return inf if is_common or not 0 < width <= longest else width

    def _windowed(self, width: float, formula: Formula, drift: Formula, is_cycle: bool = False) -> Design:
        strata = [over_a_window(each, width, True, is_cycle) for each in self.aggregations]
        return Design(strata, formula, width, drift)

    def down_time(self) -> Design:
        self._aggregate()
        width = min(wanted := self._warm_up(), _LONGEST_WARM_UP / self.pace)
        made = self._windowed(width, partial(formulas.share_of_time, width), formulas.drift_in_time)
        return made._replace(is_settled=wanted < inf)

    def lifetime(self) -> Design:
        self._aggregate()
        if (wanted := self._warm_up()) == inf and self.pace < _BEARABLE * sum(self._gains):
            return Design([unguided(self.program, ANY)], formulas.mean_time)
        width = min(wanted, _LONGEST_WARM_UP / self.pace)
        made = self._windowed(width, partial(formulas.mean_life, width), formulas.drift_in_hazard)
        return made._replace(is_settled=wanted < inf)

    def by_a_time(self, time: float) -> Design:
        self._aggregate()
        if time * self.pace > _SHORT and 3 * (width := self._warm_up()) < time:
            return self._windowed(width, partial(formulas.chance_by, time, width), formulas.drift_in_hazard)
        return Design(
            [over_a_window(each, time, False, False) for each in self.aggregations], formulas.chance
        )

    def _plain_cycles(self) -> tuple[Floats, bool]:
        """The times of some that returned, without their first stays; and whether cycles take many steps."""
        guide, stream = unguided(self.program, RETURN).guide, substream(PILOT_SEED, 0)
        times, steps = np.zeros(0), 0
        for _ in range(_TRIAL_CYCLES // 10):
            scores, taken = drawn(self.program, guide, 10, stream, 10 * _SHORT)
            times, steps = np.append(times, scores[scores[:, FIRST] > 0, TIMED]), steps + int(taken.sum())
            if steps > _TRIAL_CYCLES * _SHORT:
                return times, True
        return times, False

    def gamma(self) -> Design:
        program, (excursions, are_long) = self.program, self._plain_cycles()
        if are_long:
            self._aggregate()
            returns = self._aggregation(
                RETURN, [Sum(displacement(program.space, range(len(self.habits))))], 1
            )
            width = self._warm_up([returns]) if returns.chain.gains.any() else inf
            if width < inf and (stratum := over_a_window(returns, width, True, True)).expected > 0:
                made = self._windowed(
                    width, formulas.chance_before_return, formulas.drift_against_returns, True
                )
                return made._replace(returns=stratum)
        typical = float(np.median(excursions)) if len(excursions) else _SHORT / self.pace
        # While one of these is displaced the cycle cannot end, and every cause has time.
        slow = [at for at, habit in enumerate(self.habits) if habit.relaxation > _SLOW * typical]
        self._aggregate(slow)
        excursion = typical if slow or not len(excursions) else float(excursions.mean())
        strata = [over_a_cycle(each, excursion, program.first_rate) for each in self.aggregations]
        return self._from_lifetime(excursions, strata) or Design(strata, formulas.chance)

    def _from_lifetime(self, excursions: Floats, strata: Sequence[Stratum]) -> Design | None:
        """Where cycles often wander far, and the guides have misjudged how they find their way back."""
        lasting = excursions > _RELAXATIONS * max(habit.relaxation for habit in self.habits)
        if np.count_nonzero(lasting) < _LASTING:
            return None
        first_stay, expected = 1 / self.program.first_rate, sum(stratum.expected for stratum in strata)
        rough = (first_stay + excursions.mean()) * sum(self._gains)
        if rough / _ASTRAY < expected < rough * _ASTRAY or (width := self._warm_up()) == inf:
            return None
        made = self._windowed(
            width, partial(formulas.cycle_over_life, first_stay, width), formulas.drift_in_hazard
        )
        return made._replace(returns=unguided(self.program, RETURN))

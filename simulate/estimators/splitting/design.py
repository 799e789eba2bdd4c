"""From what the user fixed and what the pilot found to the settings of a run.

With P_i the chance of level i from the one below, RESTART makes R_i = 1/√(P_i·P_{i+1}) trials
(Villén-Altamirano 1994), and fixed splitting makes 1/P_{i+1} copies. Either keeps the population level.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, floor, inf
from typing import Literal, TypeAlias

import numpy as np
from numpy.random import Generator

from asymptotics.algebra.values import Wide, show
from asymptotics.errors import InputError, LimitError
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.pilot import PASSES, Survey, remeasured, survey
from simulate.estimators.splitting.process import Goal, Process
from simulate.estimators.splitting.trajectory import Floats, Levels

Variant: TypeAlias = Literal["restart", "fixed-splitting", "fixed-effort", "fixed-effort-random"]

#: Errors in the chances multiply along a tree's levels, so the pilot takes this many passes for each level.
_PASSES_PER_LEVEL = 8
#: Repetitions that a given number of samples is cut into at least, unless the effort is given too.
_REPETITIONS = 100
#: The logarithm of the largest ratio between two units that one step can bridge.
_LARGEST_SCALE = 300.0


@dataclass(frozen=True)
class SplittingSettings:
    """None leaves a setting to the pilot."""

    variant: Variant
    thresholds: tuple[float, ...] | None = None
    #: One for all thresholds, or one for each.
    retrials: tuple[float, ...] | None = None
    effort: int | None = None
    roulette: bool = True
    #: How many thresholds lower than it began a trial of RESTART ends.
    hysteresis: int = 0

    @property
    def is_tree(self) -> bool:
        return self.variant in ("restart", "fixed-splitting")

    @property
    def is_truncated(self) -> bool:
        """Whether trajectories that fall back are dropped."""
        return self.variant == "restart" or self.roulette


@dataclass(frozen=True)
class Design:
    settings: SplittingSettings
    survey: Survey
    levels: Levels
    #: The natural logarithm of the unit of each level's sums, and of each point's.
    units: Floats
    point_units: Floats
    #: Trajectories from the start in one repetition.
    effort: int
    #: Expected for each of them, roughly.
    steps: float


def design(
    process: Process, goal: Goal, settings: SplittingSettings, samples: int | None, rng: Generator
) -> Design:
    found = survey(process, goal, rng, settings.is_tree and settings.is_truncated, settings.thresholds)
    passes = _PASSES_PER_LEVEL * len(found.thresholds)
    if settings.is_tree and settings.retrials is None and passes > PASSES and not found.stuck:
        found = remeasured(found, process, goal, rng, min(passes, limits.POOL_CELLS // (2 * process.width)))
    thresholds, chances = np.array(found.thresholds, float), np.array(found.chances)
    factors = np.concatenate([[1.0], _factors(settings, chances)])
    units = -np.cumsum(np.log(factors))
    points = _points(found)
    point_units = units[np.searchsorted(thresholds, points, side="right")]
    scales = np.exp(np.minimum(units[:, None] - point_units, _LARGEST_SCALE))
    levels = Levels(np.append(thresholds, inf), _lows(settings, thresholds), factors, points, scales)

    # The logarithm of the number of trajectories at each level, for one from the start.
    crowds = np.cumsum(np.log(np.append(found.pieces, chances[:-1]))) - units
    if crowds.max() - crowds[0] > np.log(limits.REPETITION_WORK / process.cost):
        raise _explosion(crowds, chances)
    steps = float(np.exp(crowds) @ _lengths(settings, found))
    variance = float(np.exp(np.minimum(-crowds, 100)) @ (1 / chances - 1))
    effort = _effort(settings, variance, steps * process.cost, samples, process.width)
    return Design(settings, found, levels, units, point_units, effort, steps)


def _factors(settings: SplittingSettings, chances: Floats) -> Floats:
    if not settings.is_tree:
        return 1 / chances[:-1]  # They only set the units.
    if settings.retrials is None:
        best = 1 / np.sqrt(chances[:-1] * chances[1:]) if settings.variant == "restart" else 1 / chances[1:]
        return np.asarray(np.minimum(best, limits.RETRIALS))
    if len(settings.retrials) not in (1, len(chances) - 1):
        raise InputError(
            f"retrials: there are {len(settings.retrials)} for {len(chances) - 1} levels; give one number, "
            "or the levels and one for each"
        )
    return np.broadcast_to(np.array(settings.retrials, float), len(chances) - 1)


def _lows(settings: SplittingSettings, thresholds: Floats) -> Floats:
    lows, own = np.full(len(thresholds) + 1, -inf), np.arange(len(thresholds))
    if settings.variant == "restart":
        lows[1:] = thresholds[np.maximum(own - settings.hysteresis, 0)]
    elif settings.roulette:
        lows[2:] = thresholds[:-1]
    return lows


def _lengths(settings: SplittingSettings, found: Survey) -> Floats:
    """The pilot drops a trajectory a few levels down. One that nothing drops goes all the way."""
    lengths = np.array(found.lengths)
    if settings.is_truncated:
        return np.append(lengths[:1], lengths[1:] / 2)
    return np.asarray(lengths * np.maximum(1, np.arange(len(lengths)) / 4))


def _points(found: Survey) -> Floats:
    """Every whole importance on the way to failure, if that is what it takes; otherwise the thresholds."""
    top = max([*found.thresholds[-1:], found.summit if found.summit < inf else -inf], default=-inf)
    if found.is_whole and -(2**53) < found.lowest < top < 2**53:
        stride = ceil((top - found.lowest) / limits.TAIL_POINTS)
        return np.arange(floor(top), found.lowest, -stride, dtype=float)[::-1].copy()
    points = np.unique([*found.thresholds, *([top] if top > found.lowest else [])])
    return points[:: -max(1, ceil(len(points) / limits.TAIL_POINTS))][::-1].astype(float)


def _effort(
    settings: SplittingSettings, variance: float, work: float, samples: int | None, width: int
) -> int:
    """`variance` is relative, and it and `work` are for one trajectory from the start."""
    most = limits.EFFORT if settings.is_tree else min(limits.EFFORT, limits.POOL_CELLS // (2 * width))
    if settings.effort is not None:
        if settings.effort > most:
            raise LimitError(f"effort: it may be at most {most:,} here")
        effort = settings.effort
    else:
        # Roots are independent, so a repetition of trees is only a batch. Under fixed effort a larger one
        # has less variance for its work, until its own relative variance is well below 1.
        wanted = variance if settings.is_tree else variance * min(max(2e6 / (variance * work + 1), 3), 16)
        wanted = min(wanted, limits.DEFAULT_WORK / work / (_REPETITIONS if settings.is_tree else 1))
        effort = min(ceil(max(wanted, 500 / work)), most)
        if samples:
            effort = min(
                effort,
                max(samples // _REPETITIONS, 1 if settings.is_tree else min(ceil(variance), samples // 2), 1),
            )
    return ceil(samples / ceil(samples / effort)) if samples and samples < 2**53 else effort


def _explosion(crowds: Floats, chances: Floats) -> LimitError:
    level = int(np.argmax(crowds))
    usual = float(np.exp(-np.log(chances[:level]).mean()))
    return LimitError(
        f"the population would explode: each trajectory from the start would become about "
        f"{show(Wide(np.e) ** float(crowds[level]), 2)} at level {level}; use about {usual:.2g} retrials, or "
        "leave them to the pilot"
    )

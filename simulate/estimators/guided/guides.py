"""From a solved chain to the tables that paths follow."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from simulate.estimators.guided.aggregation import Aggregation
from simulate.estimators.guided.paths import EARLY, FIRST, INTERVAL, SECOND, VALUE, Guide
from simulate.estimators.guided.program import RETURN, Floats, Program

#: No value is less than this times the start's, so that no weight is above a fixed multiple of the mean.
_FLOOR = 1e-4
#: The share of the effort that goes to failures in the warm-up.
_EARLY_SHARE = 0.25
#: So many paths share the warm-up but for this last part of it, in which they can still go their own ways.
_BRANCHES, _LEAD = 4.2, 0.375
_FOREVER = np.array([(inf, FIRST)], INTERVAL)


class Stratum(NamedTuple):
    guide: Guide
    #: The mean score that its chain expects.
    expected: float


def unguided(program: Program, cause: int) -> Stratum:
    """The model's own paths, until they fail or, with the cause RETURN, return."""
    values = np.array([[(1.0, 0.0)]], VALUE)
    return Stratum(Guide(cause, program.cells([], 1), _FOREVER, values, False, cause == RETURN), 1.0)


def over_a_cycle(aggregation: Aggregation, excursion: float, first_rate: float) -> Stratum:
    """The first cell holds more than the initial state, and is taken to lead there in a mean `excursion`."""
    chain = aggregation.chain
    times = chain.occupation(0.0)
    returning = times.sum() / max(times[0], 1e-9 * times.sum()) / excursion
    values = np.append(chain.until_return(returning), 1.0)[None]
    expected = values[0, 0] * (1 + returning / first_rate)
    return _stratum(aggregation, _FOREVER, values, np.zeros_like(values), expected, is_cycle=True)


def over_a_window(aggregation: Aggregation, width: float, has_warm_up: bool, is_cycle: bool) -> Stratum:
    """The window starts at time 0, or after a warm-up that is as long as itself."""
    chain = aggregation.chain
    once, late, early = chain.in_windows(width, has_warm_up)
    counts_early = early[-1, 0] > 0 and not (aggregation.through_failed or aggregation.cause == RETURN)
    worth = min(1.0, _EARLY_SHARE * late[-1, 0] / early[-1, 0]) if counts_early else 0.0
    values = late + worth * early
    steps, rewards = (
        np.tile(once, 1 + has_warm_up),
        np.repeat([1.0, worth], len(once))[: len(values)],
    )
    gained = np.diff(values, axis=0, prepend=0) / steps[:, None] - np.outer(rewards, chain.is_target)
    growths = np.maximum(gained, 0) / np.maximum(values, _FLOOR * values[-1, 0] or 1.0)

    intervals = np.zeros(len(values), INTERVAL)
    intervals["end"] = np.cumsum(steps[::-1])
    middles = (intervals["end"] - steps[::-1] / 2) / width - has_warm_up
    intervals["score"] = np.select([middles < 0, middles < 0.5], [EARLY, FIRST], SECOND)
    values, growths = np.column_stack([values, rewards]), np.column_stack([growths, 0 * rewards])
    stratum = _stratum(aggregation, intervals, values[::-1], growths[::-1], values[-1, 0], is_cycle)
    stratum.guide.values["value"][has_warm_up & (middles > -_LEAD)] *= _BRANCHES
    return stratum._replace(expected=float(late[-1, 0]))


def _stratum(
    aggregation: Aggregation, intervals: Floats, values: Floats, growths: Floats, start: float, is_cycle: bool
) -> Stratum:
    """A chain that never reaches its target gives no guidance."""
    table = np.zeros(values.shape, VALUE)
    table["value"], table["growth"] = (
        (np.maximum(values / start, _FLOOR), growths) if start > 0 else (1.0, 0.0)
    )
    guide = Guide(
        aggregation.cause, aggregation.lookup, intervals, table, aggregation.through_failed, is_cycle
    )
    return Stratum(guide, float(start))

"""The variance of splitting with given levels, from the listed states. A sample shows it slowly or never.

Let g(x) be the expected visits to x, μ(x) the chance of failure from x, and σ²(x) the variance of μ after one
step from x. With r(x) trials for each visit, the variance is Σ g·σ²/r and the work is Σ g·r. By Cauchy and
Schwarz their product is at least (Σ g·σ)². If r is the same throughout a level, it is at least (Σ √(V·W))²
over the levels, where V = Σ g·σ² and W = Σ g. The ratio of the two is what the importance function loses.

A horizon is taken as an exponential clock, and time in failure as a first failure, so these are estimates.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf, log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import LimitError
from asymptotics.explicit.path_sums import PathGraph
from asymptotics.explicit.rows import SparseRows
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.statespace.explorer import INITIAL
from simulate.estimators.splitting.listing import Listing
from simulate.estimators.splitting.trajectory import Floats

#: Beyond this many transitions the solves could take longer than the run.
_MOST_TRANSITIONS = 70_000
#: A kind of step that a run expects fewer times than this is taken as unseen.
_DRAWS = 2.0
#: The share of the visits given up at each step. It keeps the solve for times accurate in any model.
_LEAK = 1e-11


@dataclass(frozen=True)
class VarianceAnalysis:
    """The transitions of a cycle, each with logarithms of its probability, and of g and μ at its ends."""

    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    chances: Floats
    #: By state.
    visits: Floats
    values: Floats

    @staticmethod
    def of(listing: Listing) -> VarianceAnalysis | None:
        """None if the listing does not reach failure, or is too large."""
        sources, targets, chances = _transitions(listing, lambda source, _: not listing.failed[source])
        if listing.failure_depth == inf or len(sources) > _MOST_TRANSITIONS:
            return None
        onward = (targets != 0) | (listing.goal.horizon < inf)
        before, after, size = sources[onward], targets[onward], len(listing.states)
        failed = [state for state in range(size) if listing.failed[state]]
        values = _log_path_sums(failed, after, before, chances[onward], size)
        visits = _log_path_sums([INITIAL], before, after, chances[onward], size)
        if values is None or visits is None or values[0] == -inf:
            return None
        # A return ends the cycle, so it leads to a last state from which nothing fails.
        targets = np.where(onward, targets, len(values))
        return VarianceAnalysis(sources, targets, chances, visits, np.append(values, -inf))

    def bands(self, importances: Floats) -> NDArray[np.int64]:
        """Levels that follow the importance as closely as is useful, whatever thresholds a run has.

        A band begins wherever the visits at or above an importance have fallen by another factor of e.
        """
        distinct, places = np.unique(importances, return_inverse=True)
        visits = np.full(len(distinct), -inf)
        np.logaddexp.at(visits, places, self.visits)
        above = np.logaddexp.accumulate(visits[::-1])[::-1]
        return np.asarray(np.unique(np.floor(above[0] - above), return_inverse=True)[1][places])

    def loss(self, levels: NDArray[np.int64]) -> float:
        """How many times more work these levels of the states need than the best importance function."""
        gaps = 2 * self._gaps()
        spreads, stays = np.full(len(self.visits), -inf), np.zeros(len(self.visits))
        np.logaddexp.at(spreads, self.sources, self.chances + gaps)
        np.add.at(stays, self.sources, np.exp(self.chances))
        states = np.unique(self.sources)
        with np.errstate(
            divide="ignore"
        ):  # What is left of a row is the chance that the horizon comes first.
            ending = np.log(np.maximum(1 - stays[states], 0)) + 2 * self.values[states]
        visits, spreads = self.visits[states], np.logaddexp(spreads[states], ending)
        variances, works = np.full((2, levels.max() + 1), -inf)
        np.logaddexp.at(variances, levels[states], visits + spreads)
        np.logaddexp.at(works, levels[states], visits)
        ours, best = np.logaddexp.reduce((variances + works) / 2), np.logaddexp.reduce(visits + spreads / 2)
        return float(np.exp(min(2 * (ours - best), 700))) if best > -inf else 1.0

    def unseen(self, trials: Floats) -> tuple[float, int]:
        """The share of the answer that comes from steps too rare to be drawn, and the chief one's index.

        `trials` is the logarithm of the run's trials for each visit to a state. The steps that would score
        most are set aside until they are expected `_DRAWS` times in all.
        """
        flows = self.visits[self.sources] + self.chances
        gains = np.where(self.values[self.targets] > self.values[self.sources], self._gaps(), -inf)
        order = np.argsort(trials[self.sources] - gains, kind="stable")
        draws = np.exp(np.minimum(flows + trials[self.sources], 100))
        rare = order[np.cumsum(draws[order]) < _DRAWS]
        shares = np.exp(flows[rare] + gains[rare] - self.values[0])
        return (min(float(shares.sum()), 1.0), int(rare[np.argmax(shares)])) if len(rare) else (0.0, 0)

    def _gaps(self) -> Floats:
        """ln |μ(y) − μ(x)| for each transition."""
        ends = self.values[self.sources], self.values[self.targets]
        larger, smaller = np.maximum(*ends), np.minimum(*ends)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(larger > -inf, larger + np.log(-np.expm1(smaller - larger)), -inf)


def least_times(listing: Listing) -> Floats | None:
    """ln of a lower bound on the mean time that a cycle spends in each state. None if that is too costly."""
    sources, targets, chances = _transitions(listing, lambda _, target: target != INITIAL)
    if not 0 < len(sources) <= _MOST_TRANSITIONS:
        return None
    visits = _log_path_sums([INITIAL], sources, targets, chances - _LEAK, len(listing.states))
    stays = np.full(len(listing.states), -inf)
    for state, row in listing.rows.items():
        if row:
            stays[state] = -log(sum(edge.rate for edge in row))
    return None if visits is None else visits + stays


def _transitions(listing: Listing, is_kept: Callable[[int, int], bool]) -> tuple[Any, Any, Floats]:
    """Sources, targets, and the logarithms of the probabilities."""
    kept = [(s, t, -length) for s, row in listing.rows.items() for t, _, length in row if is_kept(s, t)]
    sources, targets, chances = np.array(kept).reshape(-1, 3).T
    return sources.astype(np.int64), targets.astype(np.int64), chances


def _log_path_sums(
    starts: Sequence[int], sources: Any, targets: Any, chances: Floats, size: int
) -> Floats | None:
    """For each state, ln of the total probability of the paths to it from `starts`. None if unproved."""
    # An added last node leads to each start.
    sources, targets = np.append(sources, np.full(len(starts), size)), np.append(targets, starts)
    order = np.argsort(sources, kind="stable")
    exponents, fractions = np.divmod(np.append(chances, np.zeros(len(starts)))[order], log(2))
    with suppress(LimitError):
        weights = WideArray.scaled(np.exp(fractions), exponents)
        graph = PathGraph(SparseRows(np.bincount(sources)), targets[order], size)
        if sums := graph.sums(weights, 0, is_small=True):
            return sums.values.log2()[:size] * log(2)
    return None

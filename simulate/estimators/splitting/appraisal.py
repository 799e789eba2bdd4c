"""What a listed model says about a ladder, which a sample would show only slowly or never.

Let g(x) be the expected visits to x, μ(x) the chance of failure from x, and σ²(x) the variance of μ after one
step from x. With r(x) trials for each visit, the variance is Σ g·σ²/r and the work is Σ g·r. By Cauchy and
Schwarz their product is at least (Σ g·σ)². If r is the same throughout a level, it is at least (Σ √(V·W))²
over the levels, where V = Σ g·σ² and W = Σ g. The ratio of the two is what the importance function loses.

A horizon is taken as an exponential clock, and time in failure as a first failure, so the figures are guides.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, log

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, identity
from scipy.sparse.linalg import splu

from simulate.estimators.splitting.legs import Floats
from simulate.estimators.splitting.listing import Listing

#: Beyond this many transitions the solves could take longer than the run.
_MOST_TRANSITIONS = 70_000
#: A kind of step that a run expects fewer times than this is taken as unseen.
_DRAWS = 2.0
#: The share of the visits given up at each step. It keeps the solve for times accurate in any model.
_LEAK = 1e-11


@dataclass(frozen=True)
class Appraisal:
    """The transitions of a cycle, each with logarithms of its probability, and of g and μ at its ends."""

    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    chances: Floats
    #: By state.
    visits: Floats
    values: Floats

    @staticmethod
    def of(listing: Listing) -> Appraisal | None:
        """None if the listing does not reach failure, or is too large."""
        edges = [
            (state, edge.target, -edge.length)
            for state, row in listing.rows.items()
            for edge in row
            if not listing.failed[state]
        ]
        if listing.failure_depth == inf or len(edges) > _MOST_TRANSITIONS:
            return None
        sources, targets, chances = map(np.array, zip(*edges, strict=True))
        onward = (targets != 0) | (listing.goal.horizon < inf)
        ends, failed = (sources[onward], targets[onward]), np.array(listing.failed, float)
        values = _solved(*ends, chances[onward], failed, np.array(listing.distances))
        first = (np.arange(len(failed)) == 0).astype(float)
        visits = _solved(*ends[::-1], chances[onward], first, np.array(listing.depths))
        if values is None or visits is None or values[0] == -inf:
            return None
        # A return ends the cycle, so it leads to a last state from which nothing fails.
        targets = np.where(onward, targets, len(values))
        return Appraisal(sources, targets, chances, visits, np.append(values, -inf))

    def bands(self, heights: Floats) -> NDArray[np.int64]:
        """Levels that follow the importance as closely as is useful, whatever thresholds a run has.

        A band begins wherever the visits at or above an importance have fallen by another factor of e.
        """
        distinct, places = np.unique(heights, return_inverse=True)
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
    edges = [
        (state, edge.target, -edge.length - _LEAK)
        for state, row in listing.rows.items()
        for edge in row
        if edge.target
    ]
    if not 0 < len(edges) <= _MOST_TRANSITIONS:
        return None
    sources, targets, chances = map(np.array, zip(*edges, strict=True))
    first = (np.arange(len(listing.states)) == 0).astype(float)
    visits = _solved(targets, sources, chances, first, np.array(listing.depths))
    stays = np.full(len(first), -inf)
    for state, row in listing.rows.items():
        if row:
            stays[state] = -log(sum(edge.rate for edge in row))
    return None if visits is None else visits + stays


def _solved(
    rows: NDArray[np.int64], columns: NDArray[np.int64], chances: Floats, constant: Floats, lengths: Floats
) -> Floats | None:
    """ln x for x = P·x + constant. Each x is solved for as a multiple of its likeliest path's probability."""
    size, known = len(constant), np.isfinite(lengths[rows]) & np.isfinite(lengths[columns])
    rows, columns = rows[known], columns[known]
    scaled = np.exp(chances[known] + lengths[rows] - lengths[columns])
    matrix = identity(size) - coo_matrix((scaled, (rows, columns)), shape=(size, size))
    try:
        # Without pivoting, elimination only adds off the diagonal, so small entries stay accurate.
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # Singular in floats.
        return None
    multiples = factors.solve(constant)
    if not (np.isfinite(multiples) & (multiples >= 0)).all():
        return None
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(multiples) - lengths)

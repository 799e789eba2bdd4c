"""The second moment of a family of schemes, as sampled cycles show it, and its minimum.

A scheme θ has E[Z²] = Σ P(ω)²/P_θ(ω) over the failing paths ω. If round r drew n_r cycles from θ_r, then
the sum of P(ω)² / (P_θ(ω)·Σ n_r·P_θr(ω)) over the hits of all rounds estimates it. Pooled like this, a route
that one round has found still counts after a later scheme has stopped drawing it.

θ holds the logarithms of weights. Where each transition has one weight, −log P_θ(ω) is convex in θ, and so is
the logarithm of the sum. Two rules with the same effect share a transition, and then the minimum found may be
a local one.

The bare minimum would give no weight to what no hit has used. So each weight is tied to its starting value,
as firmly as one visit to its rows would tie it, and one that the hits should use k times moves by a factor of
2 + k at most. Without that limit, rows too rare to show in the sum can drift until the variance is infinite.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import log

import numpy as np
from scipy import sparse

from asymptotics.explicit.packing import Array
from simulate.estimators.learning import limits
from simulate.estimators.learning.log_chain import LogChain, row_sums
from simulate.estimators.learning.paths import PathSample
from simulate.estimators.learning.per_rule import Causes, by_kind

_ITERATIONS = 100
#: A weight stays where it is if the squared masses that bear on it add up to less.
_NEGLIGIBLE = 1e-200


class Hits:
    """The failed cycles of a round, drawn with the weights `drawn_with`.

    `kinds` has the kind of each transition, and `causes` says which weights make up each kind. Nothing refers
    to the chain afterwards, since a large model's states may be renumbered.
    """

    def __init__(
        self, sample: PathSample, chain: LogChain, kinds: Array, causes: Causes, drawn_with: Array
    ) -> None:
        uses, self.cycles = sample.uses(limits.POOL_ENTRIES)
        self.drawn_with, self._causes = drawn_with, causes
        #: The logarithm of each path's probability in the model.
        self.logs: Array = uses @ chain.logs
        kept = np.flatnonzero(np.isin(chain.sources, chain.sources[uses.indices]))
        self._is_first = np.diff(chain.sources[kept], prepend=-1) != 0
        self._rows, self._kinds = self._is_first.cumsum() - 1, kinds[kept]
        uses, places, ones = uses[:, kept], np.arange(len(kept)), np.ones(len(kept))
        #: For each path, its steps of each kind and its visits to each row.
        self.steps = uses @ _matrix(ones, places, self._kinds, causes[0][-1] + 1)
        self.visits = uses @ _matrix(ones, places, self._rows, self._rows[-1] + 1)

    def chances(self, weights: Array) -> Array:
        """The logarithm of each path's probability under a scheme."""
        logs, _ = by_kind(self._causes, weights)
        sums = row_sums(logs[self._kinds], self._rows)
        chances: Array = self.steps @ logs - self.visits @ sums[self._is_first]
        return chances

    def shares(self, weights: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Under a scheme: each weight's share of each kind, and each kind's share of each row."""
        logs, shares = by_kind(self._causes, weights)
        in_rows = np.exp(logs[self._kinds] - row_sums(logs[self._kinds], self._rows))
        return (
            _matrix(shares, self._causes[0], self._causes[1], len(weights)),
            _matrix(in_rows, self._rows, self._kinds, len(logs)),
        )


class Pool:
    """The hits of the latest rounds and of the first, whose scheme favoured no route."""

    def __init__(self) -> None:
        self._rounds: list[Hits] = []

    def add(self, hits: Hits) -> None:
        self._rounds.append(hits)
        if len(self._rounds) > limits.POOL_ROUNDS:
            del self._rounds[1]

    def minimised(self, start: Array) -> Array:
        """The logarithms of the weights with the least sampled second moment. Those of `start` are finite."""
        from scipy.optimize import Bounds, minimize  # Slow to import, and no other learner needs it.

        moment = _Moment(self._rounds, start)
        counts, squares = moment.expected_counts(1), moment.expected_counts(2)
        ties = np.divide(squares, counts, out=np.ones(len(start)), where=squares > _NEGLIGIBLE)
        reach = np.log(2 + counts / ties)
        # Near zero variance the curvature is twice the count. In these units it is about 1 for every weight.
        units = 1 / np.sqrt(2 * counts + ties)

        def objective(scaled: Array) -> tuple[float, Array]:
            change = scaled * units
            value, gradient = moment.at(change)
            return value + float(np.sum(ties * change**2)) / 2, (gradient + ties * change) * units

        found = minimize(
            objective,
            np.zeros(len(start)),
            method="L-BFGS-B",
            jac=True,
            bounds=Bounds(-reach / units, reach / units),
            options={"maxiter": _ITERATIONS},
        )
        weights: Array = start + found.x * units
        return weights


class _Moment:
    """The sampled second moment over that at `start`, which floats hold however rare failure is."""

    def __init__(self, rounds: Sequence[Hits], start: Array) -> None:
        def terms(hits: Hits) -> Array:
            drawn = np.logaddexp.reduce([log(each.cycles) + hits.chances(each.drawn_with) for each in rounds])
            logs: Array = 2 * hits.logs - drawn - hits.chances(start)
            return logs

        logs = np.concatenate([terms(hits) for hits in rounds])
        #: The logarithm of each hit's share of the sum, which is its mass.
        self._logs: Array = logs - np.logaddexp.reduce(logs)
        of_kinds, of_rows = zip(*(hits.shares(start) for hits in rounds), strict=True)
        self._of_kinds = sparse.vstack(of_kinds, format="csr")
        self._of_rows = sparse.block_diag(of_rows, format="csr")
        self._steps = sparse.block_diag([hits.steps for hits in rounds], format="csr")
        self._visits = sparse.block_diag([hits.visits for hits in rounds], format="csr")

    def expected_counts(self, power: int) -> Array:
        """Each weight's expected uses in the rows visited, a visit counting as this power of its mass."""
        counts: Array = np.exp(power * self._logs) @ self._visits @ self._of_rows @ self._of_kinds
        return counts

    def at(self, change: Array) -> tuple[float, Array]:
        """The logarithm after a change in those of the weights, and its gradient: uses expected less seen."""
        factors = np.exp(change)
        kinds = self._of_kinds @ factors
        rows = self._of_rows @ kinds
        logs = self._logs - self._steps @ np.log(kinds) + self._visits @ np.log(rows)
        masses = np.exp(logs - logs.max())
        excess = (masses @ self._visits / rows) @ self._of_rows - masses @ self._steps / kinds
        return float(logs.max() + np.log(masses.sum())), excess @ self._of_kinds * factors / masses.sum()


def _matrix(entries: Array, rows: Array, columns: Array, width: int) -> sparse.csr_array:
    """The rows are given in order."""
    return sparse.csr_array((entries, (rows, columns)), (rows[-1] + 1, width))

"""Adaptive learning on a large model, where log μ̂ = θ₀ + Σ θₖ·φₖ for basis functions φ.

Then P′(x, y) ∝ P(x, y)·exp(Σ θₖ·(φₖ(y) − φₖ(x))), which is a positive weight for each rule whatever θ is.
Cross-entropy comes first, to find the states on the way to failure.

Adaptive Monte Carlo scores a path from each of a sample of those states and fits μ̂ to the scores. Stochastic
approximation starts from one such fit. After each batch of cycles it takes a shrinking step towards the θ at
which μ̂ = P·μ̂ holds on average along them.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

import numpy as np

from asymptotics.explicit.packing import Array
from asymptotics.expressions.conditions import linear_form
from asymptotics.expressions.syntax import Name, Node, Operation, names
from asymptotics.models.rules import Rule
from asymptotics.statespace.graph import INITIAL
from simulate.estimators.learning.frontier import Frontier
from simulate.estimators.learning.learner import Round, Weights
from simulate.estimators.learning.log_chain import row_sums
from simulate.estimators.learning.paths import PathSampler, Policy
from simulate.estimators.learning.per_rule import RuleCrossEntropy, RuleLearner, exponential, rounded
from simulate.run.likelihoods import tail_warnings
from simulate.run.warnings import RunWarning

#: A round has settled if log μ̂ moved less than this, apart from a constant, over the states visited.
_SETTLED_CHANGE = 0.1
#: The most that one step of stochastic approximation may move the logarithm of any weight.
_LARGEST_CHANGE = 1.0
#: The pull of a fit towards that of the scores' logarithms, which keeps it finite where no path failed.
_RIDGE = 0.02
_NEWTON_STEPS = 30
#: By this factor the second moment may exceed that of cross-entropy's scheme.
_WORSE = 4
_POOR_BASIS = RunWarning(
    "poor-basis",
    "the basis functions gave a worse scheme than cross-entropy, so its weights for the rules are used "
    "instead; give functions of which the logarithm of the chance of failure is nearly a weighted sum",
)


class BasisMonteCarlo(RuleLearner):
    def __init__(self, chain: Frontier, sampler: PathSampler) -> None:
        super().__init__(chain, sampler)
        self._scout = RuleCrossEntropy(chain, sampler)
        #: None until failure has been found.
        self.theta: Array | None = None

    def learn(self) -> Round:
        if self.theta is not None:
            self.chain.make_room()
            return self._improve(self.theta)
        if self._scout.learn() is not Round.STAGE and self._scout.lesson:
            self.theta = self._from_paths(self._scout.policy, self._scout.lesson.counts)[0]
        return Round.STAGE

    def policy(self, transitions: slice) -> Array:
        if self.theta is None:
            return self._scout.policy(transitions)
        targets = self.chain.targets[transitions]
        logs: Array = self.chain.logs[transitions] + self._log_values(self.theta, targets)
        return logs

    def weights(self, floor: float) -> Weights:
        if self.theta is None:
            return self._scout.weights(floor)
        return Weights(rules={rule.name: self._weight(rule, self.theta) for rule in self.chain.model.rules})

    def conclude(self) -> list[RunWarning]:
        """A basis that cannot express μ starves whole routes to failure, and its own paths never show it.

        So its second moment is estimated on the paths of cross-entropy.
        """
        if self.theta is None:
            return super().conclude()
        self.chain.make_room()
        sample = self.sampler.draw(self._scout.policy)
        if sample.second_moment(self.policy) <= np.logaddexp.reduce(2 * sample.scores) + np.log(_WORSE):
            return super().conclude()
        self.theta = None
        return [_POOR_BASIS, *tail_warnings(sample.scores)]

    def _improve(self, theta: Array) -> Round:
        counts = self._failing_counts()
        fitted, design = self._from_paths(self.policy, counts) if counts.any() else (None, counts)
        if fitted is None:
            return Round.STAGE
        self.theta = (theta + fitted) / 2  # One round's fit is noisy, and each decides the next one's sample.
        return Round.SETTLED if np.std(design @ (self.theta - theta)) < _SETTLED_CHANGE else Round.MOVING

    def _failing_counts(self) -> Array:
        """The uses of each transition by those of a batch of cycles that fail."""
        sample = self.sampler.draw(self.policy)
        return sample.counts((sample.scores > -inf).astype(float))[0]

    def _from_paths(self, policy: Policy, counts: Array) -> tuple[Array | None, Array]:
        """θ from paths that start in states drawn by `counts`, and the basis in those states."""
        drawn = self.sampler.generator().choice(len(counts), self.sampler.samples, p=counts / counts.sum())
        origins = self.chain.sources[drawn]
        scores, design = self.sampler.draw(policy, origins).scores, self._design(origins)
        return (_fitted(design, scores) if (scores > -inf).any() else None), design

    def _design(self, states: Array) -> Array:
        return np.column_stack([np.ones(len(states)), *(column[states] for column in self.chain.features)])

    def _log_values(self, theta: Array, states: Array) -> Array:
        terms = (
            weight * column[states] for weight, column in zip(theta[1:], self.chain.features, strict=True)
        )
        values: Array = sum(terms, np.full(len(states), theta[0]))
        return values

    def _weight(self, rule: Rule, theta: Array) -> Node:
        """Functions that the rule changes by a constant go into one number, which every kernel can run."""
        updates = {name: new.tree for name, new in rule.updates.items()}
        constant, factors = 0.0, []
        for weight, function in zip(theta[1:], self.chain.basis, strict=True):
            if names(function.tree) & updates.keys():
                after = _substituted(function.tree, updates)
                change = Operation("+", (after, Operation("negative", (function.tree,))))
                form = linear_form(change, self.chain.model.scope)
                if form is not None and not any(form[key] for key in form if key is not None):
                    constant += weight * float(form.get(None, 0))
                else:
                    factors.append(Operation("exp", (Operation("*", (rounded(weight), change)),)))
        return Operation("*", (exponential(constant), rule.rate.tree, *factors))


class BasisApproximation(BasisMonteCarlo):
    _batches = 0

    def _improve(self, theta: Array) -> Round:
        counts = self._failing_counts()
        if not counts.any():
            return Round.STAGE
        chain = self.chain
        visits = np.bincount(chain.sources, counts)
        used = np.flatnonzero(visits[chain.sources])
        sources, targets = chain.sources[used], chain.targets[used]
        is_inner = (chain.distances[targets] > 0) & (targets != INITIAL)
        beyond = np.where(is_inner, self._log_values(theta, targets), np.where(targets == INITIAL, -inf, 0))
        logs = chain.logs[used] + beyond
        sums, starts = row_sums(logs, sources), np.flatnonzero(np.diff(sources, prepend=-1))
        shares = np.exp(logs - sums) * is_inner
        # Newton's step for Σ visits·φ·(log P·μ̂ − log μ̂) = 0.
        columns = [np.ones(len(chain.distances)), *chain.features]
        following = np.column_stack([np.add.reduceat(shares * column[targets], starts) for column in columns])
        design, masses = self._design(sources[starts]), visits[sources[starts]]
        weighted = design.T * masses
        step = _solved(weighted @ (design - following), weighted @ (sums[starts] - design @ theta))
        change = float(np.sqrt(np.cov(design @ step, aweights=masses, ddof=0)))
        self._batches += 1
        largest = np.abs(self._log_values(step, targets) - self._log_values(step, sources)).max()
        size = min((1 + self._batches) ** -0.6, _LARGEST_CHANGE / max(largest, _LARGEST_CHANGE))
        self.theta = theta + size * step
        return Round.SETTLED if size * change < _SETTLED_CHANGE else Round.MOVING


def _solved(matrix: Array, right: Array) -> Array:
    """Least squares, since basis functions may repeat one another."""
    return np.linalg.lstsq(matrix, right, rcond=1e-11)[0]


def _fitted(design: Array, scores: Array) -> Array:
    """The θ that minimises the mean of score/μ̂ + log μ̂. That is least at μ̂ = μ, and counts scores of 0."""
    hits = scores > -inf
    theta = _solved(design[hits], scores[hits])
    theta[0] += np.logaddexp.reduce(scores - design @ theta) - np.log(len(scores))
    start = design @ theta

    def loss(values: Array) -> float:
        with np.errstate(over="ignore"):
            return float(np.mean(np.exp(scores - values) + values + _RIDGE / 2 * (values - start) ** 2))

    for _ in range(_NEWTON_STEPS):
        values = design @ theta
        ratios = np.exp(scores - values)
        step = _solved(
            (design.T * (ratios + _RIDGE)) @ design, design.T @ (ratios - 1 - _RIDGE * (values - start))
        )
        sizes = (0.5**halvings for halvings in range(20))
        size = next((s for s in sizes if loss(design @ (theta + s * step)) < loss(values) - 1e-9), None)
        if size is None:
            break
        theta = theta + size * step
    return theta


def _substituted(node: Node, values: Mapping[str, Node]) -> Node:
    if isinstance(node, Operation):
        return Operation(node.operator, tuple(_substituted(operand, values) for operand in node.operands))
    return values.get(node.name, node) if isinstance(node, Name) else node

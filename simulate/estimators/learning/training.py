"""Choosing a learner for a model, and running its rounds until they settle or reach a limit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from time import perf_counter

import numpy as np

from asymptotics.errors import InputError
from asymptotics.expressions.syntax import Expression, parse
from asymptotics.measures.listing import list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.statespace.graph import StateGraph, TooManyStatesError
from simulate.estimators.learning import limits
from simulate.estimators.learning.adaptive import AdaptiveMonteCarlo, StochasticApproximation
from simulate.estimators.learning.basis import BasisApproximation, BasisMonteCarlo
from simulate.estimators.learning.cross_entropy import CrossEntropy
from simulate.estimators.learning.frontier import Frontier
from simulate.estimators.learning.learner import Round, SchemeLearner, Weights
from simulate.estimators.learning.log_chain import ListedLogChain
from simulate.estimators.learning.paths import PathSampler
from simulate.estimators.learning.per_rule import RuleCrossEntropy, RuleLearner
from simulate.estimators.learning.variance_minimisation import RuleVarianceMinimisation, VarianceMinimisation
from simulate.run.warnings import RunWarning

#: For each method, its learner of a table and its learner of weights for rules.
_LEARNERS: dict[
    str,
    tuple[
        Callable[[ListedLogChain, PathSampler], SchemeLearner], Callable[[Frontier, PathSampler], RuleLearner]
    ],
] = {
    "ce": (CrossEntropy, RuleCrossEntropy),
    "vm": (VarianceMinimisation, RuleVarianceMinimisation),
    "amc": (AdaptiveMonteCarlo, BasisMonteCarlo),
    "asa": (StochasticApproximation, BasisApproximation),
}


@dataclass(frozen=True)
class Trained:
    weights: Weights
    #: Rounds at full rarity, and those that raised it.
    rounds: int
    stages: int
    #: Paths and their steps, in all rounds and trials.
    samples: int
    steps: int
    seconds: float
    warnings: tuple[RunWarning, ...]


class Trainer:
    """One method on one model at one eps. With a `basis`, even a small model learns weights for its rules."""

    def __init__(
        self, model: MarkovModel, method: str, eps: Fraction | None, basis: Sequence[Expression] = ()
    ) -> None:
        self._model, self._method, self._eps, self._basis = model, method, eps, basis
        graph = None if basis else _listed(model)
        #: None for a model that learns weights for its rules.
        self.listed = ListedLogChain(graph, eps) if graph else None

    @property
    def default_samples(self) -> int:
        if self.listed is None:
            return limits.RULE_SAMPLES
        wanted = limits.SAMPLES_PER_TRANSITION * len(self.listed.targets)
        return int(np.clip(wanted, limits.TABLE_SAMPLES, limits.LARGE_TABLE_SAMPLES))

    def train(
        self,
        rounds: int | None,
        samples: int | None,
        floor: float,
        seed: int,
        threads: int,
        progress: Callable[[int, float], None] | None = None,
    ) -> Trained:
        """`progress` is given the paths and the seconds so far. Ctrl-C keeps what has been learned."""
        start = perf_counter()
        learner = self._learner(samples or self.default_samples, seed, threads)
        history: list[Round] = []
        try:
            while (warnings := _ending(history, rounds, learner.sampler.steps)) is None:
                history.append(learner.learn())
                if progress:
                    progress(learner.sampler.paths, perf_counter() - start)
            warnings += learner.conclude()
        except KeyboardInterrupt:
            warnings = [RunWarning("interrupted", f"learning was interrupted in round {len(history) + 1}")]
        weights, sampler, stages = learner.weights(floor), learner.sampler, history.count(Round.STAGE)
        cost = len(history) - stages, stages, sampler.paths, sampler.steps, perf_counter() - start
        return Trained(weights, *cost, tuple(warnings))

    def _learner(self, samples: int, seed: int, threads: int) -> SchemeLearner:
        of_table, of_rules = _LEARNERS[self._method]
        if self.listed:
            return of_table(self.listed, PathSampler(self.listed, samples, seed, threads))
        model = self._model
        assert isinstance(model, Rules)
        variables = [parse(variable.name) for variable in model.variables]
        basis = (self._basis or variables) if self._method in limits.BASIS_METHODS else []
        if len(basis) > limits.BASIS_FUNCTIONS:
            raise InputError(
                f"give at most {limits.BASIS_FUNCTIONS} basis functions; the default is every variable"
            )
        frontier = Frontier(model, self._eps, basis)
        if not len(frontier.targets):
            raise InputError("the model cannot fail, so there is nothing to learn")
        return of_rules(frontier, PathSampler(frontier, samples, seed, threads))


def _listed(model: MarkovModel) -> StateGraph | None:
    if not isinstance(model, Rules):
        return list_states(model)
    try:
        return list_states(model, limits.TABLE_STATES)
    except TooManyStatesError:
        return None


def _ending(history: Sequence[Round], wanted: int | None, steps: int) -> list[RunWarning] | None:
    """None to go on; otherwise the warnings about stopping here."""
    stages = history.count(Round.STAGE)
    rounds = len(history) - stages
    if rounds == wanted or (not wanted and rounds >= limits.FEWEST_ROUNDS and history[-1] is Round.SETTLED):
        return []
    if stages >= limits.STAGES:
        why = f"after {stages} stages its cycles still seldom failed, or a few outweighed the rest"
    elif steps >= limits.STEPS:
        why = f"it reached the limit of {limits.STEPS:,} steps"
    elif not wanted and rounds >= limits.MOST_ROUNDS:
        why = f"the scheme was still changing after {rounds} rounds"
    else:
        return None
    advice = "so the scheme may be poor; learn from more samples, or use another method"
    return [RunWarning("learning-unsettled", f"learning did not settle: {why}, {advice}")]

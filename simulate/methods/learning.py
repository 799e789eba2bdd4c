"""Learning a scheme at one eps, and estimating with it on samples of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from asymptotics.activity import doing
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.measures import Gamma
from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.numbers import read_count, read_number
from asymptotics.expressions.syntax import Expression, names
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.custom import RuleWeights, WeightTable
from asymptotics.schemes.scheme import Scheme
from simulate.diagnostics.unseen import of_learned_scheme
from simulate.estimators.learning import limits
from simulate.methods.importance_sampling.method import ImportanceSampling
from simulate.methods.interface import Method, Plan, Problem, Settings
from simulate.run.blocks import thread_count
from simulate.run.runner import Progress
from simulate.run.summary import Run

if TYPE_CHECKING:
    from simulate.estimators.learning.training import Trained

DEFAULT_FLOOR = 0.05
#: These speak of fixed weights as eps tends to 0, and a learned scheme is used at one eps only.
_ASYMPTOTIC = ("no-bre", "infinite-variance")
#: The exact variance at that eps also says whether a sample has missed paths of γ that matter.
_OF_GAMMA = (*_ASYMPTOTIC, "paths-unseen", "variance-unseen")


@dataclass(frozen=True, kw_only=True)
class Learner(Method):
    models, measures = ImportanceSampling.models, ImportanceSampling.measures
    refusal = "{name} learns a scheme for a Markov model; for a network, use `compare`"

    name: str
    #: These are as the user gave them, until `on` has read them. None leaves each to the learner.
    rounds: Any = None
    learning_samples: Any = None
    basis: Any = None
    floor: Any = None

    def on(self, model: object) -> Self:
        if not isinstance(model, MarkovAnalyzer):
            raise InputError(self.refusal.format(name=self.name))
        with located("basis"):
            basis = None if self.basis is None else _basis(model.compiled, self.name, self.basis)
        with located("floor"):
            if self.floor is not None and not 0 <= read_number(self.floor) <= 1:
                raise InputError(f"it must be from 0 to 1, not {quoted(self.floor)}")
        counts = (
            (self.rounds, "rounds", limits.ROUNDS),
            (self.learning_samples, "learning samples", limits.SAMPLES),
        )
        rounds, samples = (None if each[0] is None else read_count(*each) for each in counts)
        return replace(self, rounds=rounds, learning_samples=samples, basis=basis)

    def plan(self, problem: Problem[MarkovAnalyzer], settings: Settings) -> Plan:
        learning = Learning(problem.model, self, problem.eps, settings.threads)
        learned = learning.learn(settings.seed, settings.progress)
        if is_interrupted(learned):
            return Plan(None, self.name, warnings=lambda _: learned.warnings, details=lambda _: learned)
        scheme, is_gamma = learning.scheme(learned), isinstance(problem.measure, Gamma)
        plan = ImportanceSampling(scheme=scheme).plan(problem, settings)

        def review(done: Run) -> Run:
            warnings = (done := plan.review(done)).warnings
            if learning.is_small:
                with suppress(LimitError):
                    exact = of_learned_scheme(
                        MarkovStudy(problem.model, scheme), problem.eps, done if is_gamma else None
                    )
                    replaced = _OF_GAMMA if is_gamma else _ASYMPTOTIC
                    warnings = (*exact, *(each for each in warnings if each.code not in replaced))
            return replace(done, warnings=(*learned.warnings, *warnings))

        return replace(plan, review=review, details=lambda _: learned)


class Learning:
    """One learner on one model at one eps. It can learn again and again."""

    def __init__(
        self, model: MarkovAnalyzer, learner: Learner, eps: Fraction | None, threads: int | None
    ) -> None:
        from simulate.estimators.learning.training import Trainer  # Imports numba.

        self.model, self._learner, self._threads = model, learner, thread_count(threads)
        self._trainer = Trainer(model.compiled, learner.name, eps, learner.basis or ())

    @cached_property
    def is_small(self) -> bool:
        """Whether the exact variance of what is learned can be had quickly."""
        with suppress(InputError):  # Some cycles never end, which only the unreliability allows.
            return bool(self._trainer.listed or self._learner.basis) and self.model.space.fits(
                limits.TABLE_STATES
            )
        return False

    def learn(self, seed: int, progress: Callable[[Progress], None] | None = None) -> Trained:
        def report(samples: int, seconds: float) -> None:
            if progress:
                progress(Progress(samples, None, None, seconds))

        learner = self._learner
        floor = DEFAULT_FLOOR if learner.floor is None else float(read_number(learner.floor))
        with doing("learning a scheme"):
            trained = self._trainer.train(
                learner.rounds, learner.learning_samples, floor, seed, self._threads, report
            )
        # A trial is only a guess at what the exact variance says for certain.
        warnings = (each for each in trained.warnings if each.code != "heavy-tail" or not self.is_small)
        return replace(trained, warnings=tuple(warnings))

    def scheme(self, trained: Trained) -> Callable[[ValueFunctions], Scheme]:
        name, model, weights = self._learner.name, self.model.compiled, trained.weights
        scheme: Scheme
        if isinstance(model, Rules) and weights.rules:
            scheme = RuleWeights(name, model, {rule: Expression(w, "") for rule, w in weights.rules.items()})
        else:
            scheme = WeightTable(name, model, [(a, b, expression(w)) for a, b, w in weights.transitions])
        return lambda _: scheme


def is_interrupted(trained: Trained) -> bool:
    return any(each.code == "interrupted" for each in trained.warnings)


def _basis(compiled: MarkovModel, method: str, basis: object) -> tuple[Expression, ...]:
    if method not in limits.BASIS_METHODS:
        raise InputError(
            f"{method} learns a weight for each transition or rule; basis functions are for amc and asa"
        )
    if not isinstance(compiled, Rules):
        raise InputError("a chain has no variables to write basis functions in")
    given = list(basis) if isinstance(basis, Iterable) and not isinstance(basis, str) else [basis]
    if not 0 < len(given) <= limits.BASIS_FUNCTIONS:
        raise InputError(f"give from 1 to {limits.BASIS_FUNCTIONS} functions")
    functions = tuple(map(expression, given))
    for function in functions:
        compiled.scope.evaluator(function)(compiled.initial)
        if "eps" in names(function.tree) or not compiled.scope.support(function):
            raise InputError(f"{quoted(function.text)} must depend on the model's variables, and not on eps")
    return functions

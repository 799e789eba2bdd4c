"""Learning at one eps, with the result as an ordinary ``[schemes.NAME]`` table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from asymptotics.errors import InputError
from asymptotics.models.markov import MarkovModel
from rareproof.formats.expression_text import number_text, written
from rareproof.formats.scheme_tables import compile_scheme
from rareproof.learning.settings import Settings
from rareproof.model import Model
from rareproof.results.learning_cost import LearningCost
from rareproof.study import state_space
from simulate.estimators.learning import limits
from simulate.run.blocks import thread_count
from simulate.run.runner import Progress
from simulate.run.warnings import RunWarning


@dataclass(frozen=True)
class Learned:
    table: dict[str, Any]
    cost: LearningCost
    warnings: tuple[RunWarning, ...]

    @property
    def is_interrupted(self) -> bool:
        return any(caution.code == "interrupted" for caution in self.warnings)

    def added_to(self, model: Model, name: str) -> Model:
        """The model with this scheme. They share what has been found out about its states."""
        assert model._outlook is not None
        tables = {**(model._definition.get("schemes") or {}), name: self.table}
        schemes = {**model._schemes, name: compile_scheme(name, self.table, model._outlook)}
        return replace(
            model, _definition={**model._definition, "schemes": tables}, _schemes=schemes, _text=None
        )


class Learning:
    def __init__(self, model: Model, settings: Settings, eps: Fraction | None, threads: int | None) -> None:
        from simulate.estimators.learning.training import Trainer  # Imports numba.

        assert isinstance(model._compiled, MarkovModel)
        self._model, self._settings, self._eps, self._threads = model, settings, eps, thread_count(threads)
        self._trainer = Trainer(model._compiled, settings.method, eps, settings.basis)

    @cached_property
    def is_small(self) -> bool:
        """Whether the exact variance of what is learned can be had quickly."""
        if not (self._trainer.listed or self._settings.basis):
            return False
        try:
            return state_space(self._model).fits(limits.TABLE_STATES)
        except InputError:  # Some cycles never end, which only the unreliability allows.
            return False

    def learn(self, seed: int, progress: Callable[[Progress], None] | None = None) -> Learned:
        settings = self._settings

        def report(samples: int, seconds: float) -> None:
            if progress:
                progress(Progress(samples, None, None, seconds))

        trained = self._trainer.train(
            settings.rounds, settings.samples, settings.floor, seed, self._threads, report
        )
        table: dict[str, Any] = {} if self._eps is None else {"learned_at": number_text(self._eps)}
        if rules := trained.weights.rules:
            table["rules"] = {name: written(weight) for name, weight in rules.items()}
        else:
            table["weights"] = [
                [*states, Decimal(repr(weight))] for *states, weight in trained.weights.transitions
            ]
        cost = LearningCost(trained.rounds, trained.stages, trained.samples, trained.steps, trained.seconds)
        # A trial is only a guess at what the exact variance says for certain.
        warnings = (each for each in trained.warnings if each.code != "heavy-tail" or not self.is_small)
        return Learned(table, cost, tuple(warnings))

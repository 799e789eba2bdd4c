"""A Markov model as a process to split: an ordinary engine under `Crude`, and an importance function.

A chain or a small model runs from a table, and any other from the row engine. The engine is given the model
without its failed states, which the observer tells instead, so that those have an importance too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from math import inf
from typing import Any, NoReturn, cast

import numpy as np
from numpy.random import Generator

from asymptotics.algebra.values import Values
from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Expression, Node, Number, names, parse
from asymptotics.gc_pause import gc_paused
from asymptotics.measures.variants import FailureIgnored
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Crude
from simulate.estimators.splitting import limits, observers, process
from simulate.estimators.splitting.failure_distance import closeness
from simulate.estimators.splitting.listing import endless, listing_for, transitions_from
from simulate.estimators.splitting.observers import (
    FAILED,
    MEASURED,
    OBSERVED,
    ImportanceFormulas,
    Integers,
    RowObserver,
    TableObserver,
)
from simulate.estimators.splitting.process import Dynamics, Goal
from simulate.kernels.compilation import LateKernel
from simulate.program.floats import FloatAssembler, operations_address
from simulate.program.interpreter import INSTRUCTION
from simulate.program.space import Unsupported
from simulate.steppers.interface import STUCK, Engine
from simulate.steppers.row.engine import RowEngine
from simulate.steppers.table import TableEngine

#: What an importance function calls the state of a chain whose states are named by numbers.
_CHAIN_VARIABLE = "state"
_INSTRUCTIONS_PER_COST = 12
#: A variable that moves this far among the listed states may go beyond the reach of integer code.
_FAR = 2**20


class ModelProcess:
    is_compiled = True

    @gc_paused()
    def __init__(
        self, model: MarkovModel, eps: Fraction | None, goal: Goal, importance: Expression | None = None
    ) -> None:
        self.model, self._goal, self._values = model, goal, Values(eps)
        rules = model if isinstance(model, Rules) else None
        scope = model.scope if rules else Scope(model.scope.parameters, [_CHAIN_VARIABLE])
        if importance is not None:
            with located("importance"):
                scope.evaluator(importance)
        self.listing = listing = listing_for(model, self._values, goal)
        is_covered = listing.is_complete or listing.failure_depth < inf
        #: In words.
        self.importance = importance.text if importance else "the distance to failure"
        formula = importance.tree if importance else None
        if formula is None and not is_covered and rules:
            formula = closeness(rules.failed.tree)
            self.importance += " in the failed condition"

        assembler = FloatAssembler(scope, rules.initial if rules else [0], self._values)
        failed = assembler.number(rules.failed.tree if rules else Number(0)).instructions
        code = [*failed, *(() if formula is None else assembler.number(formula).instructions)]
        self._code, self._importance_start = np.array(code, INSTRUCTION), len(failed)
        self.width = len(scope.variables)
        self.cost = (
            4 + len(rules.rules) + len(code) // _INSTRUCTIONS_PER_COST if rules and not is_covered else 1
        )

        registers = np.array(listing.states, np.int64) - rules.initial if rules else self._numbers(formula)
        #: Of the listed states.
        self.importances = np.zeros(len(listing.states))
        if formula is not None:
            observers.fill_importances(self._formulas(registers[0].copy()), registers, self.importances)
        elif listing.distances[0] < inf:
            # Rounded, so that states that are equally far fall on the same side of a threshold.
            self.importances = np.round(listing.distances[0] - np.array(listing.distances), 6)

        is_small = listing.is_complete and sum(map(len, listing.rows.values())) <= limits.ALWAYS_LISTED
        self._observer: TableObserver | RowObserver
        self._engine, self._observer = (
            self._on_rows(rules, eps, registers) if rules and not is_small else self._on_table(eps)
        )

    @contextmanager
    def dynamics(self, slots: int, rng: Generator) -> Iterator[Dynamics]:
        law = process.GEOMETRIC if self.model.counts_steps else process.EXPONENTIAL
        first_stay, observer = float(self._engine.first_stay), self._observer
        if self._goal.horizon == inf:  # An initial state with no way out then makes cycles of its own.
            law, first_stay = process.MEAN, 1.0 if first_stay == inf else first_stay
        with self._engine.stepper(slots) as stepper:
            if isinstance(observer, RowObserver):
                observer = observer._replace(formulas=self._formulas(cast(Any, stepper).work.registers))
            yield Dynamics(stepper, observer, rng.integers(2**64, size=4, dtype=np.uint64), law, first_stay)

    def kernel(self, loop: LateKernel[..., int]) -> Callable[..., int]:
        return loop

    def explain(self, stepper: Any, status: int) -> NoReturn:
        """The model speaks first, if it has an error of its own in that state."""
        state = self._engine.state(stepper, 0)
        name = quoted(self.model.label(state))
        self.model.is_failed(state)
        if status == process.NO_IMPORTANCE:
            raise InputError(f"importance: {quoted(self.importance)} has no value in state {name}")
        transitions_from(self.model, state, self._values, 0.0, {})
        if status == STUCK:
            raise endless(self.model, state, self._goal)
        if status == process.TOO_SHORT:
            raise InputError(
                f"time is discrete, but the probabilities out of state {name} add up to more than 1"
            )
        raise LimitError(f"in state {name} a rate is beyond the range of floats, or a variable moves too far")

    def _formulas(self, registers: Integers) -> ImportanceFormulas:
        stack = np.zeros(len(self._code), np.int64)
        return ImportanceFormulas(
            self._code, self._importance_start, stack[:0], stack, registers, operations_address()
        )

    def _numbers(self, importance: Node | None) -> Integers:
        """The one register of each state of a chain."""
        states = self.listing.states
        if importance is None or _CHAIN_VARIABLE not in names(importance):
            return np.zeros((len(states), 1), np.int64)
        for name in states:
            if not (name.removeprefix("-").isdecimal() and len(name) < 16):
                raise InputError(
                    f'importance: in a chain, "{_CHAIN_VARIABLE}" stands for the name of the state, but '
                    f"{quoted(name)} is not a whole number; the default needs no such names"
                )
        return np.array([[int(name)] for name in states], np.int64)

    def _on_table(self, eps: Fraction | None) -> tuple[Engine, TableObserver]:
        model = FailureIgnored(self.model, goes_on=self._goal.is_occupancy)
        engine = TableEngine(model, Crude(), eps, is_timed=True, is_finite=True)
        states, numbers = engine.states(), {state: at for at, state in enumerate(self.listing.states)}
        listed = np.zeros(max(states) + 1, np.int64)
        listed[list(states)] = [numbers[state] for state in states.values()]
        return engine, TableObserver(self.importances[listed], np.array(self.listing.failed)[listed])

    def _on_rows(self, rules: Rules, eps: Fraction | None, registers: Integers) -> tuple[Engine, RowObserver]:
        model, engine = Rules(rules.variables, rules.rules, parse("false"), rules.scope.parameters), None
        if np.abs(registers).max() < _FAR:
            with suppress(Unsupported):
                engine = RowEngine(model, Crude(), eps, is_timed=True)
        # The distance to failure means nothing in an up state whose transitions were not listed.
        is_measured = np.array(self.listing.failed) | (self._importance_start < len(self._code))
        is_measured[list(self.listing.rows)] = True
        marks = OBSERVED + FAILED * np.array(self.listing.failed) + MEASURED * is_measured
        multipliers = np.random.SeedSequence(0).generate_state(self.width, np.uint64).view(np.int64) | 1
        order = np.argsort(keys := registers @ multipliers)
        observer = RowObserver(
            keys[order], registers[order], self.importances[order], marks[order], multipliers
        )
        return engine or RowEngine(model, Crude(), eps, is_timed=True, in_floats=True), observer

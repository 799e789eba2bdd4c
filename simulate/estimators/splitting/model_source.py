"""From a Markov model and an importance function to the arrays of its walker."""

from __future__ import annotations

from fractions import Fraction
from itertools import accumulate
from math import inf
from typing import Any, cast

import numpy as np

from asymptotics.algebra.values import Values
from asymptotics.errors import InputError, LimitError, RareproofError, located, quoted
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Expression, Node, Number, names
from asymptotics.models.markov import MarkovModel, State
from asymptotics.models.rules import Rules
from simulate.estimators.splitting import model_walker as arrays
from simulate.estimators.splitting.legs import Goal
from simulate.estimators.splitting.listing import edges_from, endless, listing_for
from simulate.estimators.splitting.machine import Assembler
from simulate.estimators.splitting.model_walker import UNLISTED, Beyond, ModelWalker
from simulate.estimators.splitting.shortfall import closeness
from simulate.estimators.splitting.walker import EVENT, RETURNED, Function, compiled

#: How far a variable may go, so that the machine holds it exactly.
_REACH = 2**53 - 1
#: What an importance function calls the state of a chain whose states are named by numbers.
_CHAIN_VARIABLE = "state"
_INSTRUCTIONS_PER_COST = 8


class ModelSource:
    is_compiled = True

    def __init__(
        self, model: MarkovModel, eps: Fraction | None, goal: Goal, importance: Expression | None = None
    ) -> None:
        self.model, self._goal, self._values = model, goal, Values(eps)
        is_rules = isinstance(model, Rules)
        self._scope = model.scope if is_rules else Scope(model.scope.parameters, [_CHAIN_VARIABLE])
        if importance is not None:
            with located("importance"):
                self._scope.evaluator(importance)
        self.listing = listing_for(model, self._values, goal)
        drawn = arrays.GEOMETRIC if model.counts_steps else arrays.EXPONENTIAL
        self._timing = drawn if goal.horizon < inf else arrays.MEAN
        self.width = len(self._scope.variables)

        is_covered = self.listing.is_complete or self.listing.failure_depth < inf
        #: In words.
        self.importance = importance.text if importance else "the distance to failure"
        formula = importance.tree if importance else None
        if formula is None and not is_covered and isinstance(model, Rules):
            formula = closeness(model.failed.tree)
            self.importance += " in the failed condition"
        self._beyond = self._assembled(formula)
        self._rows, self._jumps = self._table()
        self.heights = self._rows["height"]
        self.cost = 1 if is_covered else 4 + len(self._beyond.program.instructions) // _INSTRUCTIONS_PER_COST

    def walker(self, slots: int) -> ModelWalker:
        beyond = self._beyond._replace(
            pool=np.empty((slots + 1, self.width), np.int64),
            rates=np.empty_like(self._beyond.rates),
            stack=np.empty_like(self._beyond.stack),
        )
        return ModelWalker(self._rows, self._jumps, self._timing, np.zeros(slots, np.int64), beyond)

    def kernel(self, function: Function) -> Function:
        return cast(Function, compiled(function))

    def fault(self, walker: ModelWalker) -> RareproofError:
        number = walker.states[0]
        state = tuple(walker.beyond.pool[0].tolist()) if number == UNLISTED else self.listing.states[number]
        name = quoted(self.model.label(state))
        try:
            self.model.is_failed(state)
            edges = edges_from(self.model, state, self._values)
        except RareproofError as error:
            return error
        height = np.zeros(1)
        values = walker.beyond.pool[:1] if number == UNLISTED else walker.beyond.values[number : number + 1]
        compiled(arrays.listed_heights)(walker.beyond._replace(values=values), height)
        if np.isnan(height[0]):
            return InputError(f"importance: {quoted(self.importance)} has no value in state {name}")
        if not edges:
            return endless(self.model, state, self._goal)
        if self._timing == arrays.GEOMETRIC:
            return self._overfull(state)
        return LimitError(f"in state {name} a rate is beyond the range of floats, or a variable beyond ±2^53")

    def _overfull(self, state: State) -> InputError:
        name = quoted(self.model.label(state))
        return InputError(
            f"time is discrete, but the probabilities out of state {name} add up to more than 1"
        )

    def _assembled(self, importance: Node | None) -> Beyond:
        model, assembler = self.model, Assembler(self._scope, self._values)
        assembler.add(model.failed.tree if isinstance(model, Rules) else Number(0))
        assembler.add(importance or Number(0))
        rules, updates = self._rules(model, assembler) if isinstance(model, Rules) else ([], [])
        values = self._listed_values(importance)
        multipliers = np.random.SeedSequence(0).generate_state(self.width, np.uint64).view(np.int64) | 1
        keys = values @ multipliers
        order = np.argsort(keys, kind="stable")
        return Beyond(
            assembler.program(),
            np.array(rules, arrays.RULE),
            np.array(updates, arrays.UPDATE),
            values,
            keys[order],
            order,
            multipliers,
            importance is not None,
            pool=np.empty((1, self.width), np.int64),
            rates=np.empty(len(rules)),
            stack=np.empty((assembler.depth + 1, 2)),
        )

    def _rules(self, model: Rules, assembler: Assembler) -> tuple[list[Any], list[Any]]:
        rules: list[Any] = []
        updates: list[Any] = []
        for rule in model.rules:
            guard, first = assembler.add(rule.when.tree), len(updates)
            assembler.add(rule.rate.tree)
            for name, new in rule.updates.items():
                variable = model.variables[model.positions[name]]
                low = -_REACH if variable.minimum is None else max(variable.minimum, -_REACH)
                high = _REACH if variable.maximum is None else min(variable.maximum, _REACH)
                updates.append((assembler.add(new.tree), model.positions[name], low, high))
            rules.append((guard, first, len(updates)))
        return rules, updates

    def _listed_values(self, importance: Node | None) -> arrays.Integers:
        states = self.listing.states
        if isinstance(self.model, Rules):
            return np.array(states, np.int64)
        if importance is None or _CHAIN_VARIABLE not in names(importance):
            return np.zeros((len(states), 1), np.int64)
        for name in states:
            if not (name.removeprefix("-").isdecimal() and len(name) < 16):
                raise InputError(
                    f'importance: in a chain, "{_CHAIN_VARIABLE}" stands for the name of the state, but '
                    f"{quoted(name)} is not a whole number; the default needs no such names"
                )
        return np.array([[int(name)] for name in states], np.int64)

    def _table(self) -> tuple[Any, Any]:
        listing = self.listing
        rows, jumps = np.zeros(len(listing.states), arrays.ROW), list[tuple[float, int]]()
        rows["status"] = np.where(listing.failed, EVENT, 0)
        rows["status"][0], rows["height"] = RETURNED, self._heights()
        # With no horizon only the initial state can have no way out. It then makes cycles of its own.
        idle = 1.0 if self._timing == arrays.MEAN else inf
        for state, edges in listing.rows.items():
            sums = list(accumulate(edge.rate for edge in edges))
            if self._timing == arrays.GEOMETRIC and edges and sums[-1] >= arrays.WHOLE:
                raise self._overfull(listing.states[state])
            rows["first"][state], rows["has_row"][state] = len(jumps), True
            rows["stay"][state] = 1 / sums[-1] if edges else idle
            jumps += [(part / sums[-1], edge.target) for part, edge in zip(sums, edges, strict=True)]
            if not edges:
                jumps.append((1.0, state))
        return rows, np.array(jumps, arrays.JUMP)

    def _heights(self) -> Any:
        heights = np.zeros(len(self.listing.states))
        if self._beyond.has_importance:
            compiled(arrays.listed_heights)(self._beyond, heights)
        elif self.listing.distances[0] < inf:
            # Rounded, so that states that are equally far fall on the same side of a threshold.
            heights = np.round(self.listing.distances[0] - np.array(self.listing.distances), 6)
        return heights

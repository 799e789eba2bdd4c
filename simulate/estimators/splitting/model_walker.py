"""A Markov model's walker. It steps by table among the listed states, and by its rules beyond them.

Without a horizon a step takes its expected time, which leaves the means as they are and lowers the variance.
"""

from __future__ import annotations

from math import inf, log1p, nan
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asymptotics.measures.transient.discrete import EXCESS
from simulate.estimators.splitting.machine import Program, evaluate
from simulate.estimators.splitting.walker import EVENT
from simulate.kernels.compilation import lean_part, lean_routine

UNLISTED = -1
#: How the time of a step is found.
MEAN, EXPONENTIAL, GEOMETRIC = range(3)
#: In discrete time the probabilities out of a state may add up to this, by rounding.
WHOLE = 1 + EXCESS
#: The first expressions of the program. Each rule then has its guard, its rate and its new values.
FAILED, IMPORTANCE = 0, 1

ROW = np.dtype(
    [("first", np.int32), ("status", np.int32), ("stay", float), ("height", float), ("has_row", np.int64)]
)
JUMP = np.dtype([("cumulative", float), ("target", np.int64)])
RULE = np.dtype([("guard", np.int64), ("first", np.int64), ("end", np.int64)])
UPDATE = np.dtype([("expression", np.int64), ("position", np.int64), ("low", float), ("high", float)])

Integers = NDArray[np.int64]


class Beyond(NamedTuple):
    """What it takes to step from a state with no row, and to find the way back into the table."""

    program: Program
    rules: NDArray[np.void]
    updates: NDArray[np.void]
    #: The variables of each listed state; and the states in the order of their sorted keys.
    values: Integers
    keys: Integers
    by_key: Integers
    multipliers: Integers
    #: Otherwise the importance is known only in states that have a row, and stays as it was elsewhere.
    has_importance: bool

    #: The variables in each slot, if its state is not listed. A last row is for the state being made.
    pool: Integers
    rates: NDArray[np.float64]
    stack: NDArray[np.float64]


class ModelWalker(NamedTuple):
    rows: NDArray[np.void]
    jumps: NDArray[np.void]
    timing: int
    #: The number of the state in each slot, or `UNLISTED`.
    states: Integers
    beyond: Beyond

    def begin(self, slot, rng):  # type: ignore[no-untyped-def]
        self.states[slot] = 0
        return self.rows[0]["height"], 0

    def advance(self, slot, height, rng):  # type: ignore[no-untyped-def]
        state = self.states[slot]
        if state != UNLISTED and self.rows[state]["has_row"]:
            stay, at, draw = self.rows[state]["stay"], self.rows[state]["first"], rng.random()
            while self.jumps[at]["cumulative"] <= draw:
                at += 1
            state, status = self.jumps[at]["target"], 0
        else:
            stay, state, height, status = _by_rules(self.beyond, slot, state, height, self.timing, rng)
        self.states[slot] = state
        if state != UNLISTED:
            row = self.rows[state]
            status = row["status"]
            if row["has_row"] or status or self.beyond.has_importance:
                height = row["height"]
        return stay if self.timing == MEAN else _drawn(stay, self.timing, rng), height, status

    def clone(self, source, target):  # type: ignore[no-untyped-def]
        self.states[target] = self.states[source]
        if self.states[source] == UNLISTED:
            _copy(self.beyond.pool[source], self.beyond.pool[target])


@lean_part
def _drawn(stay: float, timing: int, rng: Generator) -> float:
    if timing == EXPONENTIAL or stay == inf:
        return stay * rng.standard_exponential()
    return 1.0 if stay <= 1 else float(1 + np.floor(rng.standard_exponential() / -log1p(-1 / stay)))


@lean_part
def _copy(source: Integers, target: Integers) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@lean_routine
def _by_rules(
    beyond: Beyond, slot: int, state: int, height: float, timing: int, rng: Generator
) -> tuple[float, int, float, int]:
    """The mean stay, and the new state's number, importance and status. A rule may change nothing."""
    values = beyond.pool[slot]
    if state != UNLISTED:
        _copy(beyond.values[state], values)
    total = _rates(beyond, values)
    if total == 0 and timing != MEAN:
        return inf, UNLISTED, height, 0
    if not 0 < total < (WHOLE if timing == GEOMETRIC else inf):
        return 0.0, UNLISTED, nan, 0
    rule, draw = 0, rng.random()
    while beyond.rates[rule] / total <= draw:
        rule += 1
    if not _fire(beyond, rule, values):
        return 0.0, UNLISTED, nan, 0
    state = _find(beyond, values)
    if state != UNLISTED:
        return 1 / total, state, height, 0
    failed = evaluate(beyond.program, FAILED, values, beyond.stack)
    if beyond.has_importance:
        height = evaluate(beyond.program, IMPORTANCE, values, beyond.stack)
    return 1 / total, UNLISTED, height if failed == failed else nan, EVENT if failed else 0


@lean_part
def _rates(beyond: Beyond, values: Integers) -> float:
    """Their running sums go in `beyond.rates`. The total is NaN if one is wrong."""
    total = 0.0
    for rule in range(len(beyond.rules)):
        guard = beyond.rules[rule]["guard"]
        enabled = evaluate(beyond.program, guard, values, beyond.stack)
        if enabled != 0:
            rate = evaluate(beyond.program, guard + 1, values, beyond.stack)
            total += rate if rate >= 0 and enabled == enabled else nan
        beyond.rates[rule] = total
    return total


@lean_part
def _fire(beyond: Beyond, rule: int, values: Integers) -> bool:
    """False, with nothing changed, if a new value is not allowed."""
    made = beyond.pool[len(beyond.pool) - 1]
    _copy(values, made)
    for at in range(beyond.rules[rule]["first"], beyond.rules[rule]["end"]):
        update = beyond.updates[at]
        value = evaluate(beyond.program, update["expression"], values, beyond.stack)
        if not (update["low"] <= value <= update["high"] and value == np.floor(value)):
            return False
        made[update["position"]] = int(value)
    _copy(made, values)
    return True


@lean_part
def _find(beyond: Beyond, values: Integers) -> int:
    key = 0
    for position in range(len(values)):
        key += values[position] * beyond.multipliers[position]  # Modulo 2^64.
    low, high = 0, len(beyond.keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if beyond.keys[middle] < key else (low, middle)
    while low < len(beyond.keys) and beyond.keys[low] == key:
        state, is_same = beyond.by_key[low], True
        for position in range(len(values)):
            is_same &= beyond.values[state, position] == values[position]
        if is_same:
            return int(state)
        low += 1
    return UNLISTED


def listed_heights(beyond: Beyond, heights: NDArray[np.float64]) -> None:
    for state in range(len(heights)):
        heights[state] = evaluate(beyond.program, IMPORTANCE, beyond.values[state], beyond.stack)

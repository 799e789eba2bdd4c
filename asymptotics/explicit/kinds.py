"""The few kinds of transition in a large model. Each transition holds only the number of its kind."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asymptotics.algebra.quantities import Quantity, total
from asymptotics.errors import InputError
from asymptotics.explicit.columns import distinct
from asymptotics.explicit.packing import Array
from asymptotics.expressions.evaluation import Value, nonnegative
from asymptotics.models.markov import Tag
from asymptotics.models.rules import Rules

#: In place of a kind, for a rate of 0.
NO_MOVE = -1


class Kind(NamedTuple):
    #: The rules that lead to the one target, in order, each with its rate.
    moves: tuple[tuple[int, Quantity], ...]
    rate: Quantity
    tag: Tag


class Kinds:
    def __init__(self, model: Rules) -> None:
        self._model = model
        self.all: list[Kind] = []
        self._of_move: dict[tuple[int, Value], int] = {}
        self._of_pair: dict[tuple[int, int], int] = {}

    def of_move(self, rule: int, value: Value) -> int:
        if (rule, value) not in self._of_move:
            own = self._model.rules[rule]
            rate = nonnegative(value, "rate", own.rate)
            self._of_move[rule, value] = (
                self._added(Kind(((rule, rate),), rate, own.tag)) if rate else NO_MOVE
            )
        return self._of_move[rule, value]

    def merged(self, first: Array, second: Array) -> Array:
        """The kinds that result when each of `second` has the same target as its partner in `first`."""
        count = len(self.all)
        pairs, positions = distinct(first.astype(np.int64) * count + second)
        return np.array([self._merged(*divmod(pair, count)) for pair in pairs.tolist()]).take(positions)

    def _merged(self, first: int, second: int) -> int:
        if (first, second) not in self._of_pair:
            one, other = self.all[first], self.all[second]
            if one.tag and other.tag and one.tag != other.tag:
                raise InputError("a transition is tagged both as a failure and as a repair")
            moves = one.moves + other.moves
            kind = Kind(moves, total(rate for _, rate in moves), one.tag or other.tag)
            self._of_pair[first, second] = self._added(kind)
        return self._of_pair[first, second]

    def _added(self, kind: Kind) -> int:
        self.all.append(kind)
        return len(self.all) - 1

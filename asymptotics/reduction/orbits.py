"""The chain of orbits under a model's symmetry, on which a scheme's estimator keeps its law.

A transition here stands for k real ones that a symmetry fixing their source maps onto each other. They have
the same P and, under a scheme that respects the symmetry, the same P′. So one transition with k·P and k·P′
has their likelihood ratio, and a replication has the same score and length in law. It keeps k, because a
balanced scheme counts transitions.

Unrelated transitions into one orbit may have unlike ratios, and a step within an orbit would be lost. The
chain refuses both. `symmetry.Lumped` need not, since no measure of the model itself depends on them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise
from operator import itemgetter, ne
from typing import Any, Self

from asymptotics.algebra.quantities import Quantity
from asymptotics.errors import LimitError
from asymptotics.models.markov import MarkovModel, Move, Transition
from asymptotics.models.rules import Rules, Values
from asymptotics.reduction.symmetry import BlockClass, canonical


class OrbitChain(MarkovModel):
    def __init__(self, whole: Rules, classes: Iterable[BlockClass], most_transitions: float) -> None:
        """It refuses to look at more real transitions than that."""
        self.whole, self.classes = whole, _in_step(classes)
        self.initial, self.scope = whole.initial, whole.scope
        self._left = most_transitions
        self._rows: dict[Values, Sequence[Transition]] = {}
        self._kinds = [self._kind_of(rule.updates) for rule in whole.rules]
        self._multiples: dict[tuple[Quantity, int], Quantity] = {}

    def is_failed(self, state: Values) -> bool:
        return self.whole.is_failed(state)

    def moves(self, state: Values) -> Iterable[Move]:
        return (move._replace(target=self.representative(move.target)) for move in self.whole.moves(state))

    def label(self, state: Values) -> str:
        return self.whole.label(state)

    def state(self, label: str) -> Values:
        return self.representative(self.whole.state(label))

    def representative(self, state: Values) -> Values:
        return canonical(state, self.classes)

    def transitions(self, state: Values) -> Sequence[Transition]:
        if state not in self._rows:
            self._rows[state] = self._lumped_row(state)
        return self._rows[state]

    def _lumped_row(self, state: Values) -> Sequence[Transition]:
        real = self.whole.transitions(state)
        self._left -= len(real)
        if self._left < 0:
            raise LimitError("the model has too many transitions, even when lumped")
        alike: dict[Hashable, list[Transition]] = {}
        for transition in real:
            kind = self._kinds[transition.moves[0].rule](state, transition.target)
            alike.setdefault(kind, []).append(transition)
        by_orbit: dict[Values, list[Transition]] = {}
        for group in alike.values():
            known = by_orbit.setdefault(orbit := self.representative(group[0].target), [])
            if orbit == state or (
                known and self._pair(state, known[0].target) != self._pair(state, group[0].target)
            ):
                raise LimitError("lumping would merge transitions that the scheme can tell apart")
            known += group
        return [self._as_one(orbit, group) for orbit, group in by_orbit.items()]

    def _as_one(self, orbit: Values, alike: list[Transition]) -> Transition:
        first, copies = alike[0], len(alike)
        if (first.rate, copies) not in self._multiples:
            self._multiples[first.rate, copies] = first.rate * copies if copies > 1 else first.rate
        return first._replace(target=orbit, rate=self._multiples[first.rate, copies], copies=copies)

    def _pair(self, state: Values, target: Values) -> Hashable:
        """Equal for two transitions only if a symmetry maps one onto the other."""
        both: Any = tuple(zip(state, target, strict=True))
        return canonical(both, self.classes)

    def _kind_of(self, written: Iterable[str]) -> Callable[[Values, Values], Hashable]:
        """For the transitions of one rule. Like `_pair`, but much faster where it sets a single block."""
        positions = {self.whole.positions[name] for name in written}
        touched = [
            (index, block)
            for index, blocks in enumerate(self.classes)
            for block in blocks
            if positions & {*block}
        ]
        if len(touched) != 1:
            return self._pair
        ((index, block),) = touched
        outside = tuple(sorted(positions.difference(block)))
        read = itemgetter(*block, *outside)
        return lambda state, target: (index, outside, read(state), read(target))

    def lifted(self, walk: Sequence[Values], start: Values | None = None) -> list[Values]:
        """A closed walk may lead to another state of the same orbit. It then goes round until it is back."""
        real = [first := start or walk[0]]
        for _, orbit in pairwise(walk):
            targets = (transition.target for transition in self.whole.transitions(real[-1]))
            matching = (target for target in targets if self.representative(target) == orbit)
            real.append(min(matching, key=lambda target: sum(map(ne, target, first))))
        if walk[0] == walk[-1]:
            source = dict(zip(self._places(real[-1]), self._places(first), strict=True))
            turn = real[1:]
            while real[-1] != first:
                turn = [tuple(state[source[place]] for place in range(len(state))) for state in turn]
                real += turn
        return real

    def _places(self, state: Values) -> list[int]:
        """Where in the state each value of its representative comes from."""
        placed: Any = canonical(tuple(map(_Placed, state, range(len(state)))), self.classes)
        return [value.place for value in placed]


class _Placed(int):
    place: int

    def __new__(cls, value: int, place: int) -> Self:
        placed = super().__new__(cls, value)
        placed.place = place
        return placed


def _in_step(classes: Iterable[BlockClass]) -> tuple[BlockClass, ...]:
    """Those whose blocks all hold earlier classes alike, so that an orbit has one canonical state."""
    kept: list[BlockClass] = []
    for blocks in classes:
        own = {position for block in blocks for position in block}
        inner = [each for each in kept if any(own.intersection(block) for block in each)]
        patterns = [
            {
                tuple(tuple(map(block.index, part)) for part in each)
                for each in inner
                if all(set(part) <= set(block) for part in each)
            }
            for block in blocks
        ]
        if sum(map(len, patterns)) == len(inner) and all(pattern == patterns[0] for pattern in patterns):
            kept.append(blocks)
    return tuple(kept)

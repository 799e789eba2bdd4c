"""The one interface through which every algorithm sees a Markov model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from asymptotics.algebra.quantities import Quantity, total
from asymptotics.errors import InputError, quoted
from asymptotics.expressions.evaluation import Scope

#: Hashable. A name in a chain, a tuple of integers under rules.
State: TypeAlias = Any
Tag: TypeAlias = Literal["failure", "repair"] | None

#: About how many transitions a model keeps once it has worked them out.
_KNOWN_TRANSITIONS = 60_000


class Move(NamedTuple):
    """One cause of a transition, before those with the same target are merged."""

    target: State
    rate: Quantity
    tag: Tag
    rule: int  # Its position among the model's rules, or among a chain's transitions.


class Transition(NamedTuple):
    target: State
    rate: Quantity
    is_failure: bool
    moves: Sequence[Move]
    #: In a lumped chain, how many like transitions it stands for. `rate` is their sum; `moves` are of one.
    copies: int = 1


class MarkovModel(ABC):
    """An initial state, a failed predicate, and the transitions out of any state."""

    initial: State
    scope: Scope
    #: In discrete time a rate is a probability per step, and a state stays put with what is left. That
    #: changes only the chance of failure by a time: the jumps and the mean stays are those of the rates.
    counts_steps = False
    #: Whether a `min` or `max` in a rate may give it other transitions at another eps.
    has_kink = False

    @abstractmethod
    def is_failed(self, state: State) -> bool: ...

    @abstractmethod
    def moves(self, state: State) -> Iterable[Move]: ...

    @abstractmethod
    def label(self, state: State) -> str:
        """The state's name in messages, witnesses and scheme tables."""

    @abstractmethod
    def state(self, label: str) -> State:
        """The inverse of `label`."""

    def representative(self, state: State) -> State:
        """In a lumped chain, the state that stands for this one of the whole model."""
        return state

    def lifted(self, walk: Sequence[State], start: State = None) -> Sequence[State]:
        """In a lumped chain, a walk of the whole model that this one stands for, perhaps from `start`."""
        return walk

    def transitions(self, state: State) -> Sequence[Transition]:
        """The real jumps out of a state: no zero rate, no self-loop, one for each target."""
        known = self._known_transitions
        if (row := known.get(state)) is None:
            by_target: dict[State, list[Move]] = {}
            for move in self.moves(state):
                if move.rate and move.target != state:
                    by_target.setdefault(move.target, []).append(move)
            row = tuple([self._merged(state, moves) for moves in by_target.values()])
            if len(known) * (len(row) + 1) < _KNOWN_TRANSITIONS:
                known[state] = row
        return row

    @cached_property
    def _known_transitions(self) -> dict[State, Sequence[Transition]]:
        """Those asked for first, since every listing, search and table starts from the same states."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy for a worker leaves them behind."""
        return vars(self) | {"_known_transitions": {}}

    def _merged(self, state: State, moves: list[Move]) -> Transition:
        target, rate, tag, _ = moves[0]
        if len(moves) > 1:
            rate = total(move.rate for move in moves)
            tags = {move.tag for move in moves} - {None}
            if len(tags) > 1:
                raise InputError(
                    f"{self.describe(state, target)} is tagged both as a failure and as a repair"
                )
            tag = tags.pop() if tags else None
        is_failure = tag == "failure" if tag else rate.order > 0 or state == self.initial
        return Transition(target, rate, is_failure, moves)

    def describe(self, state: State, target: State) -> str:
        return f"the transition {quoted(self.label(state))} → {quoted(self.label(target))}"

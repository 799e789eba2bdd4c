"""In discrete time the probabilities out of a state are a distribution.

They may add up to less than 1, and the state then stays put with what is left. But where the model itself
states the chance of staying, nothing is left, and they must add up to 1.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count

from asymptotics.algebra.quantities import Quantity, total
from asymptotics.algebra.values import Values, show
from asymptotics.errors import InputError, LimitError, RareproofError, quoted
from asymptotics.expressions.conditions import parts
from asymptotics.expressions.evaluation import Value
from asymptotics.expressions.syntax import Name, Node, Number, Operation
from asymptotics.memo import remembered_with_limits
from asymptotics.models.chain import Chain
from asymptotics.models.guards import Box, can_hold
from asymptotics.models.markov import Move, State
from asymptotics.models.rules import Rules

#: How far rounding in a file may take a sum of probabilities from 1.
_ROUNDING = 1e-6
#: States, evaluations of a rule, and different rates that the search for a wrong row may use.
_MOST_STATES, _MOST_EVALUATIONS, _MOST_RATES = 10_000, 200_000, 5000


def is_one(chance: float) -> bool:
    """The margin lets 0.333333 count as a third, in floats too."""
    return abs(chance - 1) <= _ROUNDING + 1e-12


def states_the_stay(
    guard: Node, rate: Node, updates: Mapping[str, Node], ranges: Box, parameters: Mapping[str, Value]
) -> bool:
    """Whether a rule changes nothing wherever it is enabled, so that it gives the chance of staying.

    One that stays only now and then, as ``min(x + 1, 3)`` does, does not. Nor does a rate that is divided
    by a count of enabled commands, which is one command's share of that chance.
    """
    return not _is_shared(rate) and all(
        new == Name(name)
        or Operation("==", (Name(name), new)) in parts(guard, "and")
        or can_hold(Operation("!=", (Name(name), new)), guard, ranges, parameters) is False
        for name, new in updates.items()
    )


def _is_shared(rate: Node) -> bool:
    match rate:
        case Operation("/", (_, Operation("+", (Number(1), *rivals)))) if all(map(_is_condition, rivals)):
            return True
    return isinstance(rate, Operation) and any(map(_is_shared, rate.operands))


def _is_condition(node: Node) -> bool:
    if isinstance(node, Operation):
        return node.operator in ("and", "or", "not", "==", "!=", "<", "<=", ">", ">=")
    return node == Number(1)


def check_steps_at(model: object, eps: Fraction) -> None:
    """At an eps that is not the model's own, a stated chance of staying gives way to the others."""
    if isinstance(model, Chain | Rules) and model.counts_steps:
        Steps(model, eps, with_stays=False).survey()


class Steps:
    """The check of one model's rows, at its eps. If it has none they must be right for every small eps."""

    def __init__(self, model: Chain | Rules, eps: Fraction | None, *, with_stays: bool = True) -> None:
        self._model, self._eps, self._with_stays = model, eps, with_stays
        self._chances: dict[Quantity, float] = {}
        #: By rule: its guard, if it states the chance of staying.
        self._stating: dict[int, Callable[[State], bool] | None] = {}

    def enforce(self) -> bool:
        """`survey`, and have a rules model check any other row whose moves it is asked for."""
        if isinstance(self._model, Rules):
            self._model.check_row = self.check
        return self.survey()

    def survey(self) -> bool:
        """Check the rows, and say whether that covered all."""
        model = self._model
        if isinstance(model, Chain):
            # An excess is the plainer fault, so it is named first.
            for state in sorted(model.states, key=lambda own: -self._sum(model.moves(own))):
                self.check(state, model.moves(state))
            return True
        return self._search(model)

    def _search(self, model: Rules) -> bool:
        """The up states, by way of the fullest rows and then the latest, so that it goes deep."""
        order = count(step=-1)
        waiting, seen = [(0.0, next(order), model.initial)], {model.initial}
        for _ in range(min(_MOST_STATES, _MOST_EVALUATIONS // (len(model.rules) + 1))):
            if not waiting or len(self._chances) > _MOST_RATES:
                break
            *_, state = heapq.heappop(waiting)
            try:
                if model.is_failed(state):
                    continue
                moves = list(model.row(state))
            except RareproofError:
                continue  # Its own fault is reported by whatever needs this state.
            self.check(state, moves)
            leaving = self._sum([move for move in moves if move.target != state])
            for move in moves:
                if move.target not in seen:
                    seen.add(move.target)
                    heapq.heappush(waiting, (-round(leaving, 9), next(order), move.target))
        return not waiting

    def check(self, state: State, moves: Sequence[Move]) -> None:
        """`moves` has the self-loops too."""
        rates = [move.rate for move in moves if self._with_stays or move.target != state]
        side, found = self._compared_with_one(rates)
        if side <= 0:  # A negative chance of staying can hide an excess.
            leaving = self._compared_with_one([move.rate for move in moves if move.target != state])
            side, found = leaving if leaving[0] > 0 else (side, found)
        if side > 0:
            advice = "they may be at most 1"
        elif side < 0 and self._with_stays and (stay := next(self._stays(state, moves), None)):
            advice = f"they must be 1, because {stay} leaves no other chance of staying"
        else:
            return
        raise InputError(
            f"time is discrete, but the probabilities out of the state {quoted(self._model.label(state))} "
            f"add up to {found}; {advice}"
        )

    def _compared_with_one(self, rates: Sequence[Quantity]) -> tuple[int, str]:
        """The side of 1 that their sum is on, and the sum in words if it is not 1."""
        value = sum(map(self._chance, rates))
        is_constant = all(rate.is_constant for rate in rates)
        if not is_one(value):
            at = "" if is_constant else f" at eps = {show(float(self._eps))}" if self._eps else " as eps → 0"
            return (1 if value > 1 else -1), f"{show(value, 7)}{at}"
        if self._eps is None and not is_constant and (gap := self._gap(tuple(rates))) and gap.order > 0:
            return gap.sign, f"{'more' if gap.sign > 0 else 'less'} than 1 for every small eps"
        return 0, ""

    @remembered_with_limits
    def _gap(self, rates: tuple[Quantity, ...]) -> Quantity | None:
        with suppress(LimitError):
            return total([*rates, Quantity.of(-1)])
        return None

    def _sum(self, moves: Sequence[Move]) -> float:
        return sum(self._chance(move.rate) for move in moves)

    def _chance(self, rate: Quantity) -> float:
        if rate not in self._chances:
            if self._eps is None and rate.order:
                self._chances[rate] = 0.0 if rate.order > 0 else float("inf")
            else:
                self._chances[rate] = float(Values(self._eps)(rate if self._eps else Quantity.of(rate.term)))
        return self._chances[rate]

    def _stays(self, state: State, moves: Sequence[Move]) -> Iterator[str]:
        """Where the model states the chance of staying, which may be 0."""
        model = self._model
        if isinstance(model, Chain):
            yield from (f"transitions[{move.rule}]" for move in moves if move.target == state)
            return
        moving = {move.rule for move in moves if move.target != state}
        for index, rule in enumerate(model.rules):
            if index not in moving and index not in self._stating:
                updates = {name: new.tree for name, new in rule.updates.items()}
                is_stating = states_the_stay(
                    rule.when.tree, rule.rate.tree, updates, model.ranges, model.scope.parameters
                )
                self._stating[index] = model.scope.condition(rule.when) if is_stating else None
            if (is_enabled := self._stating.get(index)) and is_enabled(state):
                yield model.place(index)

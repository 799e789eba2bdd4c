"""Proof, from the rules alone, that a model is *highly reliable*.

Every variable starts at one end of a finite range, and its *damage* is its distance from there.
The model is highly reliable if

* each rule is a failure, whose rate has positive order and which only adds damage, or a repair,
  whose rate has order 0 and which only removes damage; and
* some repair is enabled in every state but the initial one.

Then outside the initial state a transition's probability has the order of its rate. Every cycle has
positive order, since it contains a failure, and repairs end a cycle in a bounded mean number of steps.
That is what allows a search to stop without seeing most states.

Each rule is tabulated over the few variables that it reads. Parts of its guard that read other
variables are taken to be possibly true, which can only make the proof fail.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from math import prod

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Order
from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import as_expression, parts, without_not
from asymptotics.expressions.syntax import Expression, Operation
from asymptotics.memo import remembered_with_limits
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rule, Rules, Values

_LARGEST_TABLE = 20_000

#: Positions of variables, each with the units of damage added to it.
Damage = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Failure:
    """A way in which a rule fires: the order of its rate, and the damage it adds to each variable."""

    order: Order
    damage: Damage


@dataclass(frozen=True)
class Structure:
    model: Rules
    #: For each variable, its values by rising damage.
    ranges: Sequence[range]
    failures: frozenset[Failure]
    #: The positions of the rules that may add damage.
    damaging: frozenset[int]

    @property
    def least_order(self) -> Order:
        return min((failure.order for failure in self.failures), default=1)

    def unit_costs(self, cost: Callable[[Order], Order]) -> dict[int, Order]:
        """The least cost of a unit of damage to each variable that can take any, given a failure's cost."""
        costs: dict[int, Order] = {}
        for failure in self.failures:
            share = simplest(Fraction(cost(failure.order), sum(units for _, units in failure.damage)))
            for position, _ in failure.damage:
                costs[position] = min(share, costs.get(position, share))
        return costs


class _UnprovedError(RareproofError):
    pass


@remembered_with_limits
def highly_reliable(model: MarkovModel) -> Structure | None:
    """None if it cannot be proved, which includes any fault in a rule: listing the states will name that."""
    if not isinstance(model, Rules):
        return None
    try:
        ranges = damage_ranges(model)
        by_rule = [frozenset(_failures(model, ranges, rule)) for rule in model.rules]
        _check_repairs(model, ranges)
    except RareproofError:
        return None
    damaging = frozenset(index for index, failures in enumerate(by_rule) if failures)
    return Structure(model, ranges, frozenset().union(*by_rule), damaging)


def damage_ranges(model: Rules) -> list[range]:
    """Each variable's values by rising damage. Raises unless each starts at one end of a finite range."""
    ranges = []
    for variable in model.variables:
        low, high = variable.minimum, variable.maximum
        if low is None or high is None or variable.initial not in (low, high) or high - low >= _LARGEST_TABLE:
            raise _UnprovedError
        ranges.append(range(low, high + 1) if variable.initial == low else range(high, low - 1, -1))
    return ranges


def local_states(model: Rules, ranges: Sequence[range], positions: Sequence[int]) -> Iterator[Values]:
    """Every state that differs from the initial one only at these positions."""
    if prod(len(ranges[position]) for position in positions) > _LARGEST_TABLE:
        raise _UnprovedError
    state = list(model.initial)
    for values in product(*(ranges[position] for position in positions)):
        for position, value in zip(positions, values, strict=True):
            state[position] = value
        yield tuple(state)


def firings(
    model: Rules, ranges: Sequence[range], rule: Rule, *also: Expression
) -> Iterator[tuple[Values, Quantity, Damage]]:
    """A rule's rate and effect wherever it may change the state, over what it and `also` read."""
    scope = model.scope
    written = (model.positions[name] for name in rule.updates)
    read = {*scope.support(rule.rate, *rule.updates.values(), *also), *written}
    if prod(len(ranges[position]) for position in read.union(scope.support(rule.when))) <= 256:
        read.update(scope.support(rule.when))
    guards = parts(without_not(rule.when.tree), "and")
    known = tuple(guard for guard in guards if read.issuperset(scope.support(as_expression(guard))))
    effect = model.effect_of(replace(rule, when=as_expression(Operation("and", known))))
    for state in local_states(model, ranges, sorted(read)):
        rate, changes = effect(state)
        if moved := [(at, (new - state[at]) * ranges[at].step) for at, new in changes if new != state[at]]:
            yield state, rate, tuple(moved)


def _failures(model: Rules, ranges: Sequence[range], rule: Rule) -> Iterator[Failure]:
    for _, rate, damage in firings(model, ranges, rule):
        if rate.order > 0 and rule.tag != "repair" and all(units > 0 for _, units in damage):
            yield Failure(rate.order, damage)
        elif rate.order != 0 or rule.tag == "failure" or any(units > 0 for _, units in damage):
            raise _UnprovedError


def _check_repairs(model: Rules, ranges: Sequence[range]) -> None:
    """Order the variables so that each has a repair whenever it is the first to be damaged."""
    supports = list(map(model.read_by, range(len(model.rules))))
    setters: dict[int, list[int]] = {}
    for index, rule in enumerate(model.rules):
        for name in rule.updates:
            setters.setdefault(model.positions[name], []).append(index)
    waiting = {position for position, values in enumerate(ranges) if len(values) > 1}

    def is_repaired(position: int) -> bool:
        rules = setters.get(position, [])
        if not rules:
            return True  # Nothing can damage it.
        read = waiting.intersection({position}.union(*(supports[index] for index in rules)))
        try:
            return all(
                state[position] == model.initial[position]
                or any(_repairs(model, index, state) for index in rules)
                for state in local_states(model, ranges, sorted(read))
            )
        except _UnprovedError:
            return False

    while waiting:
        before = len(waiting)
        for position in sorted(waiting):
            if is_repaired(position):
                waiting.remove(position)
        if len(waiting) == before:
            raise _UnprovedError


def _repairs(model: Rules, rule: int, state: Values) -> bool:
    rate, changes = model.effect(rule, state)
    return rate.order == 0 and any(state[position] != value for position, value in changes)

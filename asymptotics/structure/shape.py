"""What the rules alone show of a model too large to list."""

from __future__ import annotations

from contextlib import suppress
from math import comb, factorial, inf, prod

from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import linear_form
from asymptotics.memo import remembered_with_limits
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules, Values
from asymptotics.models.system import System
from asymptotics.reduction.symmetry import Lumped
from asymptotics.structure.distance import failure_bound
from asymptotics.structure.repairable import Structure, damage_ranges, highly_reliable, local_states


def is_certainly_beyond(model: MarkovModel, most_states: float, through_failed: bool) -> bool:
    """True only if there are more states, and the rules have been checked for faults without listing them."""
    return (
        isinstance(model, Rules)
        and model.check_row is None
        and prod(float(high - low + 1) for low, high in model.ranges.values()) > most_states
        and fewest_states(model, through_failed) > most_states
        and highly_reliable(model) is not None
    )


@remembered_with_limits
def fewest_states(model: Rules, through_failed: bool = False) -> float:
    """A lower bound on the states that a cycle can visit: up states, unless it goes through failed ones."""
    with suppress(RareproofError):  # Listing will name the fault, if it can be reached.
        if any(_runs_forever(model, index) for index in range(len(model.rules))):
            return inf
        ranges = damage_ranges(model)
        if through_failed or _is_monotone(model, ranges):
            return _box(model, ranges, through_failed)
    return 1


def starts_at_best(model: Rules) -> bool:
    """True only if no state has a longer mean time to failure than the initial one.

    That holds if more damage never brings the model up, and two runs can be coupled so that the one that
    starts with less damage keeps less. They can if each variable is a birth-death process of its own.
    Priority repair does no harm: where the more damaged run repairs a type, so does the other if that type
    is as damaged there.
    """
    if isinstance(model, Lumped):
        return starts_at_best(model.whole)
    with suppress(RareproofError):
        ranges = damage_ranges(model)
        if _is_monotone(model, ranges):
            return all(_is_birth_death(model, ranges, index) for index in range(len(model.rules)))
    return False


def _runs_forever(model: Rules, index: int) -> bool:
    """Whether the rule can be fired again and again, each time adding to a variable without a bound."""
    rule = model.rules[index]
    if len(rule.updates) != 1:
        return False
    ((name, new),) = rule.updates.items()
    position = model.positions[name]
    variable = model.variables[position]
    if None not in (variable.minimum, variable.maximum):
        return False
    if position in model.scope.support(rule.when, rule.rate, model.failed):
        return False
    form = linear_form(new.tree, model.scope) or {}
    if form.keys() != {position, None} or form[position] != 1 or not form[None]:
        return False
    limit = variable.maximum if form[None] > 0 else variable.minimum
    return limit is None and bool(model.effect(index, model.initial)[1])


def _is_monotone(model: Rules, ranges: list[range]) -> bool:
    return failure_bound(
        Structure(model, ranges, frozenset(), frozenset()), dict.fromkeys(range(len(ranges)), 1)
    ).is_monotone


def _box(model: Rules, ranges: list[range], through_failed: bool) -> float:
    """The size of a box of states, each side of which a rule that reads nothing else can walk along.

    Its far corner is up, and so by monotony is the rest of it.
    """
    walkers: dict[int, list[int]] = {}
    for index in range(len(model.rules)):
        if len(touched := model.touched_by(index)) == 1:
            walkers.setdefault(touched.pop(), []).append(index)
    corner, sides = model.initial, dict.fromkeys(walkers, 1)

    def further(position: int) -> Values | None:
        for value in ranges[position][sides[position] :][:1]:
            state = (*corner[:position], value, *corner[position + 1 :])
            can_step = any(
                model.effect(index, corner)[1] == [(position, value)] for index in walkers[position]
            )
            if can_step and (through_failed or not model.is_failed(state)):
                return state
        return None

    # Sides grow in turn, which under a bound on their sum gives the largest box.
    while walkers and _orbits(model, sides) < 2**32:
        position = min(walkers, key=sides.__getitem__)
        if state := further(position):
            corner, sides[position] = state, sides[position] + 1
        else:
            del walkers[position]
    return _orbits(model, sides)


def _orbits(model: Rules, sides: dict[int, int]) -> float:
    """At least this many states of the box differ, even if the model is lumped."""
    classes = model.classes if isinstance(model, Lumped) else ()
    lumped = [position for blocks in classes for block in blocks for position in block]
    if len(set(lumped)) < len(lumped):
        return max(1, prod(sides.values()) // prod(factorial(len(blocks)) for blocks in classes))
    count = prod(sides[position] for position in sides.keys() - lumped)
    for blocks in classes:
        shared = prod(
            min(sides.get(position, 1) for position in place) for place in zip(*blocks, strict=True)
        )
        count *= comb(shared + len(blocks) - 1, len(blocks))
    return count


def _is_birth_death(model: Rules, ranges: list[range], index: int) -> bool:
    rule = model.rules[index]
    if len(rule.updates) != 1:
        return False
    position = model.positions[next(iter(rule.updates))]
    if isinstance(model, System):
        return set(model.scope.support(rule.rate)) <= {position}
    return set(model.read_by(index)) <= {position} and all(
        abs(value - state[position]) <= 1
        for state in local_states(model, ranges, [position])
        for _, value in model.effect(index, state)[1]
    )

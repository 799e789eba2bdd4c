"""What each rule changes, and which rules may lead to the same state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from asymptotics.expressions.syntax import Name, Operation
from asymptotics.models.rules import Rule
from simulate.program.space import Space, conjuncts

#: The least and the greatest change of each variable that a rule may change.
Changes: TypeAlias = dict[int, tuple[int, int]]


def _guarded_ranges(rule: Rule, space: Space) -> list[tuple[int, int]]:
    """Of the variables, where the guard holds."""
    ranges = list(space.ranges)
    for terms, low, high in filter(None, map(space.interval, conjuncts(rule.when.tree))):
        least, most = space.extent(terms)
        for at, coefficient in terms:
            # The other terms are at worst at the far ends of their ranges.
            (bottom, top), size = space.ranges[at], abs(coefficient)
            rise, fall = ((high - least) // size, (most - low) // size)[:: 1 if coefficient > 0 else -1]
            ranges[at] = max(ranges[at][0], top - fall), min(ranges[at][1], bottom + rise)
    return ranges


def changes_of(rule: Rule, space: Space) -> Changes:
    """They hold wherever the guard does, and the new values are whole and in range."""
    changes, guarded = {}, _guarded_ranges(rule, space)
    ranges = guarded if all(low <= high for low, high in guarded) else space.ranges
    for name, new in rule.updates.items():
        at = space.model.positions[name]
        width = space.ranges[at][1] - space.ranges[at][0]
        change = space.linear(Operation("+", (new.tree, Operation("negative", (Name(name),)))))
        if change is None:
            changes[at] = -width, width
        else:
            low, high = (end + change.constant for end in space.extent(change.terms, ranges))
            changes[at] = (
                max(low // change.denominator, -width - 1),
                min(-(-high // change.denominator), width + 1),
            )
    return {at: change for at, change in changes.items() if change != (0, 0)}


def is_constant(changes: Changes) -> bool:
    return all(low == high for low, high in changes.values())


def stays_in_range(rule: Rule, space: Space) -> bool:
    """Whether it adds whole constants to variables, and its guard leaves room for them."""
    ranges = _guarded_ranges(rule, space)
    for name, new in rule.updates.items():
        at, form = space.model.positions[name], space.linear(new.tree)
        if form is None or form.terms != ((at, 1),) or form.denominator != 1:
            return False
        if not all(space.ranges[at][0] <= end + form.constant <= space.ranges[at][1] for end in ranges[at]):
            return False
    return True


def collision_sets(changes: Sequence[Changes]) -> list[list[int]]:
    """A partition of the rules in which no two from different parts ever have the same target."""
    alike: dict[object, list[int]] = {}
    for rule, own in enumerate(changes):
        alike.setdefault(frozenset(own.items()), []).append(rule)
    set_of = {rules[0]: rules for rules in alike.values()}
    for first in [rule for rule in set_of if not is_constant(changes[rule])]:
        for second in set_of:
            if set_of[first] is not set_of[second] and _may_agree(changes[first], changes[second]):
                joined = sorted(set_of[first] + set_of[second])
                set_of.update((rule, joined) for rule in joined if rule in set_of)
    return [rules for rule, rules in set_of.items() if rule == rules[0]]


def _may_agree(first: Changes, second: Changes) -> bool:
    pairs = ((first.get(at, (0, 0)), second.get(at, (0, 0))) for at in first.keys() | second.keys())
    return all(a[0] <= b[1] and b[0] <= a[1] for a, b in pairs)

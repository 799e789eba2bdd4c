"""What a guard shows without a list of the states: the bounds that it sets, and what can hold with it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from math import ceil, floor, inf, prod
from typing import TypeAlias

from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import as_expression, parts
from asymptotics.expressions.evaluation import Scope, Value
from asymptotics.expressions.syntax import Name, Node, Number, Operation, names

#: The least and greatest value of each variable that a guard bounds.
Box: TypeAlias = dict[str, tuple[float, float]]

_MOST_TRIALS = 2000


def box_of(guard: Node) -> Box:
    """Only numbers count as bounds, because a parameter can be changed afterwards."""
    box: Box = {}
    for part in parts(guard, "and"):
        match part:
            case Operation("==" | "<" | "<=" | ">" | ">=" as symbol, (Name(name), Number(value))):
                low = floor(value) + 1 if symbol == ">" else ceil(value) if symbol in ("==", ">=") else -inf
                high = ceil(value) - 1 if symbol == "<" else floor(value) if symbol in ("==", "<=") else inf
                box = meet(box, {name: (low, high)})
    return box


def meet(first: Box, second: Box) -> Box:
    shared = first.keys() & second.keys()
    return (
        first | second | {n: (max(first[n][0], second[n][0]), min(first[n][1], second[n][1])) for n in shared}
    )


def is_empty(box: Box) -> bool:
    return any(low > high for low, high in box.values())


def can_hold(condition: Node, guard: Node, ranges: Box, parameters: Mapping[str, Value]) -> bool | None:
    """False only if the two never hold together; None if the variables have too many values to try.

    `ranges` has every variable. Parts of the guard that share no variable with the condition are left out.
    """
    box = meet(ranges, box_of(Operation("and", (guard, condition))))
    own = names(condition) & ranges.keys()
    if is_empty({name: box[name] for name in own}):
        return False
    reads = {part: names(part) & ranges.keys() for part in parts(guard, "and")}
    for kept in ([p for p in reads if reads[p] & own], [p for p in reads if reads[p] <= own]):
        variables = sorted(own.union(*map(reads.__getitem__, kept)))
        if prod(box[name][1] - box[name][0] + 1 for name in variables) <= _MOST_TRIALS:
            holds = Scope(parameters, variables).condition(
                as_expression(Operation("and", (*kept, condition)))
            )
            for state in product(*(range(int(box[name][0]), int(box[name][1]) + 1) for name in variables)):
                with suppress(RareproofError):  # The model cannot be in a state that has no value.
                    if holds(state):
                        return True
            return False
    return None

"""A part of a sum that is not linear, as a table over the few variables that it reads."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import as_expression
from asymptotics.expressions.evaluation import plain
from asymptotics.expressions.syntax import Node
from simulate.program.space import Space, Terms

_LARGEST_ENTRY = 2**40


class Table(NamedTuple):
    """The part differs from its initial value by `unit` times an entry, held from `low` to `high`."""

    #: The place in the table, up to a constant.
    form: Terms
    entries: NDArray[np.int64]
    low: int
    high: int
    unit: Fraction


def common_unit(numbers: Sequence[Fraction]) -> Fraction:
    """The largest of which all are whole multiples."""
    return Fraction(gcd(*(each.numerator for each in numbers)), lcm(*(each.denominator for each in numbers)))


def tabulated(node: Node, space: Space, most_entries: int) -> Table | None:
    """A part with two values has for entries the steps that have been made towards the other one."""
    if space.cells(support := space.support(node)) > most_entries:
        return None
    try:
        value_in = space.model.scope.evaluator(as_expression(node))
        values = [plain(value_in(state)) for state in space.states(support)]
    except RareproofError:
        return None
    form = space.place(support)
    start = space.origin(form) - space.extent(form)[0]
    if None in (distinct := set(values)):
        return None
    rises = {value: Fraction(value or 0) - (values[start] or 0) for value in distinct}
    unit = common_unit(list(rises.values())) or Fraction(1)
    wholes = {value: int(rise / unit) for value, rise in rises.items()}
    if max(map(abs, wholes.values())) > _LARGEST_ENTRY:
        return None
    entries = np.array([wholes[value] for value in values], np.int64)
    if len(distinct) != 2:
        return Table(form, entries, int(entries.min()), int(entries.max()), unit)
    shape = [space.cells([at]) for at in sorted(support, reverse=True)]
    left = _distances(entries.reshape(shape) != 0).ravel()
    steps = int(left[start])
    return Table(form, steps - left, steps - 1, steps, sum(rises.values(), Fraction(0)))


def _distances(is_goal: NDArray[np.bool_]) -> NDArray[np.int64]:
    """To the nearest goal, in steps along the axes."""
    left = np.where(is_goal, 0, is_goal.size)
    for axis, size in enumerate(is_goal.shape):
        line = np.moveaxis(left, axis, 0)
        for at in range(1, size):
            line[at] = np.minimum(line[at], line[at - 1] + 1)
        for at in range(size - 1, 0, -1):
            line[at - 1] = np.minimum(line[at - 1], line[at] + 1)
    return left

"""Which failures the selective schemes favour."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

from asymptotics.errors import InapplicableError
from asymptotics.expressions.conditions import as_expression, parts, without_not
from asymptotics.expressions.syntax import Expression
from asymptotics.models.markov import MarkovModel, State, Transition
from asymptotics.models.system import System
from asymptotics.schemes.recipes import Criterion

#: For each transition of a state, whether it is favoured. Only the answers for failures matter.
Favour = Callable[[State, Sequence[Transition]], Sequence[bool]]


def system_of(model: MarkovModel, scheme: str) -> System:
    if not isinstance(model, System):
        raise InapplicableError(f'{scheme} needs component types, which only a model of kind "system" has')
    return model


def favour_by(
    criterion: Criterion, model: MarkovModel, distance: Callable[[State], Any], scheme: str
) -> Favour:
    if criterion == "nearer":
        return lambda state, row: [t.is_failure and distance(t.target) < distance(state) for t in row]
    system = system_of(model, scheme)
    if criterion == "damaged":
        return lambda state, row: [state[index] < system.initial[index] for index in _types(system, row)]
    return {"closest": _closest_to_minimum, "module": _in_working_module}[criterion](system, scheme)


def _types(system: System, row: Sequence[Transition]) -> list[int]:
    return [system.type_of_rule[transition.moves[0].rule] for transition in row]


def minimum_counts(system: System) -> list[int]:
    """A component's `needed`, or else the fewest units that keep the system up when all others work."""

    def minimum(index: int) -> int:
        def is_up(units: int) -> bool:
            return not system.is_failed((*system.initial[:index], units, *system.initial[index + 1 :]))

        return bisect_left(range(system.initial[index]), True, key=is_up)

    return [minimum(i) if c.needed is None else c.needed for i, c in enumerate(system.components)]


def _closest_to_minimum(system: System, scheme: str) -> Favour:
    needed = minimum_counts(system)
    if not any(needed):
        raise InapplicableError(
            f"{scheme} needs minimum counts, but no one type can bring this system down; "
            'give components a "needed" count, or use another scheme'
        )

    def favour(state: State, row: Sequence[Transition]) -> list[bool]:
        spare = [state[index] - needed[index] for index in _types(system, row)]
        least = min((units for units, t in zip(spare, row, strict=True) if t.is_failure), default=0)
        return [units == least for units in spare]

    return favour


def modules(system: System, scheme: str) -> Sequence[Expression]:
    """The conditions under which each module works: the model's `modules`, or the `or` parts of `up`."""
    found = system.modules or list(map(as_expression, parts(without_not(system.up.tree), "or")))
    if len(found) < 2:
        raise InapplicableError(
            f'{scheme} needs modules in parallel, but "up" is not of the form "A or B"; '
            'list their conditions under "modules", or use another scheme'
        )
    return found


def _in_working_module(system: System, scheme: str) -> Favour:
    known = [
        (system.scope.condition(module), system.scope.support(module)) for module in modules(system, scheme)
    ]

    def favour(state: State, row: Sequence[Transition]) -> list[bool]:
        working = {index for works, members in known if works(state) for index in members}
        return [index in working for index in _types(system, row)]

    return favour

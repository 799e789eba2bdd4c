"""An approximation μ̂ that needs no search, for small modules in series.

The model is highly reliable, and is down once any one of its *modules* is. A module is a set of variables,
as small as can be, such that each cause of failure and each rule that adds damage stays within one. Repairs
may be of any form. With no other module damaged, let h_m(x) be the chance that module m fails from its state
x before it is as new, and t_m(x) the mean time that its repairs take. New modules bring the model down at
the rate Φ, the sum over their first failures of the rate times h. Then

    μ̂(y) = Σ_m h_m(y_m) + Φ·t_m(y_m), over the damaged modules.

Let d_m(x) be the least order of a path of failures that brings module m down. It is checked that less damage
never makes d_m smaller. Then no repair shortens a path, so μ has the order min_m d_m(y_m), and so has μ̂.
Unlike the paths of least order, μ̂ also counts the failures that begin while other modules are under repair,
which matter when eps is not small.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, prod
from typing import Any, NamedTuple

from flint import fmpq

from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity, total
from asymptotics.errors import RareproofError
from asymptotics.expressions.conditions import as_expression, parts, without_not
from asymptotics.expressions.syntax import Node, Operation
from asymptotics.linear.elimination import absorption_chances, eliminate, total_outflow
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules, Values
from asymptotics.schemes.scheme import original_row
from asymptotics.structure.repairable import Structure, highly_reliable, local_states

#: The most states in a module of several variables, and in all such modules together.
MODULE_STATES, _ALL_STATES = 256, 10_000
#: Steps of elimination for them together, and how many rational steps an irrational one is worth.
_ELIMINATION_STEPS, _IRRATIONAL_STEP = 150_000, 100
#: In place of a module's state: it is as new, or it is down.
_NEW, _DOWN = 0, -1


class SeriesModule(NamedTuple):
    #: Its state is numbered Σ stride · damage, over these pairs of a variable's position and its stride.
    strides: Sequence[tuple[int, int]]
    #: Its term of μ̂ in each state, or None where it is down.
    terms: Sequence[Quantity | None]


@dataclass(frozen=True)
class SeriesApproximation:
    model: Rules
    modules: Sequence[SeriesModule]

    def __call__(self, state: Values) -> Quantity:
        model, found = self.model, []
        if state == model.initial:
            transitions, probabilities, _ = original_row(model, state)
            return total(p * self(t.target) for t, p in zip(transitions, probabilities, strict=True))
        for strides, terms in self.modules:
            term = terms[sum(stride * abs(state[at] - model.initial[at]) for at, stride in strides)]
            if term is None:
                return UNITY
            found.append(term)
        return total(found)


def series_approximation(model: MarkovModel) -> SeriesApproximation | None:
    """None if the model does not meet the hypotheses, or its modules are too large."""
    structure = highly_reliable(model)
    if structure is None:
        return None
    causes = parts(without_not(structure.model.failed.tree), "or")
    mortal = {at for failure in structure.failures for at, _ in failure.damage}  # The others are constants.
    supports = [mortal.intersection(model.scope.support(as_expression(cause))) for cause in causes]
    groups = _joined([*supports, *(mortal & structure.model.touched_by(r) for r in structure.damaging)])
    sizes = [prod(len(structure.ranges[at]) for at in group) for group in groups if len(group) > 1]
    if max(sizes, default=0) > MODULE_STATES or sum(sizes) > _ALL_STATES:
        return None
    try:
        alone = [
            _Alone(structure, group, [c for c, read in zip(causes, supports, strict=True) if read & group])
            for group in groups
        ]
        if not all(module.repairs_never_help() for module in alone):
            return None
        chances = [module.chances(_ELIMINATION_STEPS // max(len(sizes), 1)) for module in alone]
    except RareproofError:  # Too many steps, or a cause that is an error unless another guards it.
        return None
    flux = total(
        rate * chance[target]
        for module, chance in zip(alone, chances, strict=True)
        for target, rate in module.rows[_NEW].items()
    )
    modules = [module.module(chance, flux) for module, chance in zip(alone, chances, strict=True)]
    return SeriesApproximation(structure.model, modules)


def _joined(sets: Iterable[set[int]]) -> list[set[int]]:
    """The unions of the sets that overlap."""
    owner: dict[int, set[int]] = {}
    for members in sets:
        union = members.union(*(owner[at] for at in members if at in owner))
        owner.update(dict.fromkeys(union, union))
    return [owner[at] for at in sorted(owner) if at == min(owner[at])]


class _Alone:
    """One module while no other is damaged. A failure raises the number of its state; a repair lowers it."""

    def __init__(self, structure: Structure, group: set[int], causes: Sequence[Node]) -> None:
        model, positions = structure.model, sorted(group)
        self._sizes = sizes = [len(structure.ranges[at]) for at in positions]
        self._strides = {at: prod(sizes[place + 1 :]) for place, at in enumerate(positions)}
        is_down = model.scope.condition(as_expression(Operation("or", tuple(causes))))
        states = list(local_states(model, structure.ranges, positions))
        names = {model.variables[at].name for at in group}
        rules = [index for index, rule in enumerate(model.rules) if not names.isdisjoint(rule.updates)]
        #: The rates out of each state in which it is up.
        self.rows: dict[int, dict[int, Quantity]] = {n: {} for n, s in enumerate(states) if not is_down(s)}
        for number, row in self.rows.items():
            for rate, changes in (model.effect(rule, states[number]) for rule in rules):
                target = number + sum(
                    self._strides[at] * structure.ranges[at].step * (new - states[number][at])
                    for at, new in changes
                    if at in group
                )
                if target != number:
                    target = target if target in self.rows else _DOWN
                    row[target] = row.get(target, NOTHING) + rate

    def repairs_never_help(self) -> bool:
        """Whether d never falls with one unit less of damage. It is 0 where the module is down."""
        orders: dict[int, Any] = {}
        for number, row in reversed(self.rows.items()):
            onward = (rate.order + orders.get(target, 0) for target, rate in row.items() if rate.order > 0)
            orders[number] = min(onward, default=inf)
        return all(
            orders.get(number - stride, 0) >= order
            for number, order in orders.items()
            for stride, size in zip(self._strides.values(), self._sizes, strict=True)
            if number // stride % size
        )

    def chances(self, budget: int) -> dict[int, Quantity]:
        """h, by an elimination with no subtraction."""
        rows = {number: dict(row) for number, row in self.rows.items() if number != _NEW}
        if not all(isinstance(rate.coefficient, fmpq) for row in rows.values() for rate in row.values()):
            budget //= _IRRATIONAL_STEP
        steps = eliminate(rows, list(rows), total_outflow, budget + 10 * len(rows))
        return absorption_chances(steps, _NEW) | {_DOWN: UNITY}

    def module(self, chances: dict[int, Quantity], flux: Quantity) -> SeriesModule:
        times = {_NEW: NOTHING}
        for number, row in self.rows.items():
            if number != _NEW:
                repairs = {target: rate for target, rate in row.items() if rate.order == 0}
                later = total(rate * times[target] for target, rate in repairs.items())
                times[number] = (1 + later) / total(repairs.values())
        terms = [chances[n] + flux * times[n] if n in self.rows else None for n in range(prod(self._sizes))]
        return SeriesModule(list(self._strides.items()), terms)

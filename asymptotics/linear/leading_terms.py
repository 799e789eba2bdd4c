"""The solution of x = A·x + b as eps tends to 0.

All entries are positive, so nothing cancels and the order of x[s] is a shortest distance, with the
entries' orders as weights. Its coefficient is a sum over the *tight* entries, those on shortest paths.

* A cycle of negative weight makes the sum infinite for small eps.
* Every cycle of weight 0 is tight. In each class of such cycles the spectral radius of the leading
  coefficients decides. Below 1, a linear solve gives the coefficients. Above 1, the sum is infinite.
* At exactly 1 the class is *critical*: it is left only after many rounds, which lowers the order. Its
  states are eliminated with the whole entries and the analysis starts again. For probabilities the
  pivots need no subtraction (Grassmann, Taksar and Heyman, 1985); otherwise `Quantity` deepens their
  series.

The coefficients of a large class become balls, for speed. They are kept exact instead, up to a limit on work,
where a symbol must be carried through or a ball cannot decide.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from flint import arb, fmpq

from asymptotics import limits
from asymptotics.algebra import trials
from asymptotics.algebra.coefficients import (
    ONE,
    Coefficient,
    UncertainSignError,
    digits,
    is_exact,
    sign,
    tie_break,
)
from asymptotics.algebra.precision import BALL_BITS, Precision
from asymptotics.algebra.quantities import NOTHING, Expansion, Quantity, total
from asymptotics.algebra.series import Series
from asymptotics.algebra.terms import UNIT_TERM, Order, Term, add_terms
from asymptotics.errors import LimitError
from asymptotics.linear.elimination import EliminationStep, NonpositivePivotError, Rows, eliminate, substitute
from asymptotics.linear.equations import REWARD, Divergence, Equations, first_cycle, route
from asymptotics.linear.shortest_paths import components, distances
from asymptotics.memo import remembered_with_limits

_LOST = -2
#: Entries updated by one pivot, times its bits, beyond which coefficients become balls.
_EXACT_EFFORT = 300_000
#: The same over a whole class that must stay exact, and how much dearer a bit is in a polynomial or a series.
_MOST_EXACT_EFFORT, _POLYNOMIAL_COST, _SERIES_COST = 500_000_000, 4, 30


class _Effort:
    """The work of eliminating one class exactly."""

    def __init__(self, cost: int = 1) -> None:
        self._cost, self._spent = cost, 0

    def spend(self, pivot: Coefficient, entries: int) -> None:
        if is_exact(pivot):
            bits = pivot.height_bits() if isinstance(pivot, fmpq) else 3 * digits(pivot) * _POLYNOMIAL_COST
            self._spent += self._cost * bits * entries**2
        if self._spent > _MOST_EXACT_EFFORT:
            raise LimitError("a class of likely cycles is too large to sum exactly, and no float will do")


@dataclass(frozen=True)
class _Class:
    """A strong component of the tight entries. `steps` solve it if it has a cycle."""

    states: list[int]
    steps: list[EliminationStep] | None = None


@dataclass
class Solution:
    equations: Equations
    terms: dict[int, Term]
    #: A cycle in each critical class.
    critical: list[list[int]] = field(default_factory=list)
    _classes: list[_Class] = field(default_factory=list)
    _reduced: tuple[Solution, list[EliminationStep]] | None = None

    def term(self, node: int) -> Term:
        return self.terms.get(node, UNIT_TERM)

    @property
    def is_exact(self) -> bool:
        return all(is_exact(term.coefficient) for term in self.terms.values())

    @property
    def eliminated(self) -> set[int]:
        """The states of the critical classes."""
        if self._reduced is None:
            return set()
        rest, steps = self._reduced
        return rest.eliminated | {step.state for step in steps}

    @remembered_with_limits
    def dominant(self) -> dict[int, list[int]]:
        """For each state, the targets that give it its order."""
        return {
            state: [
                t for t, entry in row.items() if entry.order + self.term(t).order == self.terms[state].order
            ]
            for state, row in self.equations.rows.items()
        }

    def series(self, expand: Expansion) -> dict[int, Series]:
        """Each x[s], to about the depth of `expand` beyond its leading term."""
        if self._reduced:
            rest, steps = self._reduced
            x = rest.series(expand)
            for step in reversed(steps):
                x[step.state] = self._row_series(step.state, step.row, x, expand)
            return x
        # Every sweep is certain as far as it goes, and gains at least the smallest gap between orders.
        x = {state: Series((), term.order) for state, term in self.terms.items()}
        while True:
            before = [series.error for series in x.values()]
            for group in self._classes:
                x.update(self._sweep(group, x, expand))
            errors = [series.error for series in x.values()]
            if errors == before or errors == [term.order + expand.depth for term in self.terms.values()]:
                return x

    def _sweep(self, group: _Class, x: dict[int, Series], expand: Expansion) -> dict[int, Series]:
        rows = self.equations.rows
        if group.steps is None:
            return {state: self._row_series(state, rows[state], x, expand) for state in group.states}
        inside = frozenset(group.states)
        sides = {state: self._row_series(state, rows[state], x, expand, inside) for state in group.states}
        rest = {state: series.scaled(Term(-self.terms[state].order, ONE)) for state, series in sides.items()}
        solved = substitute(group.steps, rest, lambda factor, series: series.scaled(Term(0, factor)))
        return {state: series.scaled(Term(self.terms[state].order, ONE)) for state, series in solved.items()}

    def _row_series(
        self,
        state: int,
        row: Mapping[int, Quantity],
        x: dict[int, Series],
        expand: Expansion,
        inside: frozenset[int] = frozenset(),
    ) -> Series:
        """One equation's right-hand side, less the leading terms of its tight entries into `inside`."""
        order = self.terms[state].order
        parts = [Series((), order + expand.depth)]
        for target, entry in row.items():
            slack = entry.order + self.term(target).order - order
            if slack < expand.depth:
                factor = expand(entry)
                if slack == 0 and target in inside:
                    factor -= Series.of(entry.term, expand.depth)
                parts.append(factor * x[target] if target in self.terms else factor)
        return Series.sum(parts)


def solve(equations: Equations, exactly: bool = False) -> Solution | Divergence:
    """With `exactly`, no coefficient is turned into a ball; `LimitError` if that is too much work."""
    with Precision(BALL_BITS):
        if not (exactly or trials.is_under_way()):
            with suppress(UncertainSignError):
                return _solve(equations, exactly=False)
        return _solve(equations, exactly=True)


def solve_finite(equations: Equations, exactly: bool = False) -> Solution:
    """For sums that cannot diverge, such as those of probabilities."""
    solution = solve(equations, exactly)
    assert isinstance(solution, Solution)
    return solution


def tight_entries(rows: Mapping[int, Mapping[int, Quantity]]) -> tuple[dict[int, Order], Rows] | Divergence:
    """The distance of each node that can reach an end, and the coefficients of its tight entries."""
    orders = distances({state: {t: entry.order for t, entry in row.items()} for state, row in rows.items()})
    if isinstance(orders, Divergence):
        return orders
    return orders, {
        s: {t: e.coefficient for t, e in row.items() if t in orders and e.order + orders[t] == orders[s]}
        for s, row in rows.items()
        if s in orders
    }


def cyclic_block(tight: Rows, states: list[int]) -> Rows:
    """The entries within one strong component. Empty if it has no cycle."""
    if len(states) == 1 and states[0] not in tight[states[0]]:
        return {}
    inside = set(states)
    return {state: {t: c for t, c in tight[state].items() if t in inside} for state in states}


def _solve(equations: Equations, exactly: bool) -> Solution | Divergence:
    if isinstance(found := tight_entries(equations.rows), Divergence):
        return found
    orders, tight = found
    assert len(tight) == len(equations.rows)  # Every state can reach an end.
    classes, critical = [], []
    for states in components(tight):
        if not (block := cyclic_block(tight, states)):
            classes.append(_Class(states))
            continue
        cycle = _heaviest_cycle(block)
        try:
            classes.append(_Class(states, _factorise(block, exactly)))
        except NonpositivePivotError as error:
            if not error.is_zero or block:  # What is left of the block would raise the radius above 1.
                return Divergence(cycle)
            critical.append((states, cycle))
    if critical:
        return _solve_critical(equations, critical, exactly)
    return Solution(equations, _terms(classes, tight, orders), _classes=classes)


def _heaviest_cycle(block: Rows) -> list[int]:
    def heaviest(state: int) -> int:
        return max(block[state], key=lambda target: tie_break(block[state][target]))

    return first_cycle(next(iter(block)), heaviest)


def _factorise(block: Rows, exactly: bool) -> list[EliminationStep]:
    """Eliminates from `block` in place."""
    is_rational = all(isinstance(c, fmpq) for row in block.values() for c in row.values())
    if is_rational and all(sum(row.values()) == 1 for row in block.values()):
        # A closed class of probabilities: its radius is 1, however large it is.
        state = next(iter(block))
        block.clear()
        raise NonpositivePivotError(state, is_zero=True)

    effort = _Effort()

    def pivot_of(state: int, loop: Coefficient, row: dict[int, Any]) -> Coefficient:
        pivot = ONE - loop
        if (found := sign(pivot)) <= 0:
            raise NonpositivePivotError(state, found == 0)
        if not exactly:
            too_slow = isinstance(pivot, fmpq) and pivot.height_bits() * len(row) ** 2 > _EXACT_EFFORT
            return arb(pivot) if too_slow else pivot
        effort.spend(pivot, len(row))
        return pivot

    return eliminate(block, list(block), pivot_of, limits.ELIMINATION_STEPS)


def _terms(classes: list[_Class], tight: Rows, orders: Mapping[int, Order]) -> dict[int, Term]:
    found: dict[int, Coefficient] = {}
    for group in classes:
        sums = {}
        for state in group.states:
            parts = [
                c * found[t] if t in tight else c
                for t, c in tight[state].items()
                if t in found or t not in tight
            ]
            if parts:
                sums[state] = sum(parts[1:], parts[0])
        found.update(sums if group.steps is None else substitute(group.steps, sums, operator.mul))
    return {state: Term(orders[state], coefficient) for state, coefficient in found.items()}


def _solve_critical(
    equations: Equations, critical: list[tuple[list[int], list[int]]], exactly: bool
) -> Solution | Divergence:
    rows: Rows = {state: dict(row) for state, row in equations.rows.items()}
    for state, lost in (equations.lost or {}).items():
        if lost:
            rows[state][_LOST] = lost

    effort = _Effort(_SERIES_COST)

    def pivot_of(state: int, loop: Quantity, row: dict[int, Quantity]) -> Quantity:
        if equations.lost is not None:
            return total(entry for target, entry in row.items() if target != REWARD)
        pivot = 1 - Quantity.of(loop)
        if pivot.sign <= 0:
            raise NonpositivePivotError(state, not pivot)
        if not isinstance(pivot.coefficient, fmpq):
            effort.spend(pivot.coefficient, len(row))
        return pivot

    cycle_of = {state: cycle for states, cycle in critical for state in states}
    try:
        steps = eliminate(rows, cycle_of, pivot_of, limits.ELIMINATION_STEPS // 10)
    except NonpositivePivotError as error:
        return Divergence(cycle_of[error.state])
    for step in steps:
        step.row.pop(_LOST, None)
    remaining = {state: row.pop(_LOST, NOTHING) for state, row in rows.items()}
    rest = solve(Equations(rows, None if equations.lost is None else remaining), exactly)

    def lifted(cycle: list[int]) -> list[int]:
        return _through_eliminated(cycle, equations, rows, cycle_of)

    if isinstance(rest, Divergence):
        return Divergence(lifted(rest.cycle))
    cycles = [cycle for _, cycle in critical] + [lifted(cycle) for cycle in rest.critical]
    solution = Solution(equations, dict(rest.terms), cycles, _reduced=(rest, steps))
    for step in reversed(steps):
        term = add_terms(entry.term * solution.term(target) for target, entry in step.row.items())
        assert term is not None  # Every state can reach an end.
        solution.terms[step.state] = term
    return solution


def _through_eliminated(
    cycle: list[int], equations: Equations, reduced: Rows, gone: Mapping[int, Any]
) -> list[int]:
    """A cycle of the reduced system as one of the original."""
    nodes = cycle[:1]
    for source, target in pairwise(cycle):
        direct = equations.rows[source].get(target)
        if direct is None or direct.order > reduced[source][target].order:
            edges = {state: equations.rows[state] for state in gone}
            entering = [t for t in equations.rows[source] if t in gone]
            detour = route(_LOST, target.__eq__, {**edges, _LOST: entering})
            assert detour is not None
            nodes += detour[1:-1]
        nodes.append(target)
    return nodes

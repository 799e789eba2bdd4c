"""The measures of a model from those of its independent modules.

Each function returns None if the model has no modules of the kind that it needs, and raises `LimitError` if
they are too large.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import comb, prod

import mpmath
from flint import arb

from asymptotics import budget
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.values import Values, Wide, ball, wide, wide_expm1, wide_log1p
from asymptotics.errors import LimitError
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.space import ExplicitSpace
from asymptotics.measures.listing import able_to_fail, list_states, steady_graph, total_rate
from asymptotics.measures.product_form import added, steady_outcomes
from asymptotics.measures.values import rates_among
from asymptotics.models.rules import Rules
from asymptotics.reduction.outcomes import Outcome, Separated
from asymptotics.statespace.graph import StateGraph

#: The states of a module that is listed with exact rates, and the work of listing one transition.
_MOST_STATES, _LISTING_WORK = 600, 40_000
#: The same for a module of one variable, which arrays would hardly list faster.
_MOST_IN_LINE = 5000
#: Up to this many states in all, a listing is quick, and its error is proved.
_WORTH_LISTING = 10_000


def unavailability(model: Rules, eps: Fraction | None) -> Bounds | None:
    separated, values = Separated(model), Values(eps)
    if len(separated.modules) < 2 and len(model.variables) > 1:
        return None
    with Precision(values.precision):
        outcomes = [_steady_outcomes(separated, index, values) for index in range(len(separated.modules))]
        chances = separated.chances(outcomes, added, arb(1))
        if False not in chances:  # It is never up again, which a listing puts into words.
            return None
        return _apart(_bounds(chances.get(True, arb(0))), len(outcomes))


def _steady_outcomes(separated: Separated, index: int, values: Values) -> dict[Outcome, arb]:
    module = separated.modules[index]
    with suppress(LimitError):
        graph = steady_graph(module, _MOST_STATES if len(module.variables) > 1 else _MOST_IN_LINE)
        return steady_outcomes(_checked(graph, values), separated.reader(index), values, added)
    from asymptotics.explicit.measures import steady_chances

    chain = ExplicitSpace(module, through_failed=True).chain(values.eps)
    return {
        separated.reader(index)(state): ball(chance.lower).union(ball(chance.upper))
        for state, chance in steady_chances(chain, separated.features[index])
    }


def unreliability_in_series(modules: Sequence[tuple[Rules, int]], solve: Callable[[Rules], Bounds]) -> Bounds:
    found = [(solve(module), copies) for module, copies in modules]

    def any_fails(end: Callable[[Bounds], Wide]) -> Wide:
        if any(end(own) >= 1 for own, _ in found):
            return Wide(1)
        return -wide_expm1(mpmath.fsum(copies * wide_log1p(-end(own)) for own, copies in found))

    notes = tuple(note for own, _ in found for note in own.notes)
    lower, upper = any_fails(lambda own: own.lower), any_fails(lambda own: own.upper)
    if lower < upper:
        lower, upper = lower * (1 - 1e-14), min(upper * (1 + 1e-14), Wide(1))
    result = Bounds(lower, upper, notes, any(own.is_estimate for own, _ in found))
    return _apart(result, sum(copies for _, copies in found))


def unreliability_without_recovery(model: Rules, eps: Fraction | None, time: Fraction) -> Bounds | None:
    """Where a failure is for good, the chance of one by a time is that of being failed then."""
    separated, values = Separated(model), Values(eps)
    if len(separated.modules) < 2:
        return None
    graphs, shown, steps = [], [], []
    for index, module in enumerate(separated.modules):
        graphs.append(graph := _checked(list_states(module, _MOST_STATES), values))
        shown.append(own := list(map(separated.reader(index), graph.states)))
        steps.append({(own[at], own[to]) for at, targets in graph.targets.items() for to in (at, *targets)})
    if not separated.stays_failed(steps):
        return None
    from asymptotics.measures.transient.squaring import distribution  # Imports numpy.

    outcomes: list[dict[Outcome, Wide]] = []
    for graph, own in zip(graphs, shown, strict=True):
        chances = distribution(rates_among(graph, graph.rows, values), wide(time)) if own[1:] else [1.0]
        outcomes.append({})
        for outcome, chance in zip(own, chances, strict=True):
            outcomes[-1][outcome] = outcomes[-1].get(outcome, 0) + Wide(chance)
    found = separated.chances(outcomes, added, Wide(1)).get(True)
    if found is not None and found < 1e-250:
        raise LimitError("the unreliability is beyond the range of doubles")
    return _apart(Bounds.exactly(min(found or 0, 1)), len(graphs))


def mttf_or_gamma(
    modules: Sequence[tuple[Rules, int]], eps: Fraction | None, is_gamma: bool
) -> Bounds | None:
    """Of modules in series, one of which is sure to fail in the end."""
    values = Values(eps)
    graphs = [(_checked(list_states(module, _MOST_STATES), values), copies) for module, copies in modules]
    size = prod(comb(len(graph.rows) + copies - 1, copies) for graph, copies in graphs)
    if size <= _WORTH_LISTING or not any(
        graph.rows.keys() <= set(able_to_fail(graph)) for graph, _ in graphs
    ):
        return None
    from asymptotics.measures.transient.series import ERROR, mean_time  # Imports numpy.

    budget.expect_success()
    moving = [(graph, copies) for graph, copies in graphs if len(graph.states) > 1]
    found = mean_time(
        [(rates_among(graph, graph.rows, values), copies) for graph, copies in moving], is_gamma
    )
    if is_gamma:
        leaving = (copies * wide(values(total_rate(graph.rows[0].transitions))) for graph, copies in moving)
        found = min(1 / (mpmath.fsum(leaving) * found), Wide(1))
    bounds = Bounds(found * (1 - ERROR), found * (1 + ERROR), is_estimate=True)
    return _apart(bounds, sum(copies for _, copies in graphs))


def _checked(graph: StateGraph, values: Values) -> StateGraph:
    budget.spend(_LISTING_WORK * sum(map(len, graph.targets.values())))
    graph.check_at(values)
    return graph


def _apart(found: Bounds, count: int) -> Bounds:
    return found.noting(f"Its {count:,} independent modules were solved apart.") if count > 1 else found


def _bounds(value: arb) -> Bounds:
    if value.rel_accuracy_bits() >= 50:
        return Bounds.exactly(wide(value))
    return Bounds(wide(value.lower()), wide(value.upper())).widened()

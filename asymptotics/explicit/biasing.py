"""The weights of a built-in scheme, or of weights for rules, for every transition at once."""

from __future__ import annotations

from functools import partial, reduce
from operator import add
from typing import Any, NoReturn

import numpy as np
from flint import arb

from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity
from asymptotics.errors import LimitError, RareproofError, quoted
from asymptotics.explicit.chain import ChainAtEps
from asymptotics.explicit.columns import Columns
from asymptotics.explicit.graph import ArrayGraph
from asymptotics.explicit.packing import Array, Batch
from asymptotics.explicit.value_functions import value_function
from asymptotics.explicit.wide_arrays import WideArray
from asymptotics.expressions.evaluation import nonnegative
from asymptotics.linear.verified import UNIT
from asymptotics.schemes import favoured
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.recipes import FAILURE, FAVOURED, REPAIR
from asymptotics.schemes.scheme import Scheme, check_row_at, original_row, sampled_row

_GROUPS = (REPAIR, FAILURE, FAVOURED)
_ONE = WideArray(np.ones(1))


def refuse(chain: ChainAtEps, scheme: Scheme, state: Any) -> NoReturn:
    """The scheme has no valid weights in this state. It is left to say why."""
    model, values = chain.listing.model, chain.listing.states.state(state)
    check_row_at(chain.values, model, values, sampled_row(model, scheme, values, original_row(model, values)))
    raise LimitError(
        f"scheme {quoted(scheme.name)} has a weight below 0 in state {quoted(model.label(values))}"
    )


def scheme_weights(chain: ChainAtEps, scheme: Scheme) -> tuple[WideArray, float]:
    """`Scheme.weights`, with their relative error."""
    if isinstance(scheme, BuiltIn):
        return _built_in_weights(chain, scheme)
    if isinstance(scheme, RuleWeights):  # A transition's weight is a sum over its moves.
        most_moves = max((len(kind.moves) for kind in chain.listing.kind_table), default=0)
        return _rule_weights(chain, scheme), (most_moves + 4) * UNIT
    return chain.rates(), chain.rounding


def _built_in_weights(chain: ChainAtEps, scheme: BuiltIn) -> tuple[WideArray, float]:
    listing, rows, recipe, rates = chain.listing, chain.listing.rows, scheme.recipe, chain.rates()
    sizes, error = _ONE.where(listing.is_failure, rates) if recipe.balanced else rates, 0.0
    if recipe.by_distance:
        sizes = sizes / WideArray(1 + _distances_after(listing))
    if recipe.value:
        values, error = value_function(chain, scheme)
        sizes = sizes * values[listing.targets]
    if recipe.shares:
        sizes, error = _shared(chain, scheme, sizes), 2 * error
    if recipe.value:
        sizes = sizes.where(rows.spread(rows.any(sizes.mantissas > 0)), rates)
    return sizes, error + (0 if recipe.is_zero_variance_approximation else 3 * chain.rounding)


def _shared(chain: ChainAtEps, scheme: BuiltIn, sizes: WideArray) -> WideArray:
    listing, rows, is_drawn = chain.listing, chain.listing.rows, sizes.mantissas > 0
    groups = np.where(listing.is_failure, np.int8(FAILURE), np.int8(REPAIR))
    if scheme.recipe.favoured:
        groups[listing.is_failure & _favoured(listing, scheme)] = FAVOURED
    present = rows.reduce(np.bitwise_or, is_drawn.astype(np.int8) << groups)
    scales = [WideArray(np.ones(rows.size))] * len(_GROUPS)
    for group in _GROUPS:
        if (present >> group & 1).any():
            scale = _shares(chain, scheme, group, present) / sizes.where(groups == group).sums(rows)
            scales[group] = _ONE.where(present == 1 << group, scale)
    cells = rows.spread(np.arange(0, rows.size * len(_GROUPS), len(_GROUPS), dtype=np.int32)) + groups
    return sizes * WideArray.interleaved(scales)[cells]


def _shares(chain: ChainAtEps, scheme: BuiltIn, group: int, present: Array) -> WideArray:
    """What a group gets in each row, given the row's groups as a bit mask."""
    listing, table = chain.listing, [arb(0)] * 2 ** len(_GROUPS)
    for mask in np.flatnonzero(np.bincount(present)).tolist():
        groups = frozenset(each for each in _GROUPS if mask >> each & 1)
        share = scheme.shares(groups)[group] if groups > {group} else UNITY
        table[mask] = chain.values(share)
        if share and not table[mask] > 0:
            refuse(chain, scheme, (present == mask).argmax())
    shares = WideArray.of(table)[present]
    if scheme.recipe.shares != "exchanged":
        return shares
    others = chain.rates().where(listing.is_failure == (group == REPAIR)).sums(listing.rows)
    return shares * others.where(present >> REPAIR & 1 > 0, _ONE)


def _failures_to_go(listing: ArrayGraph) -> Array:
    """By a transition's target, since `FAILED` is the last place."""
    return listing.to_failure(listing.is_failure, np.ones_like(listing.is_failure)).astype(np.float32)


def _distances_after(listing: ArrayGraph) -> Array:
    distances = np.where(listing.is_failure, _failures_to_go(listing)[listing.targets], 0)
    beyond = 1 + listing.rows.reduce(np.maximum, np.where(np.isinf(distances), 0, distances))
    capped: Array = np.minimum(distances, listing.rows.spread(beyond), dtype=float)
    return capped


def _favoured(listing: ArrayGraph, scheme: BuiltIn) -> Array:
    rows, states = listing.rows, listing.states
    if scheme.recipe.favoured == "nearer":
        distances = _failures_to_go(listing)
        return np.less(distances[listing.targets], rows.spread(distances[:-1]))
    system = favoured.system_of(listing.model, scheme.name)
    types = listing.by_kind(lambda kind: system.type_of_rule[kind.moves[0][0]], np.int32)
    marks = np.zeros((len(system.initial), rows.size), bool)
    if scheme.recipe.favoured == "damaged":
        for index, count in enumerate(system.initial):
            marks[index] = states.variable(index) < count
    elif scheme.recipe.favoured == "module":
        for module in favoured.modules(system, scheme.name):
            marks[system.scope.support(module)] |= Columns(system.scope).condition(module.tree)(states)
    else:
        marks[types[listing.is_failure], rows.sources()[listing.is_failure]] = True
        needed, least = favoured.minimum_counts(system), np.full(rows.size, np.iinfo(np.int64).max)
        for index, can_fail in enumerate(marks):
            np.minimum(least, states.variable(index) - needed[index], out=least, where=can_fail)
        for index in range(len(marks)):
            marks[index] = states.variable(index) - needed[index] == least
    found: Array = marks[types, rows.sources()]
    return found


def _rule_weights(chain: ChainAtEps, scheme: RuleWeights) -> WideArray:
    listing = chain.listing
    unnamed = [
        reduce(add, (rate for rule, rate in kind.moves if rule not in scheme.expressions), NOTHING)
        for kind in listing.kind_table
    ]
    table = WideArray.of([chain.values(rate) for rate in unnamed])
    mantissas = table.mantissas[listing.kinds]
    exponents = np.broadcast_to(table.exponents, len(unnamed)).astype(np.int32)[listing.kinds]
    sources, columns = listing.rows.sources(), Columns(listing.model.scope)
    for rule in scheme.expressions:
        uses = np.array([rule in dict(kind.moves) for kind in listing.kind_table], bool)
        if len(at := np.flatnonzero(uses[listing.kinds])):
            weight = partial(_weight, chain, scheme, rule, columns)
            try:
                found = WideArray(mantissas[at], exponents[at]) + weight(listing.states.take(sources[at]))
            except RareproofError:
                refuse(chain, scheme, _first_fault(listing.states, sources[at], weight))
            mantissas[at], exponents[at] = found.mantissas, found.exponents
    return WideArray(mantissas, exponents if exponents.any() else 0)


def _weight(chain: ChainAtEps, scheme: RuleWeights, rule: int, columns: Columns, states: Batch) -> WideArray:
    expression = scheme.expressions[rule]
    positions, values = columns.reader(expression.tree)(states).tabulated()
    weights: list[Quantity] = [nonnegative(value, "weight", expression) for value in values]
    return WideArray.of([chain.values.positive(w, "a weight") if w else arb(0) for w in weights])[positions]


def _first_fault(states: Batch, candidates: Array, evaluate: Any) -> Any:
    while len(candidates) > 1:
        first, second = np.array_split(candidates, 2)
        try:
            evaluate(states.take(first))
            candidates = second
        except RareproofError:
            candidates = first
    return candidates[0]

"""A built-in scheme as the row kernel runs it. Any other scheme is `Unsupported`."""

from __future__ import annotations

from math import lcm

from asymptotics.algebra.quantities import NOTHING
from asymptotics.models.system import System
from asymptotics.schemes import favoured
from asymptotics.schemes.failure_biasing import (
    FAILURE,
    REPAIR,
    FailureBiasing,
    InverseBiasing,
    InverseDistanceBiasing,
    SelectiveBiasing,
)
from asymptotics.schemes.scheme import Scheme
from asymptotics.schemes.zero_variance import ZeroVarianceApproximation
from asymptotics.structure.distance import failure_bound
from asymptotics.structure.repairable import highly_reliable
from asymptotics.structure.series import SeriesGuide
from simulate import limits
from simulate.markov.rules.rowwise import bounds, layout
from simulate.markov.rules.rowwise.compiler import Compiler
from simulate.markov.rules.space import Unsupported

_KINDS: dict[object, int] = {
    "damaged": layout.DAMAGED, "closest": layout.CLOSEST, "module": layout.MODULE, "nearer": layout.NEARER,
    "least order": layout.LEAST_ORDER, "likeliest": layout.LIKELIEST, "one type": layout.ONE_TYPE,
    "series": layout.SERIES,
    InverseDistanceBiasing: layout.BY_DISTANCE, InverseBiasing: layout.INVERSE, FailureBiasing: layout.PLAIN,
}  # fmt: skip
_BY_ORDER = layout.LEAST_ORDER, layout.LIKELIEST
_BY_FAILURES = layout.NEARER, layout.BY_DISTANCE
LOOKING_AHEAD = *_BY_ORDER, *_BY_FAILURES, layout.ONE_TYPE


def kind_of(scheme: Scheme) -> int:
    # Exact types, since a subclass may have weights of its own.
    name: object = type(scheme)
    if type(scheme) is SelectiveBiasing:
        name = scheme.criterion
    elif type(scheme) is ZeroVarianceApproximation:
        name = scheme.guide
    if name not in _KINDS:
        raise Unsupported
    return _KINDS[name]


def compile_method(compiler: Compiler, scheme: Scheme) -> layout.Program:
    kind = kind_of(scheme)
    unit, is_tight = _add_bound(compiler, kind) if kind in LOOKING_AHEAD else (compiler.order_unit, False)
    floor, is_balanced = NOTHING, False
    if isinstance(scheme, FailureBiasing):
        is_balanced = scheme.balanced
        _add_biasing(compiler, scheme, kind)
    elif isinstance(scheme, ZeroVarianceApproximation):
        floor = scheme.floor
        if isinstance(scheme.approximation, SeriesGuide):
            _add_series(compiler, scheme.approximation)
    method = kind, is_balanced, is_tight, unit, *compiler.number(floor), *compiler.up, limits.ROW_WORK
    compiler.append("method", [method])
    return compiler.program(unit, needs_leads=kind == layout.LIKELIEST)


def _add_bound(compiler: Compiler, kind: int) -> tuple[int, bool]:
    """The unit of lengths, and whether the bound is the distance itself."""
    structure = highly_reliable(compiler.model)
    if structure is None:
        raise Unsupported  # No search is sound, so the scheme lists the states.
    bound = failure_bound(structure, structure.unit_costs(lambda order: order if kind in _BY_ORDER else 1))
    unit = lcm(compiler.order_unit, *bounds.denominators(bound))
    bounds.in_units(1, unit)
    for index, part in enumerate(bounds.parts_of(bound)):
        compiler.append("parts", [compiler.append("estimates", list(bounds.estimates(part, compiler, unit)))])
        compiler.part_readers.add(index, part.variables)
    return unit, kind in _BY_FAILURES and bounds.is_tight(structure, bound)


def _add_series(compiler: Compiler, guide: SeriesGuide) -> None:
    model = compiler.model
    members = [(-1, 0)] * len(model.variables)
    for index, (strides, terms) in enumerate(guide.modules):
        form = tuple((at, n if model.initial[at] == model.variables[at].minimum else -n) for at, n in strides)
        first, _ = compiler.append("amounts", [(-1, 0) if t is None else compiler.number(t) for t in terms])
        compiler.append("modules", [(0, 0, 0, 0, compiler.space.register(form), first)])
        compiler.part_readers.add(index, dict(form))
        for at, stride in form:
            members[at] = index, stride
    compiler.append("members", members)


def _add_biasing(compiler: Compiler, scheme: FailureBiasing, kind: int) -> None:
    for present in range(1 << layout.GROUPS):
        shares = {FAILURE: scheme.shares[0], REPAIR: scheme.shares[1]}
        if isinstance(scheme, SelectiveBiasing):
            shares = scheme.group_shares(frozenset(g for g in range(layout.GROUPS) if present >> g & 1))
        compiler.append("amounts", [compiler.number(shares.get(g, NOTHING)) for g in range(layout.GROUPS)])
    system = compiler.model
    if isinstance(system, System) and kind == layout.CLOSEST:
        counts = zip(system.initial, favoured.minimum_counts(system), strict=True)
        compiler.append("costs", [count - needed for count, needed in counts])
    elif isinstance(system, System) and kind == layout.MODULE:
        for module in favoured.modules(system, scheme.name):
            code = compiler.code(compiler.assembler.condition(module.tree))
            compiler.append(
                "modules", [(*code, *compiler.append("lists", system.scope.support(module)), 0, 0)]
            )

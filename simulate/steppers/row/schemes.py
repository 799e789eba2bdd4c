"""A built-in scheme as the row engine runs it. Any other scheme is `Unsupported`."""

from __future__ import annotations

from math import lcm

from asymptotics.algebra.quantities import NOTHING
from asymptotics.models.system import System
from asymptotics.schemes import favoured
from asymptotics.schemes.built_in import BuiltIn, recipe_of
from asymptotics.schemes.recipes import Recipe
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.series import SeriesApproximation
from asymptotics.structure.distance import failure_bound
from asymptotics.structure.repairable import highly_reliable
from simulate import limits
from simulate.program.space import Unsupported
from simulate.steppers.row import bounds, layout
from simulate.steppers.row.compiler import RowCompiler

_CODES: dict[str | None, int] = {
    None: layout.NONE, "damaged": layout.DAMAGED, "closest": layout.CLOSEST, "module": layout.MODULE,
    "nearer": layout.NEARER, "bias": layout.BIAS, "exchanged": layout.EXCHANGED,
    "least order": layout.LEAST_ORDER, "likeliest": layout.LIKELIEST, "one type": layout.ONE_TYPE,
    "series": layout.SERIES,
}  # fmt: skip


def supported(scheme: Scheme) -> Recipe:
    """The engine has room for one look ahead, so a value function must come alone."""
    if (recipe := recipe_of(scheme)) is None:
        raise Unsupported
    if not {recipe.favoured, recipe.shares, recipe.value} <= _CODES.keys():
        raise Unsupported
    if recipe.value and not recipe.is_zero_variance_approximation:
        raise Unsupported
    return recipe


def looks_ahead(recipe: Recipe) -> bool:
    return recipe.by_distance or recipe.favoured == "nearer" or recipe.value not in (None, "series")


def compile_method(compiler: RowCompiler, scheme: Scheme) -> layout.RowProgram:
    recipe, floor = supported(scheme), NOTHING
    if isinstance(scheme, BuiltIn):
        floor = scheme.floor
        if recipe.shares:
            _add_groups(compiler, scheme)
        if isinstance(scheme.approximation, SeriesApproximation):
            _add_series(compiler, scheme.approximation)
    unit, is_tight = _add_bound(compiler, recipe) if looks_ahead(recipe) else (compiler.order_unit, False)
    primitives = *(_CODES[each] for each in (recipe.favoured, recipe.shares, recipe.value)), recipe.balanced
    rest = (
        recipe.by_distance,
        is_tight,
        unit,
        *compiler.number(floor),
        *compiler.check(),
        limits.ROW_WORK,
    )
    compiler.append("method", [(*primitives, *rest)])
    return compiler.program(unit, needs_leads=recipe.value == "likeliest")


def _add_bound(compiler: RowCompiler, recipe: Recipe) -> tuple[int, bool]:
    """The unit of lengths, and whether the bound is the distance itself."""
    by_order = recipe.value in ("least order", "likeliest")
    structure = highly_reliable(compiler.model)
    if structure is None:
        raise Unsupported  # No search is sound, so the scheme lists the states.
    bound = failure_bound(structure, structure.unit_costs(lambda order: order if by_order else 1))
    unit = lcm(compiler.order_unit, *bounds.denominators(bound))
    bounds.in_units(1, unit)
    for index, part in enumerate(bounds.parts_of(bound)):
        compiler.append("parts", [compiler.append("estimates", list(bounds.estimates(part, compiler, unit)))])
        compiler.part_readers.add(index, part.variables)
    return unit, not recipe.value and bounds.is_tight(structure, bound)


def _add_series(compiler: RowCompiler, series: SeriesApproximation) -> None:
    model = compiler.model
    members = [(-1, 0)] * len(model.variables)
    for index, (strides, terms) in enumerate(series.modules):
        form = tuple((at, n if model.initial[at] == model.variables[at].minimum else -n) for at, n in strides)
        first, _ = compiler.append("amounts", [(-1, 0) if t is None else compiler.number(t) for t in terms])
        compiler.append("modules", [(0, 0, 0, 0, compiler.space.register(form), first)])
        compiler.part_readers.add(index, dict(form))
        for at, stride in form:
            members[at] = index, stride
    compiler.append("members", members)


def _add_groups(compiler: RowCompiler, scheme: BuiltIn) -> None:
    groups, criterion = range(layout.GROUPS), scheme.recipe.favoured
    for present in range(1 << layout.GROUPS):
        shares = scheme.shares(frozenset(group for group in groups if present >> group & 1))
        compiler.append("amounts", [compiler.number(shares[group]) for group in groups])
    system = compiler.model
    if isinstance(system, System) and criterion == "closest":
        counts = zip(system.initial, favoured.minimum_counts(system), strict=True)
        compiler.append("costs", [count - needed for count, needed in counts])
    elif isinstance(system, System) and criterion == "module":
        for module in favoured.modules(system, scheme.name):
            code = compiler.code(compiler.assembler.condition(module.tree))
            compiler.append(
                "modules", [(*code, *compiler.append("lists", system.scope.support(module)), 0, 0)]
            )

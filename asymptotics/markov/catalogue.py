"""From a recipe to a scheme: each primitive is bound to the functions of one model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

from asymptotics.algebra.quantities import Quantity
from asymptotics.errors import InapplicableError
from asymptotics.markov.value_functions import Approximation, ValueFunctions
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.favoured import favour_by, system_of
from asymptotics.schemes.recipes import DEFAULT_BIAS, DEFAULT_FOCUS, RECIPES, Recipe
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.series import MODULE_STATES, series_approximation
from asymptotics.structure.distance import is_series


@dataclass(frozen=True)
class Tuning:
    """A scheme reads the settings that its recipe has."""

    bias: Quantity = Quantity.of(DEFAULT_BIAS)  # noqa: RUF009
    focus: Quantity = Quantity.of(DEFAULT_FOCUS)  # noqa: RUF009
    floor: Quantity | None = None


def built_in(
    name: str, functions: ValueFunctions, tuning: Tuning | None = None, recipe: Recipe | None = None
) -> Scheme:
    """The recipe of that name, unless another is given. Raises `InapplicableError` if the model won't do."""
    recipe, tuning, model = recipe or RECIPES[name], tuning or Tuning(), functions.model
    if recipe == Recipe():
        return Crude()
    approximation, has_exact_order = _value_function(name, recipe, functions)
    return BuiltIn(
        name,
        recipe,
        tuning.bias,
        tuning.focus,
        tuning.floor or Quantity.of(recipe.floor),
        model.initial,
        favour_by(recipe.favoured, model, functions.failures_to_go, name) if recipe.favoured else _unused,
        functions.failures_to_go if recipe.by_distance else _unused,
        approximation,
        has_exact_order and recipe.is_zero_variance_approximation,
    )


def _unused(*_: Any, **__: Any) -> NoReturn:
    """In place of a function that the recipe does not need, so that a copy for a worker stays small."""
    raise AssertionError


def _value_function(name: str, recipe: Recipe, functions: ValueFunctions) -> tuple[Approximation, bool]:
    """μ̂, and whether it is known to come from the paths of least order."""
    match recipe.value:
        case None:
            return _unused, False
        case "exact":
            return functions.exact, False
        case "likeliest":
            return functions.likeliest_path, True
        case "leading term":
            return functions.leading_term, True
        case "least order":  # Without a floor the error vanishes, and its order needs exact coefficients.
            return functions.least_order_paths if recipe.floor else functions.exact_least_order_paths, True
        case "one type":
            system, structure = system_of(functions.model, name), functions.space.structure
            approximation = functions.one_type_paths(system)
            approximation(system.initial)  # Refuses most systems that it does not suit before any other work.
            # In series, with rates that ignore the state, the paths of least order fail one type only.
            fixed = not system.scope.support(*(component.failure_rate for component in system.components))
            return approximation, structure is not None and fixed and is_series(structure)
        case "series":
            if (series := series_approximation(functions.model)) is None:
                raise InapplicableError(
                    f"{name} needs a highly reliable model made of modules in series, each one variable or "
                    f"at most {MODULE_STATES} states, that fail independently and that no repair brings "
                    "nearer to failure; use zva-safe"
                )
            return series, True

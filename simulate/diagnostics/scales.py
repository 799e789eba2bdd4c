"""A warning for large models whose constants, not their orders, may decide the answer.

A small model is checked at the user's eps. A large one is known only in the limit, and a scheme that follows
the orders draws a path too seldom by as much as the constants on it are out of line. They multiply
along a path, so no number of replications is known to be enough.
"""

from __future__ import annotations

from fractions import Fraction

from asymptotics.algebra.values import Wide, show
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import Gamma, Measure
from asymptotics.schemes.built_in import recipe_of
from asymptotics.schemes.recipes import Recipe
from asymptotics.schemes.scheme import Scheme
from asymptotics.structure.spread import spread
from simulate.run.warnings import RunWarning

#: A spread up to this is ordinary.
_HARMLESS = 100


def mixed_scales(
    model: MarkovAnalyzer, scheme: Scheme, measure: Measure, eps: Fraction | None
) -> list[RunWarning]:
    recipe = recipe_of(scheme)
    if not model.is_searched or (recipe and recipe.value == "exact"):
        return []
    assert model.space.structure is not None
    found = spread(model.space.structure, eps)
    spreads: dict[str, Wide] = {}
    if not (recipe and _heeds_constants(recipe)):
        spreads["the constants in its failure rates"] = found.failures
    if not (isinstance(measure, Gamma) and recipe and (recipe.value == "series" or recipe == Recipe())):
        spreads["its repair rates"] = found.repairs
    what = max(spreads, key=spreads.__getitem__, default=None)
    if what is None or spreads[what] <= _HARMLESS:
        return []
    message = (
        f"the model is too large to check at this ε, and {what} differ by a factor of "
        f"{show(spreads[what], 2)}, which the proof takes for a constant; the estimate can then be out by "
        "many orders of magnitude however narrow its interval, and more replications do not cure that; do "
        "not rely on it unless `exact` or --method guided agrees"
    )
    return [RunWarning("mixed-scales", message)]


def _heeds_constants(recipe: Recipe) -> bool:
    """Whether it weighs paths by their real probabilities, or ignores the failure rates."""
    is_balanced = recipe.balanced and recipe.shares == "bias"
    return is_balanced or recipe.value in ("series", "one type") or recipe == Recipe()

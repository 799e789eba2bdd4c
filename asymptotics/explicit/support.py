"""Which schemes have a form on arrays. The tests hold each such form to the scheme's own `weights`."""

from __future__ import annotations

from asymptotics.schemes.built_in import recipe_of
from asymptotics.schemes.custom import RuleWeights
from asymptotics.schemes.scheme import Scheme


def has_explicit_form(scheme: Scheme) -> bool:
    if recipe := recipe_of(scheme):
        return recipe.value in (None, "least order", "likeliest", "one type", "series")
    return isinstance(scheme, RuleWeights)

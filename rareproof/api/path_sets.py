"""`path_sets`: the sets Δ_m and Δ_{m,k}, listed up to a bound."""

from __future__ import annotations

from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_number
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.model.compiling import Model, source_of
from rareproof.model.schemes import SchemeLike, study
from rareproof.results.path_sets import PathSets, study_paths

_MOST_PATHS = 100_000


@noting_ignored_options
def path_sets(
    model: Model,
    scheme: SchemeLike,
    *,
    bias: Source | None = None,
    max_order: Source | None = None,
    limit: int = 50,
) -> PathSets:
    """At most `limit` failing paths of order up to `max_order`, likeliest first.

    The default order is high enough to include every path that can break a condition in class H.
    """
    with located(source_of(model)):
        with located("max_order"):
            bound = None if max_order is None else read_number(max_order)
        if not isinstance(limit, int) or not 0 < limit <= _MOST_PATHS:
            raise InputError(f"the limit on paths must be from 1 to {_MOST_PATHS:,}, not {quoted(limit)}")
        return study_paths(model, study(model, scheme, bias), bound, limit)

"""`path_sets`: the sets Δ_m and Δ_{m,k}, listed up to a bound."""

from __future__ import annotations

from fractions import Fraction

from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.conversion import Source
from asymptotics.markov.path_sets import list_paths
from rareproof.formats.numbers import read_number
from rareproof.model import Model
from rareproof.results.path_sets import PathSets
from rareproof.schemes import SchemeLike
from rareproof.study import MarkovStudy, Study, source_of, study

_MOST_PATHS = 100_000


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
        return study_paths(study(model, scheme, bias), bound, limit)


def study_paths(subject: Study, max_order: Fraction | None, limit: int) -> PathSets:
    if not isinstance(subject, MarkovStudy):
        raise InputError("path sets belong to Markov models; a network has cuts, which `check` shows")
    paths, bound, complete = list_paths(subject.analysis, max_order, limit)
    return PathSets(
        subject.model.name, subject.name, Fraction(bound), complete, tuple(paths), subject.model.notes
    )

"""`compare`: every scheme that applies and both kinds of splitting, side by side."""

from __future__ import annotations

from collections.abc import Callable

from asymptotics.errors import located
from asymptotics.expressions.conversion import Source
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.jobs.placement import ClientLike, on_cluster
from rareproof.model.compiling import Model, analyzer_of, chosen_eps, source_of
from rareproof.model.schemes import read_bias
from rareproof.results.compare import CompareResult
from simulate.methods.comparison import compared
from simulate.run.confidence import CONFIDENCE, read_confidence


@noting_ignored_options
def compare(
    model: Model,
    *,
    eps: Source | None = None,
    bias: Source | None = None,
    confidence: Source = CONFIDENCE,
    client: ClientLike = None,
    progress: Callable[[str, float], None] | None = None,
) -> CompareResult:
    """The verdicts on every scheme that applies, its relative error and cost at `eps`, and which to use.

    The short simulations go to the Dask cluster of `client`, a `distributed.Client` or a scheduler's address.
    """
    with on_cluster(client), located(source_of(model)):
        at, level = chosen_eps(model, eps), read_confidence(confidence)
        found = compared(analyzer_of(model), at, read_bias(bias), progress, level)
    return CompareResult(model.name, at, *found[:-1], (*found.notes, *model.notes), level)

"""The method that `estimate` uses when none is given."""

from __future__ import annotations

from fractions import Fraction

import mpmath

from asymptotics.errors import LimitError
from asymptotics.expressions.conversion import Source
from asymptotics.markov.properties import decide
from rareproof.diagnosis import CHEAP_STATES
from rareproof.model import Model
from rareproof.study import MarkovStudy, Study, state_graph, study


def choose(model: Model, eps: Fraction | None, bias: Source | None) -> tuple[Study, str]:
    """A method and the reason for it."""
    if model.kind == "network":
        return study(model, "disjoint-paths"), "it is unbiased, and has crude's variance at a lower cost"
    try:
        state_graph(model, CHEAP_STATES)
    except LimitError:
        return study(
            model, "bfb", bias
        ), "it is unbiased on every model, and this one is too large to compare"
    ranked = []
    for name in ("bfb", "fb", *model._schemes, "crude"):
        subject = study(model, name, bias)
        assert isinstance(subject, MarkovStudy)
        if not subject.is_biased and not mpmath.isinf(subject.variance(eps)):
            lacks = [not decide(subject.analysis, wanted).holds for wanted in ("bre", "bna")]
            ranked.append((lacks, subject.variance(eps) * subject.cost(eps), subject))
    lacks, _, best = min(ranked, key=lambda entry: entry[:2])
    proved = "finite variance" if lacks[0] else "bre" if lacks[1] else "bre and bna"
    return best, f"of the schemes proved to have {proved}, it needs the least work"

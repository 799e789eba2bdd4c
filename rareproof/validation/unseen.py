"""In words, what a sample is too small to see, what that does to a run, and what size would see it."""

from __future__ import annotations

from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide, counted, show
from asymptotics.verdicts import Witness
from rareproof.results.result import percent
from rareproof.validation.drawing import Observation
from rareproof.validation.evidence import DRAWS, near
from rareproof.validation.theory import Theory, Values
from simulate.run.summary import NORMAL_QUANTILE

_AMPLE_DRAWS = 3 * DRAWS
#: Paths that are likelier than this are not what a sample lacks, however small it is.
_RARE = 0.05


def explain(
    theory: Theory, eps: Fraction | None, seen: Observation, what: str, truth: Values, rarity: Wide | None
) -> tuple[str, Witness | None]:
    """`what` rests on outcomes that come about once in `rarity` replications."""
    paths, run = theory.scarcest(eps), f"a run of {counted(seen.samples)} replications"
    witness: Witness | None
    if paths and paths.probability < min(_RARE, Wide(_AMPLE_DRAWS) / seen.samples):
        witness, draws = paths.example, show(seen.samples * paths.probability, 2)
        cause = f"{paths.of} rests on the {witness} and its like, which {run} draws {draws} times on average"
        rarity = max(rarity or 0, 1 / paths.probability)
    else:
        witness = theory.witness("bre", "variance_well_estimated", "bna")
        cause = f"{what} rests on outcomes that {run} seldom draws"
        cause += f" (see the {witness})" if witness else ""
    sentence = (
        f"{cause.replace('the', 'The', 1) if cause.startswith('the') else cause}, so {_effect(seen, truth)}"
    )
    if rarity and seen.samples < _AMPLE_DRAWS * rarity < mpmath.inf:
        needed = Wide(mpmath.nstr(_AMPLE_DRAWS * rarity, 2))
        sentence += f"; a run needs about {counted(needed)} replications"
    return f"{sentence}.", witness


def _effect(seen: Observation, truth: Values) -> str:
    gamma, variance = seen.typical("gamma"), seen.typical("variance") or 0
    if not gamma:
        return "most runs see no failure at all"
    if not near(gamma, truth.gamma):
        effect = f"a typical run reports {percent(gamma / truth.gamma)} of γ"
        width = NORMAL_QUANTILE * mpmath.sqrt(variance / seen.samples)
        if 0 < width < truth.gamma - gamma:
            effect += f" and claims ±{percent(width / gamma)}: a false plateau"
        return effect
    if truth.variance and truth.variance < mpmath.inf and not near(variance, truth.variance):
        return f"a typical run reports {percent(variance / truth.variance)} of the variance"
    return "single runs are erratic"

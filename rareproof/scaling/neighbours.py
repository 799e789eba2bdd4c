"""Whether the verdicts rest on the choice of orders."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice, pairwise

from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.network import NetworkAnalyzer
from asymptotics.errors import RareproofError
from asymptotics.expressions.conversion import Source
from asymptotics.verdicts import Verdict
from rareproof.model.compiling import Model, analyzer_of
from rareproof.model.scaling_record import ScaledRate, span
from rareproof.model.schemes import SchemeLike, study

_PROPERTIES = ("bre", "bna", "breff")
#: Each neighbour is a whole analysis, so only small models get them.
_MOST_NEIGHBOURS, _MOST_STATES, _MOST_LINKS = 4, 1000, 200
#: Rates of one order that are closer than this factor are not tried apart.
_APART = 1.9


def can_try_neighbours(model: Model) -> bool:
    if model._reordered is None:
        return False
    if isinstance(analyzer := analyzer_of(model), NetworkAnalyzer):
        return len(analyzer.compiled.links) <= _MOST_LINKS
    return isinstance(analyzer, MarkovAnalyzer) and analyzer.space.fits(_MOST_STATES)


def neighbouring_verdicts(
    model: Model, scheme: SchemeLike, bias: Source | None = None, own: Mapping[str, Verdict] | None = None
) -> list[str]:
    """A sentence for each nearby choice of orders that changes bre, bna or breff. `own` saves an analysis."""
    if not can_try_neighbours(model):
        return []
    assert model.scaling is not None and model._reordered is not None
    own = own or study(model, scheme, bias).findings.properties
    sentences = []
    for change, orders in islice(_neighbours(model.scaling.rates), _MOST_NEIGHBOURS):
        with suppress(RareproofError):  # A scheme may not apply under other orders.
            other = study(model._reordered(orders), scheme, bias).findings.properties
            differing = [
                f"{name} would {'hold' if other[name].holds else 'fail'}"
                for name in _PROPERTIES
                if name in own and other[name].verdict not in (own[name].verdict, "undecided")
            ]
            if differing:
                sentences.append(f"If {change}, {' and '.join(differing)}.")
    return sentences


def _neighbours(rates: Sequence[ScaledRate]) -> Iterator[tuple[str, list[Fraction]]]:
    """The likeliest alternatives first: a group split at its widest gap, or merged with the one above."""

    def moved(part: Sequence[ScaledRate], order: Fraction) -> tuple[str, list[Fraction]]:
        names = ", ".join(list(dict.fromkeys(rate.names[0] for rate in part))[:3])
        subject = f"{span(part[-1].value, part[0].value)} ({names}{', …' * (len(part) > 3)})"
        members = set(part)
        orders = [order if rate in members else rate.order for rate in rates]
        return f"{subject} had order {order} instead of {part[0].order}", orders

    levels = sorted({rate.order for rate in rates if rate.order})
    groups = [[rate for rate in rates if rate.order == level] for level in levels]
    for upper, lower in pairwise(groups):
        yield moved(lower, max(upper[0].order, lower[0].order - 1))
    for group in groups:
        if group[0].value > _APART * group[-1].value > 0:
            cut = max(range(1, len(group)), key=lambda at: round(group[at - 1].value / group[at].value, 3))
            yield moved(group[cut:], group[0].order + 1)
    if len(groups) > 1:
        yield moved(groups[-1], levels[-1] + 1)

"""A measure within a `budget`: from the whole model if that is small, and else from its likeliest part.

numpy and scipy are imported only on use.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import prod
from typing import TYPE_CHECKING

from asymptotics import budget
from asymptotics.algebra.values import Values, wide
from asymptotics.explicit import limits
from asymptotics.explicit.bounds import Bounds
from asymptotics.explicit.listing import list_whole
from asymptotics.models.rules import Rules
from asymptotics.structure.shape import fewest_states, starts_at_best

if TYPE_CHECKING:
    from asymptotics.explicit.chain import ChainAtEps

#: The relative width of bounds that will do.
_CLOSE = 0.01
#: States times rules that are listed whole for certain, and on trial.
_SURELY_LISTED, _PERHAPS_LISTED = 2_000_000, 1_000_000


def first_close(attempts: Iterable[Bounds]) -> Bounds:
    for found in attempts:
        if found.agree(_CLOSE):
            return found
    raise budget.OverBudgetError


def gamma(model: Rules, eps: Fraction | None) -> Iterator[Bounds]:
    from asymptotics.explicit import measures

    return map(measures.gamma, _chains(model, eps))


def mttf(model: Rules, eps: Fraction | None) -> Iterator[Bounds]:
    from asymptotics.explicit import measures

    return map(measures.mttf, _chains(model, eps) if starts_at_best(model) else _whole(model, eps))


def unavailability(model: Rules, eps: Fraction | None) -> Iterator[Bounds]:
    from asymptotics.explicit import measures

    return map(measures.unavailability, _whole(model, eps, through_failed=True))


def unreliability(model: Rules, eps: Fraction | None, time: Fraction) -> Iterator[Bounds]:
    from asymptotics.explicit import horizon

    for chain in _chains(model, eps):
        if not horizon.is_too_small(chain, wide(time), _CLOSE):
            yield horizon.bounds(chain, wide(time), _CLOSE)


def _is_small(model: Rules) -> bool:
    return prod(high - low + 1.0 for low, high in model.ranges.values()) * len(model.rules) <= _SURELY_LISTED


def _whole(model: Rules, eps: Fraction | None, through_failed: bool = False) -> Iterator[ChainAtEps]:
    if _is_small(model):
        budget.expect_success()
    elif fewest_states(model, through_failed) * len(model.rules) > _PERHAPS_LISTED:
        return
    from asymptotics.explicit.chain import ChainAtEps

    listing = list_whole(model, through_failed)
    budget.expect_success()
    yield ChainAtEps(listing, Values(eps))


def _chains(model: Rules, eps: Fraction | None) -> Iterator[ChainAtEps]:
    if _is_small(model):
        yield from _whole(model, eps)
        return
    from asymptotics.explicit import likeliest
    from asymptotics.explicit.graph import FAILED

    for part in likeliest.parts(model, Values(eps), limits.PART_STATES):
        if not (part.listing.targets < FAILED).any() or part.gamma().agree(10 * _CLOSE):
            budget.expect_success()
        yield part

"""Certain bounds on the value that a run estimates, at a cost that is small beside the run.

A small model is solved. A large one gives bounds from its likeliest part, within a budget of counted work.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import mpmath

from asymptotics import budget
from asymptotics.algebra.values import Values, wide
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import Gamma, Measure, Mttf, Unreliability
from asymptotics.errors import RareproofError
from asymptotics.explicit.bounds import Bounds
from asymptotics.memo import remembered_with_limits
from asymptotics.models.rules import Rules
from asymptotics.statespace.explorer import fully_explored

#: The relative error of a value that comes without bounds.
SOLVE_ERROR = 1e-9
#: States and transitions that are solved in a few hundredths of a second.
_FEW_STATES, _FEW_TRANSITIONS = 150, 2000
#: What a part may cost, in the unit of `budget`, and hold; and the width at which it stops growing.
_WORK, _MOST_STATES, _CLOSE = 1.5e8, 20_000, 0.01


def known_bounds(model: object, measure: Measure, eps: Fraction | None, is_assured: bool) -> Bounds | None:
    """A run that is not assured is worth a solve of a second or two."""
    if not isinstance(model, MarkovAnalyzer):
        return None
    return (None if is_assured else _solved(model, measure, eps)) or _at_little_cost(model, measure, eps)


@remembered_with_limits
def _solved(model: MarkovAnalyzer, measure: Measure, eps: Fraction | None) -> Bounds | None:
    with suppress(RareproofError):  # The run is over, and must not be lost.
        return _of_small_model(model, measure, eps) or model.solve_quickly(measure, eps)
    return None


@remembered_with_limits
def _at_little_cost(model: MarkovAnalyzer, measure: Measure, eps: Fraction | None) -> Bounds | None:
    with suppress(RareproofError):
        return _of_small_model(model, measure, eps) or _of_part(model, measure, eps)
    return None


def _of_small_model(model: MarkovAnalyzer, measure: Measure, eps: Fraction | None) -> Bounds | None:
    listed = fully_explored(
        model.compiled, _FEW_STATES, _FEW_TRANSITIONS, through_failed=measure.scores_down_time
    )
    return None if listed is None else model.solve(measure, eps)


def _of_part(model: MarkovAnalyzer, measure: Measure, eps: Fraction | None) -> Bounds | None:
    if not isinstance(model.compiled, Rules):
        return None
    found: Bounds | None = None
    with suppress(RareproofError, budget.OverBudgetError), budget.limited(_WORK, _WORK):
        for found in _attempts(model.compiled, measure, eps):
            if found.agree(_CLOSE):
                break
    is_idle = found and not found.lower and found.upper >= (1 if measure.is_probability else mpmath.inf)
    return None if is_idle else found


def _attempts(model: Rules, measure: Measure, eps: Fraction | None) -> Iterator[Bounds]:
    """A part says nothing of the unavailability, since the time beyond it may be any."""
    if not isinstance(measure, Gamma | Mttf | Unreliability):
        return
    from asymptotics.explicit import horizon, likeliest, measures  # Imports scipy.
    from asymptotics.explicit.graph import FAILED

    for part in likeliest.parts(model, Values(eps), _MOST_STATES):
        if measure.time is None:
            yield measures.gamma(part) if isinstance(measure, Gamma) else measures.mttf(part)
        elif (part.listing.targets == FAILED).any():
            yield horizon.bounds(part, wide(measure.time), _CLOSE)

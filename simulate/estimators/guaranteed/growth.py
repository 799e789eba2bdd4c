"""How much of a model to explore. The choice counts work, and it cannot make an interval wrong."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from asymptotics import budget
from asymptotics.algebra.values import Values, Wide
from asymptotics.errors import LimitError
from asymptotics.models.markov import MarkovModel
from asymptotics.reduction.symmetry import Lumped
from asymptotics.schemes.scheme import Crude
from simulate.estimators.guaranteed.part import Part, parts
from simulate.estimators.guaranteed.paths import PathSampler
from simulate.estimators.guaranteed.supersolution import (
    Horizon,
    by_horizon,
    failing_within,
    of_cycle,
    unbiased,
)
from simulate.steppers.choice import engine_for
from simulate.steppers.interface import Engine

#: The largest part, and the one that crude Monte Carlo starts in.
PART_STATES, _CRUDE_STATES = 200_000, 256
#: The work of exploring and solving, in the unit of `asymptotics.budget`.
_WORK = 8e9
#: The hits that ±1% takes, at most.
_HITS = 150_000
#: A part is large enough if those take no more steps than this, and this many for each of its transitions.
_STEPS, _STEPS_FOR_TRANSITION = 20_000_000, 200
#: It is also large enough if this share of the paths are hits, for a cycle and for a horizon. A whole model
#: would give 1 and at most 1/e.
_GOOD_SHARE, _GOOD_SHARE_BY_HORIZON = 1 / 4, 1 / 16
#: A pilot with fewer says little of that share.
_FEW_PATHS, _FEW_HITS = 100, 3


class Explored(NamedTuple):
    sampler: PathSampler
    part: Part
    #: Certainly not above the value.
    lower: Wide = Wide(0)


def crude(model: MarkovModel, eps: Fraction | None, horizon: Horizon | None) -> Explored:
    part = next(parts(model, Values(eps), _CRUDE_STATES, horizon is None))
    return Explored(PathSampler(unbiased(part, horizon), horizon, _engine(model, eps, horizon)), part)


def explored(
    model: MarkovModel, eps: Fraction | None, horizon: Horizon | None, most_states: int = PART_STATES
) -> Explored:
    """The first part beyond which exploring costs more than it saves, or the last within the limits."""
    engine, last = _engine(model, eps, horizon), None
    killing = 1 / horizon.time if horizon else 0.0
    with suppress(LimitError, budget.OverBudgetError), budget.limited(_WORK, _WORK):
        for part in parts(model, Values(eps), most_states, horizon is None):
            found, killing = by_horizon(part, horizon, killing) if horizon else (of_cycle(part), 0.0)
            sampler = PathSampler(found if found.bound < 1 else unbiased(part, horizon), horizon, engine)
            last, trial = Explored(sampler, part), sampler.pilot
            if trial.cut or not found.bound or _is_enough(last, horizon):
                break
    if last is None:
        return crude(model, eps, horizon)
    if horizon is None and last.sampler.bound:
        with suppress(LimitError, budget.OverBudgetError), budget.limited(_WORK / 2, _WORK / 2):
            return last._replace(lower=failing_within(last.part))
    return last


def _is_enough(found: Explored, horizon: Horizon | None) -> bool:
    trial = found.sampler.pilot
    if _HITS * trial.steps <= (_STEPS + _STEPS_FOR_TRANSITION * len(found.part.targets)) * trial.hits:
        return True
    if horizon is None and trial.samples < _FEW_PATHS:
        return bool(failing_within(found.part) >= _GOOD_SHARE * found.sampler.bound)
    return trial.hits >= max((_GOOD_SHARE_BY_HORIZON if horizon else _GOOD_SHARE) * trial.samples, _FEW_HITS)


def _engine(model: MarkovModel, eps: Fraction | None, horizon: Horizon | None) -> Callable[[], Engine]:
    """A lumped state is a state of the whole model as well, from which a path can go on in that."""
    whole = model.whole if isinstance(model, Lumped) else model
    return cache(partial(engine_for, whole, Crude(), eps, is_timed=horizon is not None))

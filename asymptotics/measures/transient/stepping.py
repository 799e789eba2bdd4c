"""Uniformization step by step, cut short once the chain has settled.

After k steps from state i, let s(i) be the chance that it is still among the states that can fail, f(i)
the chance that it fails in the next step, and g(i) the chance that it leaves them in that step, either way.
Later values from the initial state are the same nonnegative mixture of these. So the least and greatest of
f/s bound the chance of failing in *every* later step, given survival, and likewise for g/s. Once the bounds
agree, the rest of the horizon is a geometric sum, however long it is.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special
from scipy.sparse import csgraph

from asymptotics import budget
from asymptotics.algebra.values import Wide, wide_expm1, wide_log1p
from asymptotics.measures.transient.rates import TOLERANCE, Rates, widened

#: What one step costs in Python, in multiplications.
_OVERHEAD = 10_000
#: Rounding adds up over the steps.
_MOST_STEPS = 5_000_000


class _OutOfRangeError(Exception):
    """Underflow may have changed the answer."""


def stepped(rates: Rates, time: Wide, work: float) -> Wide | None:
    """None if it takes much more than `work` multiplications, or is beyond the widest float's range."""
    entries, events = len(rates.sources) + rates.size, rates.pace * time
    settling = most_steps = max(100, min(_MOST_STEPS, int(work / (3 * entries + _OVERHEAD))))
    # A step of f alone costs a third as much. If the whole horizon is affordable, settling gets a short try.
    affordable = min(_MOST_STEPS, int(3 * work / (entries + _OVERHEAD)))
    if events + 10 * mpmath.sqrt(events) < affordable:
        settling, most_steps = min(settling, int(events / 16)), affordable
    for kind in (np.float64, np.longdouble):
        try:
            with np.errstate(all="ignore"):
                return _stepped(rates, events, settling, most_steps, kind)
        except _OutOfRangeError:
            continue
    return None


def _stepped(rates: Rates, events: Wide, settling: int, most_steps: int, kind: Any) -> Wide | None:
    floor = widened(np.finfo(kind).tiny) * 1e25
    step, chances = first_step(rates, rates.steps(kind), rates.stays(kind))
    depth = 4 * fewest_steps(rates) + 100  # By then the likeliest ways to fail have usually shown.
    failed = [kind(0)]  # Within each number of steps.
    while len(failed) <= most_steps:
        if len(failed) > settling and chances.ndim == 2:
            chances = chances[:, 1].copy()
        count = 16 + min(len(failed) // 8, int(4 * mpmath.sqrt(events)))
        budget.spend(count * (step.nnz * chances[0].size + _OVERHEAD))
        for _ in range(count):
            failed.append(failed[-1] + (chances[0, 1] if chances.ndim == 2 else chances[0]))
            chances = step @ chances
        steps, so_far = len(failed) - 1, widened(failed[-1])
        if so_far < floor:
            if steps > depth:
                raise _OutOfRangeError
        elif steps > events:
            value = _mixture(np.array(failed), events)
            # Chernoff's bound on the chance of more events than were summed over.
            if mpmath.exp(steps - events) * (events / steps) ** steps <= TOLERANCE * value:
                return value
        # With so many events expected, fewer than `steps` of them are too unlikely to matter.
        elif events >= 4 * steps + 1000 and chances.ndim == 2:
            rest = settled_rest(chances[0, 0], chances, so_far, partial(_log_staying, events, steps))
            if rest is not None:
                return so_far + rest
    return None


def _log_staying(events: Wide, taken: int, leaving: Wide) -> Wide:
    """Through a Poisson number of steps, less those already taken."""
    return -events * leaving - taken * wide_log1p(-leaving)


def first_step(rates: Rates, chances: NDArray[Any], stays: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    """P among the states that can fail, and the columns s, f and g before any step."""
    size = rates.size
    moves = sparse.csr_array((chances, (rates.sources, rates.targets)), shape=(size, size + 2))
    ends = moves[:, size:].toarray()
    step = sparse.csr_array(moves[:, :size] + sparse.diags_array(stays))
    return step, np.column_stack([np.ones_like(stays), ends[:, 0], ends.sum(axis=1)])


def fewest_steps(rates: Rates) -> int:
    edges = np.ones(len(rates.sources)), (rates.sources, rates.targets)
    graph = sparse.csr_matrix(edges, shape=(rates.size + 2,) * 2)
    return int(csgraph.dijkstra(graph, indices=0, unweighted=True)[rates.size])


def _mixture(failed: NDArray[Any], events: Wide) -> Wide:
    """The mean of `failed` over a Poisson number of steps, whose tail beyond its length is negligible.

    k·ln(events) − ln(k!) would lose nine digits at a million events. So each weight is found from its
    neighbour's, outwards from the likeliest, and they are scaled to add up to 1.
    """
    counts, mode = np.arange(1, len(failed)), int(events)
    if mode:
        ratios = -np.log1p((counts - float(events)) / float(events))
    else:  # The number of events may be beyond the range of floats.
        ratios = float(mpmath.log(events)) - np.log(counts)
    logs = np.concatenate([-np.cumsum(ratios[:mode][::-1])[::-1], [0], np.cumsum(ratios[mode:])])
    total = special.logsumexp(logs + np.log(failed).astype(float)) - special.logsumexp(logs)
    return mpmath.exp(float(total))


def settled_rest(
    surviving: Any, chances: NDArray[Any], so_far: Wide, log_staying: Callable[[Wide], Wide]
) -> Wide | None:
    """The chance of failing in the rest of the horizon, if its bounds agree. `chances` has s, f and g.

    `log_staying` gives ln of the chance of never leaving in that time, from that of leaving in one step.
    """
    if widened(surviving) <= TOLERANCE * so_far:
        return Wide(0)
    hazards = chances[:, 1:] / chances[:, :1]
    least, most = hazards.min(axis=0), hazards.max(axis=0)
    if not (least[0] > 0 and most[1] <= 0.5):
        return None

    def total(failing: Any, leaving: Any) -> Wide:
        gone = -wide_expm1(log_staying(widened(leaving)))
        return widened(surviving) * widened(failing) / widened(leaving) * gone

    low, high = total(least[0], most[1]), total(most[0], least[1])
    return (low + high) / 2 if high - low <= 10 * TOLERANCE * (so_far + low) else None

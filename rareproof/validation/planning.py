"""The values of eps and the size of a run, when the user gives none. Both count work, not time."""

from __future__ import annotations

from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError
from rareproof.validation.theory import ExactMoments, Moments, Theory
from simulate import limits
from simulate.estimators.sampling import sampler_of
from simulate.run.runner import Sampler

RUNS = 200

_POINTS = 5
#: Exponents at which a grid may start, in strides.
_STARTS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 30, 50, 100, 300, 1000)
#: Where leading terms are taken to hold, when no exact value can tell.
_PRESUMED_SMALL = Fraction(1, 10**4)
#: Steps or links in one run: as a rule, and at most.
_WORK, _MOST_WORK = 50_000, 400_000
#: A replication longer than this leaves a run too few of them.
_LONG_REPLICATION = _MOST_WORK // 1000
#: How often a run should draw the outcomes that make up its mean and variance: amply, or just.
_DRAWS = (40, 15)


def default_grid(theory: Theory) -> list[Fraction | None]:
    """Five values a stride apart, from where the leading terms begin to hold; and the model's own."""
    own = theory.model.eps
    if not theory.needs_eps:
        return [None]
    start = _start(theory)
    grid: list[Fraction] = []
    for step in range(_POINTS):
        eps = Fraction(1, 10 ** (theory.stride * (start + step)))
        if len(grid) >= 2 and _has_slowed(theory, grid[0], eps):
            break
        if _is_valid(theory, eps):
            grid.append(eps)
    return [*sorted({*grid, own} if own else grid, reverse=True)]


def _start(theory: Theory) -> int:
    valid = []
    for start in _STARTS:
        eps = Fraction(1, 10 ** (theory.stride * start))
        if _is_valid(theory, eps):
            valid.append(start)
            if _is_asymptotic(theory, eps):
                return start
            if len(valid) == 8:
                break
    if not valid:
        sampler_of(theory.subject, Fraction(1, 100))  # It raises the error that names the rate.
        raise InputError("no value of eps was found at which the model is valid; give some with --eps")
    return valid[0]


def _is_valid(theory: Theory, eps: Fraction) -> bool:
    try:
        if theory.exact(eps).gamma is None:
            sampler_of(theory.subject, eps)
    except InputError:
        return False
    return True


def _is_asymptotic(theory: Theory, eps: Fraction) -> bool:
    predicted, exact = theory.predicted(eps), theory.exact(eps)
    if exact.gamma is None:
        return predicted.gamma is None or eps <= _PRESUMED_SMALL**theory.stride
    pairs = (predicted.gamma, exact.gamma), (predicted.variance, exact.variance)
    return all(a is None or b is None or mpmath.isinf(a) or a / 2 <= b <= 2 * a for a, b in pairs)


def _has_slowed(theory: Theory, first: Fraction, eps: Fraction) -> bool:
    before, now = theory.exact(first).cost, theory.exact(eps).cost if _is_valid(theory, eps) else None
    return bool(before and now and now > max(_LONG_REPLICATION, 2 * before))


def default_samples(exact: ExactMoments, predicted: Moments, sampler: Sampler, seed: int) -> int:
    """A fixed amount of work, or more if that lets a run see what makes up its mean and variance."""
    cost = _pilot_cost(sampler, seed) if exact.cost is None else exact.cost
    if not cost:
        return _WORK
    error = (predicted if exact.variance is None else exact).relative_error
    rarities = [error**2] if error else []
    if exact.variance and exact.fourth and mpmath.isfinite(exact.fourth):
        rarities.append(exact.fourth / exact.variance**2)
    needs = [Wide(1000), *(draws * rarity for draws in _DRAWS for rarity in rarities)]
    affordable = [need for need in needs if need * cost <= _MOST_WORK] or [_MOST_WORK / cost]
    samples = str(int(min(max(2, _WORK / cost, *affordable), limits.SAMPLES // 10**6)))
    return int(samples[:2].ljust(len(samples), "0"))


def _pilot_cost(sampler: Sampler, seed: int) -> Wide:
    sampler.prepare()
    tally = sampler.run_block(seed, 0, sampler.block_size(0))
    return Wide(tally.steps) / max(tally.samples, 1)

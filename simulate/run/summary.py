"""From a tally to an estimate, its interval, and the warnings that the sample itself can give."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import log
from typing import TypeAlias

import mpmath

from asymptotics.algebra.values import Wide, counted, show, wide_expm1
from simulate import limits
from simulate.run.confidence import CONFIDENCE, as_percent, for_one_percent, normal_quantile
from simulate.run.tally import Continued, Tally
from simulate.run.warnings import Code, RunWarning

#: From a tally of one sample or more, and a confidence, to the ends of an interval that needs no
#: normal approximation.
IntervalRule: TypeAlias = Callable[[Tally, float], tuple[Wide, Wide]]

FOR_ONE_PERCENT = for_one_percent(CONFIDENCE)
#: Scores that agree to this relative spread differ by rounding alone.
_ROUNDING = 1e-12
_OF_NORMAL_INTERVAL = "few-hits", "equal-scores"


@dataclass(frozen=True, slots=True)
class Run:
    mean: Wide
    #: Of one replication.
    variance: Wide
    interval: tuple[Wide, Wide] | None
    samples: int
    hits: int
    steps: int
    #: Sampling alone.
    seconds: float
    warnings: tuple[RunWarning, ...]

    #: What it takes to merge this run with another.
    tally: Tally = field(repr=False)
    bound: Wide | None = field(repr=False)
    confidence: float = CONFIDENCE


def summarise(
    tally: Tally,
    bound: Wide | None,
    seconds: float,
    endings: Iterable[RunWarning] = (),
    confidence: float = CONFIDENCE,
    rule: IntervalRule | None = None,
) -> Run:
    """`endings` say why the run stopped before it had done what was asked."""
    interval = _interval(tally, bound, confidence, rule)
    warnings = list(_warnings(tally, interval, confidence))
    if rule:
        warnings = [each for each in warnings if each.code not in _OF_NORMAL_INTERVAL]
    return Run(
        mean=tally.mean,
        variance=tally.variance,
        interval=interval,
        samples=tally.samples,
        hits=tally.hits,
        steps=tally.steps,
        seconds=seconds,
        warnings=(*endings, *warnings),
        tally=tally,
        bound=bound,
        confidence=confidence,
    )


def relative_half_width(tally: Tally, confidence: float, rule: IntervalRule | None = None) -> float | None:
    """The half-width over the estimate, once there is one."""
    if not tally.hits or tally.samples < 2:
        return None
    if rule:
        low, high = rule(tally, confidence)
        return float(max(high - tally.mean, tally.mean - low) / tally.mean)
    normal = normal_quantile(confidence) * mpmath.sqrt(tally.variance / tally.samples) / tally.mean
    return float(
        max(normal, _unseen(tally.samples, confidence))
        if tally.latest.may_hide_outcomes or _all_equal(tally)
        else normal
    )


def _unseen(samples: int, confidence: float) -> Wide:
    """With this confidence, an outcome that none of the samples showed is at most this likely."""
    return -wide_expm1(Wide(log(1 - confidence)) / samples)


def _all_equal(tally: Tally) -> bool:
    return tally.hits == tally.samples > 1 and tally.variance <= (_ROUNDING * tally.mean) ** 2


def _interval(
    tally: Tally, bound: Wide | None, confidence: float, rule: IntervalRule | None
) -> tuple[Wide, Wide] | None:
    if tally.cut:  # A cut cycle might have scored anything.
        return None
    if rule and tally.samples:
        return rule(tally, confidence)
    if not tally.hits:
        return (Wide(0), bound * _unseen(tally.samples, confidence)) if bound and tally.samples else None
    relative = relative_half_width(tally, confidence)
    if relative is None:
        return None
    low, high = tally.mean - tally.mean * relative, tally.mean + tally.mean * relative
    return max(low, Wide(0)), high if bound is None else min(high, max(bound, tally.mean))


def _warnings(tally: Tally, interval: tuple[Wide, Wide] | None, confidence: float) -> Iterable[RunWarning]:
    samples = counted(tally.samples)
    if tally.cut:
        yield RunWarning(
            "cycle-limit",
            f"{tally.cut} of {samples} cycles were cut after {limits.CYCLE_STEPS:,} steps and scored 0, so "
            "the estimate is too low by an unknown amount and has no interval; check that "
            "every state can return or fail under this scheme",
        )
    if not tally.hits:
        known = (
            f"the value is below {show(interval[1])} with {as_percent(confidence)} confidence"
            if interval
            else "it has no bound"
        )
        yield RunWarning(
            "no-hits",
            f"none of the {samples} replications reached failure, so 0 is not an estimate: {known}; "
            "use more samples or another method",
        )
    elif tally.hits < limits.FEW_HITS:
        yield RunWarning(
            "few-hits",
            f"only {tally.hits} of the {samples} replications reached failure, too few for the interval "
            "to be trusted; use more samples or another method",
        )
    if isinstance(tally, Continued) and tally.is_contradicted:
        yield RunWarning(
            "means-disagree",
            f"the checkpoint's {counted(tally.earlier.samples)} replications from another release gave "
            f"{show(tally.earlier.mean)}, which the later ones contradict; the estimate rests on the later "
            "ones alone, so hold it against `exact` or another method",
        )
    if _all_equal(tally):
        yield RunWarning(
            "equal-scores",
            f"all {samples} replications gave the same score, so the sample shows no variance; the interval "
            "allows for outcomes too rare to have been drawn, unless they score over twice as much",
        )


def as_probability(run: Run) -> Run:
    """An estimate above 1 becomes 1. Its interval moves with it, so that it cannot shrink to a point."""
    one = Wide(1)
    excess = max(run.mean - one, 0)
    interval = run.interval and (max(run.interval[0] - excess, Wide(0)), min(run.interval[1], one))
    return replace(run, mean=min(run.mean, one), interval=interval)


def reworded(run: Run, messages: Mapping[Code, str]) -> Run:
    warnings = (RunWarning(each.code, messages.get(each.code, each.message)) for each in run.warnings)
    return replace(run, warnings=tuple(warnings))


def without_failures(run: Run) -> Run:
    """Where the model is known not to fail, more samples are no advice."""
    if not any(each.code == "cannot-fail" for each in run.warnings):
        return run
    return reworded(run, {"no-hits": "no replication reached failure, and no number of them would"})

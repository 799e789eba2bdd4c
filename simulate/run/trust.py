"""How far the interval of a run can be trusted, given what is known of its method and of the value.

- guaranteed: a theorem gives the interval, at this sample size.
- refuted: the estimate is further from certain bounds than chance explains. The run loses its interval.
- checked: the method is assured at the user's numbers, or the run agrees with tight bounds; and no warning
  puts the run in doubt.
- unchecked: any other.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

import mpmath

from asymptotics.algebra.values import Wide, show
from asymptotics.analyzer.measures import Measure
from asymptotics.explicit.bounds import LEAST_ACCURACY, Bounds
from simulate import limits
from simulate.run.confidence import normal_quantile
from simulate.run.summary import Run
from simulate.run.warnings import Ending, RunWarning

Trust: TypeAlias = Literal["guaranteed", "checked", "unchecked", "refuted"]

#: Bounds that are this close stand for the value.
TIGHT = 0.05
#: Standard errors from the bounds within which a run agrees with them, and beyond which it is refuted.
_AGREEING, _REFUTING = 3, 4
#: Few hits give no reliable standard error, so they must miss by this factor besides.
_ROUGH = 10
#: With n hits, the standard errors that refute are more by the share `_SETTLING`/n.
_SETTLING = 15
#: With a greater standard error over the estimate, a few scores carry it. Thirty equal ones give 0.18.
_LARGEST_ERROR = 0.2

#: These say how the run went or what it cost, and nothing against its interval.
_HARMLESS = {*get_args(Ending), "no-bre", "not-compiled", "poor-basis"}
#: These say only that the run could not be checked, so tight bounds withdraw them.
_UNCHECKABLE = {"unchecked", "mixed-scales", "not-rare", "times-unchecked", "rough-guide"}
#: These are grounds for suspicion, which tight bounds settle. They stay, as advice on a quicker run.
_SUSPICIONS = {
    "equal-scores", "poor-importance", "indivisible-step", "died-out", "explosion", "pilot-limit",
    "learning-unsettled",
}  # fmt: skip


class Standing(NamedTuple):
    trust: Trust
    #: Why, as a clause.
    reason: str
    bounds: Bounds | None = None
    #: The method's own, as in `Plan`.
    assurance: str | None = None

    @property
    def certain_bounds(self) -> Bounds | None:
        """Those that rest on an estimated numerical error serve to judge a run, but are not passed on."""
        return None if self.bounds and self.bounds.is_estimate else self.bounds


def judged(run: Run, measure: Measure, assurance: str | None, bounds: Bounds | None) -> tuple[Run, Standing]:
    """For a run with the normal interval."""
    if bounds and run.hits and _is_refuted(run, measure, bounds):
        reason = f"the value is {_known(bounds)}"
        message = (
            f"the estimate is {show(run.mean, 6)}, but {reason}. Chance does not explain that, so the run "
            "has no interval; use another method, or `exact`"
        )
        warnings = *run.warnings, RunWarning("refuted", message)
        return replace(run, interval=None, warnings=warnings), Standing("refuted", reason, bounds, assurance)
    grounds, excused = assurance, _HARMLESS
    if bounds and bounds.agree(TIGHT) and _agrees(run, measure, bounds):
        run = replace(run, warnings=tuple(each for each in run.warnings if each.code not in _UNCHECKABLE))
        grounds, excused = f"it agrees with the value, which is {_known(bounds)}", _HARMLESS | _SUSPICIONS
    if doubts := [each.code for each in run.warnings if each.code not in excused]:
        doubt = f"it is put in doubt by {', '.join(dict.fromkeys(doubts))}"
    elif not (run.interval and run.hits) or _relative_error(run) > _LARGEST_ERROR:
        doubt = "too few replications carry the estimate; use more samples or another method"
    elif grounds:
        return run, Standing("checked", grounds, bounds, assurance)
    elif bounds and _is_outside(run, measure, bounds, _AGREEING):
        doubt = f"it is suspiciously far from the value, which is {_known(bounds)}"
    else:
        doubt = "its variance is not known to be finite here, and no close bounds on the value were found"
    return run, Standing("unchecked", doubt, bounds, assurance)


def closest_of(found: Iterable[Bounds | None]) -> Bounds | None:
    """Of several on one value. Two solves may differ in their last digits."""
    if not (known := [each for each in found if each]):
        return None
    lower, upper = sorted((max(each.lower for each in known), min(each.upper for each in known)))
    return Bounds(lower, upper, is_estimate=any(each.is_estimate for each in known))


def is_in_doubt(run: Run) -> bool:
    return any(each.code not in _HARMLESS for each in run.warnings)


def _is_refuted(run: Run, measure: Measure, bounds: Bounds) -> bool:
    if run.hits < limits.FEW_HITS:
        bounds = Bounds(bounds.lower / _ROUGH, bounds.upper * _ROUGH)
    # An interval at a very high confidence reaches further, and a standard error settles only with many hits.
    errors = max(_REFUTING, normal_quantile(run.confidence))
    return _is_outside(run, measure, bounds, errors * (1 + _SETTLING / max(run.hits, limits.FEW_HITS)))


def _agrees(run: Run, measure: Measure, bounds: Bounds) -> bool:
    is_sharp = run.interval and run.hits >= limits.FEW_HITS and _relative_error(run) <= _LARGEST_ERROR
    return bool(is_sharp) and not _is_outside(run, measure, bounds, _AGREEING)


def _is_outside(run: Run, measure: Measure, bounds: Bounds, errors: float) -> bool:
    """A skewed sample that is low also shows too small an error, so upwards it counts in logarithms.

    A mean time to failure has the rare scores below the line, so there it is the other way round.
    """
    reach = errors * _relative_error(run) + LEAST_ACCURACY
    down, up = max(1 - reach, Wide(0)), mpmath.exp(reach)
    if measure.form == "time/score":
        down, up = 1 / up, 1 / down if down else mpmath.inf
    return bool(run.mean * up < bounds.lower or run.mean * down > bounds.upper)


def _relative_error(run: Run) -> Wide:
    """The interval may be wider than the variance says, as for equal scores or a few repetitions."""
    if run.samples < 2:
        return Wide(1)
    low, high = run.interval or (run.mean, run.mean)
    implied = max(high - run.mean, run.mean - low) / normal_quantile(run.confidence)
    return max(mpmath.sqrt(run.variance / run.samples), implied) / run.mean


def _known(bounds: Bounds) -> str:
    if bounds.is_estimate:
        return f"about {show(bounds.middle, 6)} by a numerical solve"
    if bounds.agree(LEAST_ACCURACY):
        return f"{show(bounds.middle, 6)} by an exact solve"
    if mpmath.isinf(bounds.upper):
        return f"certainly at least {show(bounds.lower, 6)}"
    return f"certainly between {show(bounds.lower, 6)} and {show(bounds.upper, 6)}"

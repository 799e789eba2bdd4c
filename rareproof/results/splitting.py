"""The result of `estimate` by splitting or RESTART."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from asymptotics.algebra.values import Wide, counted, show
from rareproof.results import layout
from rareproof.results.estimate import EstimateResult
from rareproof.results.result import log10
from simulate.methods.splitting.details import SplittingDetails

if TYPE_CHECKING:
    from simulate.estimators.splitting.findings import Level

#: A longer table is printed without its middle.
_MOST_ROWS = 24


@dataclass(frozen=True)
class TailPoint:
    importance: float
    #: For the unavailability, the share of time at or above the importance. Otherwise the chance of reaching
    #: it, by the end of the cycle or the time, and no later than failure.
    probability: float
    log10: float
    #: The half-width over the probability, at the result's confidence.
    rel_error: float | None


@dataclass(frozen=True)
class Work:
    """In steps of the model or simulator."""

    #: Of the trajectories that are not copies; under fixed effort, of those below the first threshold.
    main: int
    retrials: int
    pilot: int


@dataclass(frozen=True, repr=False, kw_only=True)
class SplittingResult(EstimateResult):
    """A sample is a trajectory from the start, with all its copies. `hits` counts repetitions."""

    variant: str
    importance: str
    #: Independent groups of about `effort` samples each. The interval comes from the spread between them.
    repetitions: int = 0
    effort: int
    levels: tuple[Level, ...] = ()
    tail: tuple[TailPoint, ...] = ()
    work: Work
    #: Crude simulation's variance times steps, over this run's; and 4/(P·e²·(ln P)²).
    log10_gain: float | None = None
    log10_theoretical_gain: float | None = None

    def _run_rows(self) -> list[list[str]]:
        work = self.work
        rows = [
            ["importance", self.importance],
            [
                "replications",
                f"{counted(self.samples)} from the start, in {counted(self.repetitions)} independent "
                f"repetitions, of which {counted(self.hits)} reached failure",
            ],
            [
                "steps",
                f"{counted(work.main)} on main trajectories, {counted(work.retrials)} on retrials, "
                f"{counted(work.pilot)} in the pilot",
            ],
        ]
        if self.variant != self.method:
            rows.insert(0, ["variant", self.variant])
        if self.log10_gain is not None:
            theory = self.log10_theoretical_gain
            beside = "" if theory is None else f"; about {_power(theory)} in theory"
            rows.append(["gain over crude", f"{_power(self.log10_gain)} measured{beside}"])
        return rows

    def _closing(self) -> str:
        steps = max(1, self.work.main + self.work.retrials)
        rows = [
            [
                str(number),
                "start" if level.threshold is None else f"{level.threshold:g}",
                layout.number(level.probability),
                layout.number(level.retrials),
                counted(level.trajectories),
                f"{level.steps / steps:.1%}",
                "-" if level.variance_share is None else f"{level.variance_share:.1%}",
            ]
            for number, level in enumerate(self.levels)
        ]
        if len(rows) > _MOST_ROWS:
            rows = [*rows[: _MOST_ROWS // 2], ["…"] + [""] * 6, *rows[-_MOST_ROWS // 2 :]]
        heading = ["level", "importance", "P(next)", "retrials", "trajectories", "of work", "of variance"]
        return layout.columns([heading, *rows]) if rows else ""


def splitting_fields(details: SplittingDetails) -> dict[str, Any]:
    shared = {
        name: getattr(details, name) for name in ("variant", "importance", "effort", "repetitions", "hits")
    }
    return shared | {
        "levels": tuple(details.levels),
        "tail": tuple(TailPoint(at, float(p), log10(p) or 0.0, error) for at, p, error in details.tail),
        "work": Work(details.main_steps, details.retrial_steps, details.pilot_steps),
        "log10_gain": log10(details.gain or Wide(0)),
        "log10_theoretical_gain": log10(details.theoretical_gain or Wide(0)),
    }


def _power(logarithm: float) -> str:
    return show(Wide(10) ** logarithm, 3)

"""What a run shows besides its estimate: each level's part, the tail, and the gain over crude simulation."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import mpmath

from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Form
from simulate.estimators.splitting import trajectory
from simulate.estimators.splitting.design import Design
from simulate.estimators.splitting.sums import PATH, SCORE, SQUARE, Sums


@dataclass(frozen=True)
class Level:
    #: The importance at which it begins. None for the lowest, where trajectories start.
    threshold: float | None
    #: Of reaching the next level, given this one; from the top, of failure. None where it was not measured.
    probability: float | None
    #: Trials that one arrival becomes, on average. None under fixed effort.
    retrials: float | None
    #: Over the whole run.
    trajectories: int
    steps: int
    #: Estimated, so a level that adds almost nothing can come out a little below 0.
    variance_share: float | None


def levels(design: Design, sums: Sums, form: Form) -> list[Level]:
    shares, thresholds = _variance_shares(sums), [None, *design.survey.thresholds]
    return [
        Level(
            threshold,
            probability,
            float(design.levels.factors[level]) if level and design.settings.is_tree else None,
            int(sums.counts[level, trajectory.STARTED]),
            int(sums.counts[level, trajectory.STEPS]),
            shares[level],
        )
        for level, (threshold, probability) in enumerate(zip(thresholds, _chances(sums, form), strict=True))
    ]


def _chances(sums: Sums, form: Form) -> list[float | None]:
    top = len(sums.counts) - 1
    reached = [Wide(1), *(sums.mean(sums.column("arrived", level)) for level in range(1, top + 1))]
    reached.append(sums.mean(sums.column("score", top)))
    chances = [min(1.0, float(above / own)) if own else None for own, above in pairwise(reached)]
    return [*chances[:-1], None] if form == "score/time" else chances


def _variance_shares(sums: Sums) -> list[float | None]:
    """What is known after level k is the score below it, and the arrivals at it times their mean worth.

    A level's share is the covariance with the final score of the change that it makes in that. They add to 1.
    """
    count, variance = len(sums.counts), sums.covariance(SCORE, SCORE)
    if variance <= 0:
        return [None] * count
    known, below, rest = [0.0], 0.0, 1.0
    for level in range(1, count):
        scored = sums.column("score", level - 1)
        part = float(sums.mean(scored) / sums.mean(SCORE))
        below, rest = below + part * sums.covariance(scored, SCORE), rest - part
        known.append(below + rest * sums.covariance(sums.column("arrived", level), SCORE))
    return [(after - before) / variance for before, after in pairwise([*known, variance])]


def excess_variance(sums: Sums, form: Form) -> float:
    """The measured variance over what it would be if all arrivals at a level had the same prospects."""
    passed = sums.counts[:, trajectory.PASSED]
    ideal = sum(max(1 - (p or 0), 0.5) / n for p, n in zip(_chances(sums, form), passed, strict=True) if n)
    return sums.covariance(SCORE, SCORE) / (ideal * sums.samples) if ideal else 0.0


def tail(design: Design, sums: Sums, form: Form) -> list[tuple[float, Wide, float]]:
    """For each importance that was reached: its probability, and the relative variance of one sample.

    That is the share of time at or above it if paths score time, and otherwise the chance of reaching it.
    """
    own: Form = "score/time" if form == "score/time" else "score"
    found = (
        (point, *sums.estimate(sums.column("tail", index), own))
        for index, point in enumerate(design.levels.points.tolist())
    )
    return [each for each in found if each[1]]


def measured_gain(sums: Sums) -> Wide | None:
    """Variance times steps for crude simulation, over the same here.

    The weighted trials estimate any mean over unsplit paths, so they give crude's variance and length too.
    """
    score, variance = sums.mean(SCORE), sums.covariance(SCORE, SCORE)
    if variance <= 0:
        return None
    crude = (sums.mean(SQUARE) / score**2 - 1) * sums.mean(PATH)
    return (
        crude / (variance * int(sums.counts[:, trajectory.STEPS].sum()) / sums.samples) if crude > 0 else None
    )


def theoretical_gain(probability: Wide) -> Wide | None:
    """4/(P·e²·(ln P)²), RESTART's at its best settings (Villén-Altamirano 1994). It is not a bound."""
    if not 0 < probability < mpmath.exp(-2):
        return None
    return 4 / (probability * mpmath.e**2 * mpmath.log(probability) ** 2)

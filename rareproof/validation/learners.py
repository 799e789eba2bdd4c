"""`validate` for a method that learns: the sweep over eps, the condition on cycles, and the conclusion."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import cast

from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.errors import InputError, LimitError
from asymptotics.markov.hypotheses import likely_cycle
from asymptotics.verdicts import Verdict, Witness, fails, holds, undecided
from rareproof.model.compiling import Model, analyzer_of
from rareproof.model.schemes import study
from rareproof.results.validate_learning import (
    CLAIMS,
    Evidence,
    LearningPoint,
    LearningValidationResult,
    Support,
    figure,
)
from rareproof.validation.boundedness import observed
from rareproof.validation.observation import Meter
from rareproof.validation.planning import default_grid
from rareproof.validation.repetitions import Repetitions
from rareproof.validation.theory import Theory
from simulate.methods.learning import Learner
from simulate.run.runner import Progress

#: Repetitions at each eps, on a small model and on a large one.
_RUNS, _LARGE_RUNS = 50, 10
#: Replications from which a large model's RE is estimated.
_SAMPLES = 10_000
#: Steps of learning at one eps beyond which the default grid stops, if they are growing fast.
_POINT_STEPS = 1_000_000_000
_FORMS = ("in_expectation", "weak", "strong")


def validate_learner(
    model: Model,
    learner: Learner,
    grid: Sequence[Fraction | None] | None,
    samples: int | None,
    runs: int | None,
    seed: int,
    threads: int,
    progress: Callable[[Progress], None] | None,
    confidence: float,
) -> LearningValidationResult:
    """After Ctrl-C, the result has the values of eps that were finished."""
    cycles = _cycles(model)
    values = grid or default_grid(Theory(model, study(model, {"base": "bfb"})))
    plans = [Repetitions(model, learner, eps, samples or _SAMPLES, threads) for eps in values]
    is_exact = plans[0].is_exact
    count = runs or (_RUNS if is_exact else _LARGE_RUNS)
    meter = Meter(progress, count * len(plans))
    points: list[LearningPoint] = []
    notes = []
    try:
        for plan in plans:
            if grid is None and _is_too_slow(plans[: len(points)]):
                notes.append(
                    "Smaller values of ε were left out, since learning gets slow. Ask for them with --eps."
                )
                break
            points.append(plan.point(count, seed, meter))
    except KeyboardInterrupt:
        if not points:
            raise
        notes.append(f"The sweep was interrupted after {len(points)} of its {len(plans)} values of ε.")
    notes += _notes(plans, meter.done)
    evidence = observed(points, confidence)
    outcome, summary = _conclusion(evidence, cycles, points[-1])
    return LearningValidationResult(
        model.name,
        learner.name,
        outcome,
        summary,
        cycles,
        evidence,
        is_exact,
        tuple(points),
        count,
        seed,
        tuple(notes),
        confidence,
    )


def _notes(plans: Sequence[Repetitions], done: int) -> Iterator[str]:
    if unsettled := sum(plan.unsettled for plan in plans):
        yield f"Learning reached a limit before it settled in {unsettled:,} of the {done:,} repetitions."
    if not plans[0].is_exact:
        yield (
            "The model is too large for exact values. A sample can miss the runs that carry the variance, so "
            "each RE may be too low; one without a failure counts as infinite."
        )


def _is_too_slow(done: Sequence[Repetitions]) -> bool:
    """Whether the next point would take too many steps, if they go on growing as they have."""
    return len(done) >= 2 and done[-1].steps ** 2 > done[-2].steps * max(_POINT_STEPS, 2 * done[-1].steps)


def _cycles(model: Model) -> Verdict:
    space = cast(MarkovAnalyzer, analyzer_of(model)).space
    if space.structure:
        return holds("The rules show that failures are rare and that repairs are not.")
    try:
        graph = space.graph()
    except LimitError:
        return undecided("The model is too large to list, and its rules do not settle it.")
    if not graph.live:
        raise InputError("the model cannot fail, so there is nothing to learn")
    cycle = likely_cycle(graph)
    if cycle is None:
        return holds("So bounded ratios would imply the weak form.")
    witness = Witness(cycle=graph.labels(cycle))
    return fails(f"The {witness} has order 0, so bounded ratios would not be enough.", witness)


def _conclusion(
    evidence: Mapping[str, Evidence], cycles: Verdict, last: LearningPoint
) -> tuple[Support, str]:
    """The ratios are only part of a sufficient condition, so they reject nothing."""
    for name, each in evidence.items():
        if name != "ratios" and each.outcome == "rejected":
            against = f"The evidence is against the claim that {_claim(name)}."
            return "rejected", f"{against} {each.reason} Learn from more samples or in more rounds."
    for name in _FORMS:
        if (each := evidence[name]).outcome == "undecided":
            return "undecided", f"The evidence does not settle whether {_claim(name)}. {each.reason}"
    is_explained = cycles.holds and "ratios" in evidence and evidence["ratios"].outcome == "supported"
    return "supported", (
        "The evidence is for probabilistic bounded relative error in all three forms"
        f"{', and for the sufficient condition' if is_explained else ''}. At the smallest ε, nine in ten "
        f"learned schemes have a relative error of at most {figure(last.relative_error.upper)}."
    )


def _claim(name: str) -> str:
    return "the supremum of RE over ε is bounded in probability" if name == "strong" else CLAIMS[name]

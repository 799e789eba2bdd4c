"""A validation from end to end: plan, draw, judge each eps, judge the limit, conclude."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import hypot, log
from statistics import fmean

from asymptotics.algebra.values import wide
from rareproof.results.result import log10
from rareproof.results.validate import QUANTITIES, Comparison, Coverage, Point, Slope, ValidationResult, Value
from rareproof.validation import bounds, convergence
from rareproof.validation.conclusion import conclude
from rareproof.validation.fit import TESTS, Fit
from rareproof.validation.judging import Judgement, judge
from rareproof.validation.observation import Meter, Observation, draw
from rareproof.validation.planning import default_samples
from rareproof.validation.theory import Theory
from simulate.estimators.sampling import sampler_of
from simulate.run.runner import Progress
from simulate.run.streams import derived_seed

#: The chance, over all points and tests together, that right values and a right simulator are contradicted.
RISK = 1e-9


class Sweep:
    def __init__(
        self,
        theory: Theory,
        grid: Sequence[Fraction | None],
        samples: int | None,
        runs: int,
        seed: int,
        threads: int | None,
        progress: Callable[[Progress], None] | None,
        confidence: float,
    ) -> None:
        self.theory, self.grid, self.confidence = theory, grid, confidence
        self.samples, self.runs, self.seed, self.threads = samples, runs, seed, threads
        self._meter = Meter(progress, runs * len(grid))
        self.risk = RISK / (TESTS * (len(grid) + 1))
        self._observations = 0

    def result(self) -> ValidationResult:
        theory, subject = self.theory, self.theory.subject
        for eps in self.grid:
            theory.exact(eps)  # An eps at which a rate is not valid is refused before any run.
        points = tuple(self._point(eps) for eps in self.grid)
        conclusion = conclude(theory, points, self._in_the_limit(points))
        names = [name for name in QUANTITIES if len(points) > 1 and getattr(points[0], name)]
        notes = theory.findings.notes
        if theory.obstacle and theory.obstacle not in conclusion.reason:
            notes += (f"Some exact values are missing: {theory.obstacle}.",)
        return ValidationResult(
            model=theory.model.name,
            scheme=subject.name,
            bias=subject.bias,
            outcome=conclusion.outcome,
            summary=conclusion.reason,
            points=points,
            slopes={name: _fitted(points, name, theory.orders.get(name)) for name in names},
            runs=self.runs,
            seed=self.seed,
            notes=notes,
            confidence=self.confidence,
        )

    def _observe(self, eps: Fraction | None) -> Observation:
        theory = self.theory
        sampler, seed = sampler_of(theory.subject, eps), derived_seed(self.seed, self._observations)
        self._observations += 1
        samples = self.samples or default_samples(theory.exact(eps), theory.predicted(eps), sampler, seed)
        return draw(sampler, samples, self.runs, seed, self.threads, self._meter, self.confidence)

    def _point(self, eps: Fraction | None) -> Point:
        theory, seen = self.theory, self._observe(eps)
        fit = Fit(seen, theory.exact(eps), self.risk)
        judgement, predicted = judge(theory, eps, fit), theory.predicted(eps)

        def compared(name: str) -> Comparison:
            return Comparison(
                predicted=Value.of(getattr(predicted, name)),
                exact=Value.of(getattr(fit.exact, name)),
                observed=Value.of(getattr(seen.values, name)),
                uncertainty=seen.uncertainty(name, self.confidence),
                typical=Value.of(seen.typical(name)),
            )

        return Point(
            eps=eps,
            log10_eps=None if eps is None else log10(wide(eps)),
            outcome=judgement.outcome,
            reason=judgement.reason,
            witness=judgement.witness,
            samples=seen.samples,
            hits=seen.total.hits,
            gamma=compared("gamma"),
            variance=compared("variance"),
            relative_error=compared("relative_error"),
            efficiency=compared("efficiency") if theory.counts_work else None,
            coverage=self._coverage(fit) if fit.exact.gamma else None,
        )

    def _coverage(self, fit: Fit) -> Coverage:
        covering, runs = fit.covering, len(fit.seen.runs)
        return Coverage(
            predicted=self.confidence if self.theory.verdict("bna").holds else None,
            guaranteed=fit.least_coverage,
            observed=covering / runs,
            interval=bounds.share_interval(covering, runs, self.confidence),
        )

    def _in_the_limit(self, points: Sequence[Point]) -> list[Judgement]:
        theory, last = self.theory, points[-1]
        if last.gamma.exact:
            return list(convergence.against_exact_values(theory, self.grid))
        # Only then do runs at a far smaller eps cost no more, and tell as much.
        affordable = theory.verdict("breff").holds and last.gamma.predicted and last.variance.predicted
        if affordable and last.eps is not None:
            return [convergence.against_simulation(theory, self._observe, self.risk)]
        return []


def _fitted(points: Sequence[Point], name: str, order: Fraction | None) -> Slope:
    """Through the points at which the quantity was observed; with fewer than two, through all of them.

    A slope describes the sweep and decides nothing, since a grid need not be asymptotic.
    """
    rows: list[tuple[float, Comparison]] = [
        (point.log10_eps, getattr(point, name)) for point in points if point.log10_eps is not None
    ]
    seen = [(x, each) for x, each in rows if each.uncertainty is not None]
    used = seen if len(seen) >= 2 else rows
    centre = fmean(x for x, _ in used)
    squares = sum((x - centre) ** 2 for x, _ in used)
    if not squares:
        return Slope(order, None, None, None)
    weights = [(x - centre) / squares for x, _ in used]

    def slope(column: str) -> float | None:
        logs = [getattr(getattr(each, column), "log10", None) for _, each in used]
        return None if None in logs else sum(w * (y or 0.0) for w, y in zip(weights, logs, strict=True))

    if len(seen) < 2:
        return Slope(order, slope("exact"), None, None)
    errors = (w * (each.uncertainty or 0.0) / log(10) for w, (_, each) in zip(weights, seen, strict=True))
    return Slope(order, slope("exact"), slope("observed"), hypot(*errors))

"""The validation sweep as a section: simulation beside the proof, never part of it."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.values import counted, show, wide
from rareproof.plots.validation import validation_figure
from rareproof.reporting.document import Block, Figure, Items, Math, Paragraph, Subheading, Table, Text
from rareproof.reporting.notation import mark
from rareproof.results.result import percent
from rareproof.results.validate import QUANTITIES, Comparison, Point, ValidationResult

_EPS = Math(r"\varepsilon")


def outcome(sweep: ValidationResult) -> Text:
    return [mark(sweep.outcome.replace("-", " ")), ". ", sweep.summary]


def simulation(sweep: ValidationResult) -> Iterator[Block]:
    yield Paragraph(["Outcome: ", outcome(sweep)])
    yield Paragraph(
        f"Each row is {counted(sweep.runs)} independent runs, from seed {sweep.seed}. "
        "This is evidence beside the proof; no verdict rests on it."
    )
    header: list[Text] = [_EPS, "outcome", "replications a run", "95% intervals that hold γ"]
    yield Table(header, [_overview(point) for point in sweep.points])
    doubts: dict[str, list[str]] = {}
    for point in sweep.points:
        if point.outcome != "confirmed" and point.eps is not None:
            doubts.setdefault(point.reason, []).append(_eps(point))
    if doubts:
        yield Items([f"At ε = {', '.join(places)}: {reason}" for reason, places in doubts.items()])
    yield from map(Paragraph, sweep.notes)
    if sweep.points:
        caption = "What the orders predict, the exact values and what the simulation observed, against ε."
        drawing = validation_figure(sweep)
        drawing.suptitle("")  # The report has a title of its own.
        yield Figure("validation", drawing, "Plots of the validation sweep", caption)
    for name, words in QUANTITIES.items():
        found = [(point, getattr(point, name)) for point in sweep.points]
        rows = [_row(p, c) for p, c in found if c and (c.predicted or c.exact or c.observed)]
        if rows:
            yield Subheading(f"The {'probability ' if name == 'gamma' else ''}{words}")
            yield Table([_EPS, "leading term", "exact", "observed in all runs", "typical run"], rows)
    yield from _slopes(sweep)


def _overview(point: Point) -> list[Text]:
    covered = percent(point.coverage.observed) if point.coverage else "–"
    return [_eps(point), mark(point.outcome.replace("-", " ")), counted(point.samples), covered]


def _row(point: Point, found: Comparison) -> list[Text]:
    observed = _cell(found.observed) + (f" ± {percent(found.uncertainty)}" if found.uncertainty else "")
    return [_eps(point), _cell(found.predicted), _cell(found.exact), observed, _cell(found.typical)]


def _slopes(sweep: ValidationResult) -> Iterator[Block]:
    rows = [
        [
            QUANTITIES[name],
            _cell(slope.predicted),
            _cell(slope.exact, "z.3f"),
            _cell(slope.observed, "z.3f") + (f" ± {slope.uncertainty:.3f}" if slope.uncertainty else ""),
        ]
        for name, slope in sweep.slopes.items()
    ]
    if rows:
        yield Subheading("Slopes on log-log axes")
        yield Table(["quantity", "proved order", "exact slope", "observed slope"], rows)


def _eps(point: Point) -> str:
    return "–" if point.eps is None else show(wide(point.eps))


def _cell(value: object, style: str = "") -> str:
    return "–" if value is None else format(value, style)

"""The validation sweep as a section: simulation beside the proof, never part of it."""

from __future__ import annotations

from collections.abc import Iterator

from asymptotics.algebra.values import counted
from rareproof.plots.validation import validation_figure
from rareproof.reporting.document import Block, Figure, Items, Math, Paragraph, Subheading, Table, Text
from rareproof.reporting.notation import mark
from rareproof.results import validate as tables
from rareproof.results.result import percent
from rareproof.results.validate import QUANTITIES, ValidationResult, cell, in_words

_EPS = Math(r"\varepsilon")


def outcome(sweep: ValidationResult) -> Text:
    return [mark(in_words(sweep.outcome)), ". ", sweep.summary]


def simulation(sweep: ValidationResult) -> Iterator[Block]:
    yield Paragraph(["Outcome: ", outcome(sweep)])
    yield Paragraph(
        f"Each row is {counted(sweep.runs)} independent runs, from seed {sweep.seed}. "
        "This is evidence beside the proof; no verdict rests on it."
    )
    rows = map(tables.overview_row, sweep.points)
    yield Table(
        [_EPS, *tables.overview_headings(sweep)], [[eps, mark(word), *rest] for eps, word, *rest in rows]
    )
    if reasons := tables.doubts(point for point in sweep.points if point.eps is not None):
        yield Items([f"At {reason}" for reason in reasons])
    yield from map(Paragraph, sweep.notes)
    if sweep.points:
        caption = "What the orders predict, the exact values and what the simulation observed, against ε."
        drawing = validation_figure(sweep)
        drawing.suptitle("")  # The report has a title of its own.
        yield Figure("validation", drawing, "Plots of the validation sweep", caption)
    for name, words in QUANTITIES.items():
        if compared := tables.comparison_rows(sweep.points, name, percent):
            yield Subheading(f"The {'probability ' if name == 'gamma' else ''}{words}")
            yield Table([_EPS, "leading term", "exact", "observed in all runs", "typical run"], compared)
    yield from _slopes(sweep)


def _slopes(sweep: ValidationResult) -> Iterator[Block]:
    rows = [
        [
            QUANTITIES[name],
            cell(slope.predicted),
            cell(slope.exact, "z.3f"),
            cell(slope.observed, "z.3f") + (f" ± {slope.uncertainty:.3f}" if slope.uncertainty else ""),
        ]
        for name, slope in sweep.slopes.items()
    ]
    if rows:
        yield Subheading("Slopes on log-log axes")
        yield Table(["quantity", "proved order", "exact slope", "observed slope"], rows)

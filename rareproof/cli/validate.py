from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import rareproof
from rareproof.cli.options import (
    Basis,
    Bias,
    Floor,
    Json,
    LearningSamples,
    Rounds,
    Scheduler,
    Scheme,
    Seed,
    Threads,
    comma_separated,
)
from rareproof.cli.output import check_plot, emit, show_run

Grid = Annotated[
    str | None,
    Option("--eps", metavar="E1,E2,...", help="The values of eps. Default: five small ones, and the file's."),
]
Samples = Annotated[
    str | None, Option("--samples", metavar="N", help="Replications in a run. Default: set by their cost.")
]
Runs = Annotated[
    str | None, Option("--runs", metavar="R", help="Runs at each eps. Default: 200, or 50 of a learner.")
]
Plot = Annotated[Path | None, Option("--plot", metavar="FILE", help="Draw the sweep: .png, .svg or .pdf.")]


def validate(
    model: rareproof.Model,
    scheme: Scheme,
    eps: Grid = None,
    bias: Bias = None,
    samples: Samples = None,
    runs: Runs = None,
    rounds: Rounds = None,
    learning_samples: LearningSamples = None,
    basis: Basis = None,
    floor: Floor = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Simulate across eps and compare with the predictions. Exit 1 if they are contradicted.

    With ce, vm, amc or asa, repeat the learning at each eps. Exit 1 if the learner is rejected.
    """
    check_plot(plot)
    result = rareproof.validate(
        model,
        scheme,
        eps=None if eps is None else comma_separated(eps),
        bias=bias,
        samples=samples,
        runs=runs,
        rounds=rounds,
        learning_samples=learning_samples,
        basis=basis or None,
        floor=floor,
        rng=seed,
        threads=threads,
        client=scheduler,
        progress=show_run,
    )
    if plot is not None:
        rareproof.plot(result, plot)
    emit(result, as_json)
    if result.outcome in ("contradicted", "rejected"):
        raise Exit(1)

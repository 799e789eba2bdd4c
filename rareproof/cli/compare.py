from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import rareproof
from rareproof.cli.options import Bias, Eps, Json, Scheduler
from rareproof.cli.output import check_plot, emit
from rareproof.cli.waiting import show_progress

Plot = Annotated[Path | None, Option("--plot", metavar="FILE", help="Draw the table as .png, .svg or .pdf.")]


def compare(
    model: rareproof.Model,
    eps: Eps = None,
    bias: Bias = None,
    plot: Plot = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Set every scheme side by side, and recommend one."""
    check_plot(plot)
    result = rareproof.compare(
        model,
        eps=eps,
        bias=bias,
        client=scheduler,
        progress=lambda name, done: show_progress(f"comparing {name}", done),
    )
    emit(result, as_json)
    if plot:
        rareproof.plot(result, plot)

from __future__ import annotations

from typing import Annotated

from typer import Option

import rareproof
from rareproof.cli import splitting_options as split
from rareproof.cli.options import (
    SCHEME_HELP,
    Basis,
    Bias,
    Checkpoint,
    Eps,
    Json,
    LearningSamples,
    Measure,
    Rounds,
    Save,
    Scheduler,
    Seed,
    Threads,
    Time,
)
from rareproof.cli.output import check_plot, emit, show_run

Method = Annotated[
    str | None,
    Option(
        "--method",
        "--scheme",
        metavar="NAME",
        help=f"{SCHEME_HELP} Or ce, vm, amc, asa, splitting, restart, horizon, downtime or exact. "
        "Default: one that suits the model.",
    ),
]
Samples = Annotated[
    str | None, Option("--samples", metavar="N", help="Stop after N replications. Default: 1e6.")
]
RelError = Annotated[
    float | None, Option("--rel-error", metavar="X", help="Stop at this 95% half-width; 0.01 is 1% each way.")
]
Seconds = Annotated[float | None, Option("--seconds", metavar="T", help="Stop after this long.")]


def estimate(
    model: rareproof.Model,
    method: Method = None,
    bias: Bias = None,
    eps: Eps = None,
    measure: Measure = "gamma",
    time: Time = None,
    samples: Samples = None,
    rel_error: RelError = None,
    seconds: Seconds = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    save: Save = None,
    importance: split.Importance = None,
    levels: split.Levels = None,
    retrials: split.Retrials = None,
    variant: split.Variant = None,
    effort: split.Effort = None,
    roulette: split.Roulette = None,
    hysteresis: split.Hysteresis = None,
    plot: split.Plot = None,
    rounds: Rounds = None,
    learning_samples: LearningSamples = None,
    basis: Basis = None,
    as_json: Json = False,
) -> None:
    """Simulate, and warn if the interval cannot be trusted."""
    chosen = split.method_with(
        method,
        plot is not None,
        importance=importance,
        levels=levels,
        retrials=retrials,
        variant=variant,
        effort=effort,
        roulette=roulette,
        hysteresis=hysteresis,
    )
    check_plot(plot)
    result = rareproof.estimate(
        model,
        chosen,
        eps=eps,
        bias=bias,
        measure=measure,
        time=time,
        samples=samples,
        rel_error=rel_error,
        seconds=seconds,
        rounds=rounds,
        learning_samples=learning_samples,
        basis=basis or None,
        rng=seed,
        threads=threads,
        client=scheduler,
        checkpoint=checkpoint,
        save=save,
        progress=show_run,
    )
    emit(result, as_json)
    if plot:
        rareproof.plot(result, plot)

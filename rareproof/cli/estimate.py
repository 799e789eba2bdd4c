from __future__ import annotations

from typing import Annotated

from typer import Option

from rareproof.cli.measure_options import Measure, Time
from rareproof.cli.options import SCHEME_HELP, Bias, Eps, Json, Seed, Threads
from rareproof.cli.output import emit, progress_display
from rareproof.commands import estimate as command
from rareproof.model import Model
from rareproof.results.result import counted, percent
from simulate.runner import Progress

Method = Annotated[
    str | None,
    Option("--method", "--scheme", metavar="NAME", help=f"{SCHEME_HELP} Default: one proved sound."),
]
Samples = Annotated[
    str | None, Option("--samples", metavar="N", help="Stop after N replications. Default: 1e6.")
]
RelError = Annotated[
    float | None, Option("--rel-error", metavar="X", help="Stop at this 95% half-width; 0.01 is ±1%.")
]
Seconds = Annotated[float | None, Option("--seconds", metavar="T", help="Stop after this long.")]


def estimate(
    model: Model,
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
    as_json: Json = False,
) -> None:
    """Simulate, and warn if the interval cannot be trusted."""
    with progress_display() as display:
        result = command.estimate(
            model,
            method,
            eps=eps,
            bias=bias,
            measure=measure,
            time=time,
            samples=samples,
            rel_error=rel_error,
            seconds=seconds,
            rng=seed,
            threads=threads,
            progress=lambda progress: display(_status(progress), progress.fraction),
        )
    emit(result, as_json)


def _status(progress: Progress) -> str:
    accuracy = "no failure yet" if progress.rel_error is None else f"±{percent(progress.rel_error)}"
    return f"{counted(progress.samples)} replications, {accuracy}"

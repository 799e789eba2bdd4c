from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import rareproof
from rareproof.cli.options import Bias, Eps, Json, Scheme, Seed, Threads
from rareproof.cli.output import emit

Output = Annotated[Path, Option("--output", "-o", metavar="FILE", help="It ends in .html, .md or .tex.")]
NoValidation = Annotated[bool, Option("--no-validation", help="Write the proof alone, with no simulation.")]


def report(
    model: rareproof.Model,
    scheme: Scheme,
    output: Output,
    bias: Bias = None,
    eps: Eps = None,
    seed: Seed = None,
    threads: Threads = None,
    no_validation: NoValidation = False,
    as_json: Json = False,
) -> None:
    """Write the proof and its validation for a reviewer."""
    result = rareproof.report(
        model, scheme, output, bias=bias, eps=eps, validation=not no_validation, rng=seed, threads=threads
    )
    emit(result, as_json)

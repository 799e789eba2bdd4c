from __future__ import annotations

from typing import Annotated

import typer

import rareproof
from rareproof.cli.options import Bias, Eps, Json, Measure, Time
from rareproof.cli.output import emit

Scheme = Annotated[
    str | None, typer.Option("--scheme", metavar="NAME", help="Also give this scheme's variance.")
]


def exact(
    model: rareproof.Model,
    eps: Eps = None,
    scheme: Scheme = None,
    bias: Bias = None,
    measure: Measure = "gamma",
    time: Time = None,
    as_json: Json = False,
) -> None:
    """Compute values at one eps without simulating."""
    emit(rareproof.exact(model, scheme, eps=eps, bias=bias, measure=measure, time=time), as_json)

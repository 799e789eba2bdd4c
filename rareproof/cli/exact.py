from __future__ import annotations

from typing import Annotated

import typer

from rareproof.cli.measure_options import Measure, Time
from rareproof.cli.options import Bias, Eps, Json
from rareproof.cli.output import emit
from rareproof.commands import exact as command
from rareproof.model import Model

Scheme = Annotated[
    str | None, typer.Option("--scheme", metavar="NAME", help="Also give this scheme's variance.")
]


def exact(
    model: Model,
    eps: Eps = None,
    scheme: Scheme = None,
    bias: Bias = None,
    measure: Measure = "gamma",
    time: Time = None,
    as_json: Json = False,
) -> None:
    """Compute values at one eps without simulating."""
    emit(command.exact(model, scheme, eps=eps, bias=bias, measure=measure, time=time), as_json)

from __future__ import annotations

from typing import Annotated

import typer

import rareproof
from rareproof.cli.options import Bias, Json, Scheme
from rareproof.cli.output import emit

MaxOrder = Annotated[
    str | None, typer.Option("--max-order", metavar="M", help="List paths up to this order.")
]
Limit = Annotated[int, typer.Option("--limit", metavar="N", help="List at most this many.")]


def paths(
    model: rareproof.Model,
    scheme: Scheme,
    bias: Bias = None,
    max_order: MaxOrder = None,
    limit: Limit = 50,
    as_json: Json = False,
) -> None:
    """List the likeliest paths to failure."""
    emit(rareproof.path_sets(model, scheme, bias=bias, max_order=max_order, limit=limit), as_json)

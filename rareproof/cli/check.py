from __future__ import annotations

import sys
from typing import Annotated

import typer

from rareproof.cli.options import Bias, Eps, Json, Scheme, comma_separated
from rareproof.cli.output import emit
from rareproof.commands import check as command
from rareproof.model import Model
from rareproof.results.check import unmet_requirements

Require = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="bre,bna", help="Exit with 1 unless these are proved."),
]


def check(
    model: Model,
    scheme: Scheme,
    bias: Bias = None,
    eps: Eps = None,
    require: Require = None,
    as_json: Json = False,
) -> None:
    """Prove or refute that a scheme can be trusted."""
    result = command.check(model, scheme, bias=bias, eps=eps)
    unmet = unmet_requirements(result, comma_separated(",".join(require or ())))
    emit(result, as_json)
    if unmet:
        print(*unmet, sep="\n", file=sys.stderr)
        raise typer.Exit(1)

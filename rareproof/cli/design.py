from __future__ import annotations

from typing import Annotated

import typer

import rareproof
from rareproof.cli.options import Eps, Json
from rareproof.cli.output import emit

Goal = Annotated[str, typer.Option("--goal", metavar="bre|bna|vre", help="The property to prove.")]
Output = Annotated[
    str, typer.Option("--output", "-o", metavar="FILE.toml", help="The model with [schemes.designed].")
]


def design(
    model: rareproof.Model, goal: Goal, output: Output, eps: Eps = None, as_json: Json = False
) -> None:
    """Build a scheme for a goal, and prove it."""
    result = rareproof.design(model, goal, output, eps=eps)
    emit(result, as_json)
    if not result.met:
        raise typer.Exit(1)

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import rareproof
from rareproof.cli.options import Json
from rareproof.cli.output import emit

Plot = Annotated[
    Path | None,
    Option("--plot", "--output", "-o", metavar="FILE", help="Draw it in a .png, .svg or .pdf file."),
]


def show(model: rareproof.Model, plot: Plot = None, as_json: Json = False) -> None:
    """Summarise and draw a model, with the eps found for it."""
    emit(rareproof.show(model, plot=plot), as_json)

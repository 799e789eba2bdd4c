from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from rareproof.api import show as command
from rareproof.cli.options import Json
from rareproof.cli.output import emit
from rareproof.model import Model

Plot = Annotated[
    Path | None,
    Option("--plot", "--output", "-o", metavar="FILE", help="Draw it in a .png, .svg or .pdf file."),
]


def show(model: Model, plot: Plot = None, as_json: Json = False) -> None:
    """Summarise and draw a model, with the eps found for it."""
    emit(command.show(model, plot=plot), as_json)

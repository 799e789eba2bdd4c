from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from rareproof.cli.options import Json
from rareproof.cli.output import emit
from rareproof.commands import convert as command
from rareproof.model import Model

Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="It ends in .toml or .prism. Default: print the TOML."),
]


def convert(model: Model, output: Output = None, as_json: Json = False) -> None:
    """Write any model as our TOML, or a Markov model as PRISM."""
    emit(command.convert(model, output), as_json)

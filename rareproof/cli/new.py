from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rareproof
from rareproof.cli.options import Json
from rareproof.cli.output import emit

Kind = Annotated[str, Argument(metavar="KIND", help="system, chain, rules or network.", show_default=False)]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="A new .toml file. Default: print it.")
]


def new(kind: Kind, output: Output = None, as_json: Json = False) -> None:
    """Write a commented model file to start from."""
    emit(rareproof.new(kind, output), as_json)

from __future__ import annotations

from typing import Annotated

from typer import Argument

import rareproof
from rareproof.cli.options import Json
from rareproof.cli.output import emit

Files = Annotated[
    list[str],
    Argument(metavar="FILE...", help="Files from `estimate --save` or `--checkpoint`.", show_default=False),
]


def merge(files: Files, as_json: Json = False) -> None:
    """Pool the saved runs of separate jobs into one estimate."""
    emit(rareproof.merge(files), as_json)

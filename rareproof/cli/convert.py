from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import rareproof
from asymptotics.spelling import console_is_narrow
from rareproof.cli.options import Json
from rareproof.cli.output import emit

Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="It ends in .toml or .prism. Default: print the TOML."),
]


def convert(model: rareproof.Model, output: Output = None, as_json: Json = False) -> None:
    """Write any model as our TOML, or a Markov model as PRISM."""
    result = rareproof.convert(model, output)
    if result.text and not as_json and console_is_narrow():
        result = replace(result, text=_escaped(result.text))
    emit(result, as_json)


def _escaped(toml: str) -> str:
    """A name that was spelled out would be another name, so TOML's own escapes stand for its letters."""
    return re.sub(r"[^\0-\x7f]", lambda letter: f"\\U{ord(letter[0]):08x}", toml)

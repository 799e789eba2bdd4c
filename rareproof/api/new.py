"""`new`: a commented file to start from."""

from __future__ import annotations

import os
from importlib.resources import files
from pathlib import Path

from asymptotics.errors import InputError, unknown
from rareproof.formats.text import write_file
from rareproof.results.model_file import NewResult

KINDS = ("system", "chain", "rules", "network")


def new(kind: str, output: str | os.PathLike[str] | None = None) -> NewResult:
    """`kind` is "system", "chain", "rules" or "network". Without `output` the result holds the text."""
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    text = files("rareproof.formats").joinpath("starters", f"{kind}.toml").read_text(encoding="utf-8")
    if output is None:
        return NewResult(kind, None, text)
    file = Path(output)
    if file.suffix.lower() != ".toml":
        raise InputError(f"{file}: the name must end in .toml")
    if os.path.lexists(file):
        raise InputError(f"{file}: exists already; name a new file")
    write_file(file, text)
    return NewResult(kind, str(file), None)

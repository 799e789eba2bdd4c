"""From a file to a model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from asymptotics.errors import located
from asymptotics.expressions.conversion import Source
from rareproof.formats.text import read_text
from rareproof.formats.toml_text import parse_toml
from rareproof.model import Model, compile_model


def load(path: str | os.PathLike[str], *, parameters: Mapping[str, Source] | None = None) -> Model:
    """Read a model file. `parameters` replace the file's defaults, as ``--set`` does."""
    file = Path(path)
    with located(str(file)):
        toml = read_text(file)
        definition = {"name": file.stem, **parse_toml(toml)}
    return compile_model(definition, parameters, str(file), None if parameters else toml)

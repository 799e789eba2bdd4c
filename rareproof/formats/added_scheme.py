"""A model file with one more ``[schemes.NAME]`` table."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from asymptotics.errors import InputError, RareproofError
from rareproof.formats.parsing import parse_toml
from rareproof.formats.text import File, check_writable
from rareproof.formats.toml_writing import scheme_text, toml_text
from rareproof.model.compiling import Model, compile_model


def model_path(output: File | None) -> Path | None:
    """Where the file is to go. A bad path is refused before the work, not after it."""
    if output is None:
        return None
    path = Path(output)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: the name of a model file must end in .toml")
    check_writable(path)
    return path


def with_scheme(model: Model, name: str, table: Mapping[str, Any]) -> str:
    """The model's own text with the scheme added, where that is possible, so that its comments survive."""
    schemes = {**(model._definition.get("schemes") or {}), name: table}
    if model._text is not None:
        text = f"{model._text.rstrip()}\n\n{scheme_text(name, table)}"
        with suppress(RareproofError):
            if {"name": model.name, **parse_toml(text)} == {**model._definition, "schemes": schemes}:
                return text
    return toml_text({**model._definition, "schemes": schemes})


def read_back(model: Model, text: str) -> Model:
    return compile_model({"name": model.name, **parse_toml(text)}, None, model.source, text)

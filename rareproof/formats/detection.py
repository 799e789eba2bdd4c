"""Which reader a file goes to: by the end of its name, or failing that by how its text begins."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from asymptotics.errors import InputError
from rareproof.formats.parsing import parse_json
from rareproof.formats.reading import Options, Reading

Reader = Callable[[str, Options], Reading]

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


#: Each reader, the endings of its files' names, and what gives its text away. The first that fits is taken.
#: A reader is imported only when it is needed.
_FORMATS = (
    ("toml_reading:read_toml", ".toml", r"(?m)^[ \t]*kind[ \t]*="),
    ("detection:read_json", ".json .jani", r"\A\s*\{"),
    ("graphs.graphml:read_graphml", ".graphml .xml", r"\A\s*<"),
    ("prism.reading:read_prism", ".prism .sm .pm .nm", r"\bendmodule\b|(?m:^[ \t]*(?:ctmc|dtmc)\b)"),
    ("galileo.reading:read_galileo", ".dft", r"(?m)^[ \t]*toplevel\b"),
    ("graphs.gml:read_gml", ".gml", r"\bgraph\s{0,99}\["),
    (
        "tables.models:read_table",
        ".csv .tsv .tab",
        r"(?i)\b(?:name|from)\b[\" ]{0,9}[,;\t]|[,;\t][\" ]{0,9}(?:name|from)\b",
    ),
)


def check_not_workbook(file: Path) -> None:
    if file.suffix.lower() in _WORKBOOKS:
        raise InputError("is a workbook; save the sheet as CSV and give that file")


def reader_for(file: Path, text: str) -> Reader:
    if (not text or text.isspace()) and file.suffix.lower() != ".toml":
        raise InputError("is empty")
    by_name = (read for read, endings, _ in _FORMATS if file.suffix.lower() in endings.split())
    by_text = (read for read, _, sign in _FORMATS if re.search(sign, text[:100_000]))
    name = next(by_name, None) or next(by_text, _FORMATS[0][0])
    return _reader(name)


def read_json(text: str, options: Options) -> Reading:
    """A JSON file holds a JANI model or a node-link graph."""
    data = parse_json(text)
    is_jani = isinstance(data, dict) and data.keys() & {"jani-version", "automata"}
    return _reader("jani:read_jani" if is_jani else "graphs.node_link:read_node_link")(data, options)


def _reader(name: str) -> Reader:
    return cast(Reader, resolve_name(f"rareproof.formats.{name}"))

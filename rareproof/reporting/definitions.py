"""The model and the scheme, as they were given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from asymptotics.expressions.syntax import Expression
from rareproof.model.compiling import Model
from rareproof.reporting.document import Block, Code, Paragraph, Table, Text

_MOST_ROWS = 40
#: A list with more records than this, each of at most that many characters, is set in two halves.
_LONG, _NARROW = 16, 24
#: The columns of the lists whose items are lists.
_COLUMNS = {
    "transitions": ("from", "to", "rate", "type"),
    "links": ("end", "end", "failure probability"),
    "weights": ("from", "to", "weight"),
}


def model_definition(model: Model) -> Iterator[Block]:
    hidden = ("name", "format", "schemes")
    return definition({key: value for key, value in model._definition.items() if key not in hidden})


def definition(keys: Mapping[str, Any]) -> Iterator[Block]:
    """One table for the simple keys, then one for each list of records."""
    listed = {key: value for key, value in keys.items() if _is_records(key, value)}
    simple: list[list[Text]] = []
    for key, value in keys.items():
        if isinstance(value, Mapping):
            simple += [[f"{key}: {name}", Code(_written(item))] for name, item in value.items()]
        elif key not in listed:
            simple.append([key, Code(_written(value))])
    if simple:
        yield from _abridged("entries", ["key", "value"], simple, len(simple))
    for key, records in listed.items():
        yield from _records(key, records)


def _is_records(key: str, value: object) -> bool:
    if not isinstance(value, list | tuple) or not value:
        return False
    return key in _COLUMNS or all(isinstance(item, Mapping) for item in value)


def _records(key: str, records: Sequence[Any]) -> Iterator[Block]:
    shown = records[:_MOST_ROWS]
    if key in _COLUMNS:
        header = list(_COLUMNS[key][: max(map(len, shown))])
        cells = [[*record, None][: len(header)] for record in shown]
    else:
        names = list(dict.fromkeys(name for record in shown for name in record))
        header = [name.replace("_", " ") for name in names]
        cells = [[record.get(name) for name in names] for record in shown]
    rows: list[list[Text]] = [["" if cell is None else Code(_written(cell)) for cell in row] for row in cells]
    yield Paragraph(f"{key.capitalize()} ({len(records):,}):")
    if len(rows) > _LONG and len(header) <= 3 and all(len(_written(row)) <= _NARROW for row in cells):
        half = (len(rows) + 1) // 2
        pairs = zip_longest(rows[:half], rows[half:], fillvalue=["" for _ in header])
        header, rows = [*header, "", *header], [[*left, "", *right] for left, right in pairs]
    yield from _abridged(key, header, rows, len(records))


def _abridged(what: str, header: list[str], rows: Sequence[Sequence[Text]], total: int) -> Iterator[Block]:
    yield Table(header, rows[:_MOST_ROWS])
    if total > _MOST_ROWS:
        yield Paragraph(f"Abridged: these are the first {_MOST_ROWS} of {total:,} {what}.")


def _written(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_written(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "[" + "; ".join(map(_written, value)) + "]"
    return value.text if isinstance(value, Expression) else str(value)

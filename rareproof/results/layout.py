"""Plain-text layout for results. Any symbols are spelled out first, since that changes their width."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Iterable, Sequence

from asymptotics.algebra.values import show
from asymptotics.spelling import readable
from simulate.run.warnings import RunWarning


def paragraph(text: str, lead: str = "") -> str:
    """Wrapped to the terminal, with later lines indented to clear `lead`."""
    text, lead = readable(text), readable(lead)
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 110), len(lead) + 30)
    indent = " " * len(lead)
    return textwrap.fill(
        text,
        width,
        initial_indent=lead,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def columns(rows: Sequence[Sequence[str]], wrap_last: bool = False) -> str:
    """An indented table. With `wrap_last` its last column is prose."""
    rows = [list(map(readable, row)) for row in rows]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for *cells, last in rows:
        lead = "  " + "".join(cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=False))
        lines.append(paragraph(last, lead) if wrap_last and last else (lead + last).rstrip())
    return "\n".join(lines)


def notes(texts: Iterable[str], lead: str = "Note: ") -> str:
    return "\n".join(paragraph(text, lead) for text in texts)


def warnings(given: Iterable[RunWarning]) -> str:
    return notes((f"[{each.code}] {each.message}" for each in given), "Warning: ")


def number(value: float | str | None, missing: str = "-") -> str:
    """A cell in three digits. A word, such as "infinite", stands as it is."""
    return missing if value is None else value if isinstance(value, str) else show(value, 3)

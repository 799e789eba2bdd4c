"""A document in no particular format.

A plain string is always text, whatever it contains, so a model's own words can go anywhere. Only
`Math` and `Formula` hold markup, and they are made from our sentences and from numbers alone.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import matplotlib.figure

from rareproof.plots import figure_bytes

#: Longer text is cut, so that a table row fits a page and a line fits TeX's buffer.
_LONGEST_TEXT, _LONGEST_CODE = 4000, 600


@dataclass(frozen=True)
class Math:
    latex: str


@dataclass(frozen=True)
class Code:
    """A name or an expression, as the model has it."""

    text: str


@dataclass(frozen=True)
class Strong:
    text: str
    tone: Literal["plain", "good", "bad", "open"] = "plain"


Inline: TypeAlias = str | Math | Code | Strong
Text: TypeAlias = "Inline | Sequence[Text]"


@dataclass(frozen=True)
class Paragraph:
    text: Text
    #: Set apart from the rest, as the conclusion and the theorems are.
    framed: bool = False


@dataclass(frozen=True)
class Formula:
    latex: str


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Table:
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]


@dataclass(frozen=True)
class Figure:
    #: Letters only: it becomes part of a file name.
    name: str
    drawing: matplotlib.figure.Figure
    #: For readers who cannot see it.
    description: str
    caption: Text

    def image(self, kind: str) -> bytes:
        """As "svg" or "pdf". The same figure always gives the same bytes."""
        # Letters become outlines, so the reader needs none of our fonts.
        with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "rareproof"}):
            return figure_bytes(self.drawing, kind)

    def file_name(self, stem: str, kind: str) -> str:
        """It needs no escaping in a link or in TeX, and differs for documents whose names differ."""
        plain = re.sub(r"[^A-Za-z0-9_-]", "-", stem)[:100]
        if plain != stem:
            plain += "-" + hashlib.sha256(stem.encode(errors="backslashreplace")).hexdigest()[:6]
        return f"{plain}-{self.name}.{kind}"


Block: TypeAlias = Paragraph | Formula | Items | Subheading | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def figure_files(self, stem: str, kind: str) -> dict[str, bytes]:
        figures = (each for section in self.sections for each in section.blocks if isinstance(each, Figure))
        return {figure.file_name(stem, kind): figure.image(kind) for figure in figures}


class Rendered(NamedTuple):
    text: str
    #: The files that belong beside it, by name.
    files: dict[str, bytes]


def prose(sentence: str) -> Text:
    """A sentence of ours with formulas between dollar signs. Never pass it a model's text."""
    return [Math(part) if index % 2 else part for index, part in enumerate(sentence.split("$")) if part]


def say(sentence: str) -> Paragraph:
    """A paragraph of `prose`."""
    return Paragraph(prose(sentence))


def theorem(heading: str, statement: str) -> Paragraph:
    return Paragraph([Strong(f"{heading}."), " ", prose(statement)], framed=True)


def joined(parts: Iterable[Text], separator: str) -> Text:
    return [piece for part in parts for piece in (separator, part)][1:]


def inlines(text: Text) -> Iterator[Inline]:
    """The pieces in reading order, each on one line and of bounded length."""
    if isinstance(text, str):
        yield _printable(text, _LONGEST_TEXT)
    elif isinstance(text, Code):
        yield Code(_printable(text.text, _LONGEST_CODE))
    elif isinstance(text, Strong):
        yield Strong(_printable(text.text, _LONGEST_TEXT), text.tone)
    elif isinstance(text, Math):
        yield text
    else:
        for part in text:
            yield from inlines(part)


def _printable(text: str, longest: int) -> str:
    """Invisible characters are spelled out: they could reorder or hide the words around them."""
    shown = (c if c.isprintable() else " " if c.isspace() else f"[U+{ord(c):04X}]" for c in text[:longest])
    return "".join(shown) + ("…" if len(text) > longest else "")

"""GitHub's Markdown, with its syntax for formulas and tables. Figures are SVG files beside it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rareproof.reporting import document as doc

#: Markup anywhere in a line; the colon and the dot only where they would start a link or an emoji.
_MARKUP = re.compile(r"[\\`*_\[\]<>&#~!]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
#: A backslash does not protect these: GitHub finds cells, formulas and addresses in separate passes.
_PROTECTED = str.maketrans({"|": "&#124;", "$": "<span>$</span>", "@": "<span>@</span>"})


def render(document: doc.Document, stem: str) -> doc.Rendered:
    parts = [f"# {_text(document.title)}", _line(document.subtitle)]
    for number, section in enumerate(document.sections, 1):
        parts.append(f"## {number}. {_text(section.title)}")
        parts += (_block(block, stem) for block in section.blocks)
    return doc.Rendered("\n\n".join(parts) + "\n", document.figure_files(stem, "svg"))


def _block(block: doc.Block, stem: str) -> str:
    match block:
        case doc.Paragraph(text, framed):
            return ("> " if framed else "") + _line(text)
        case doc.Formula(latex):
            return f"```math\n{latex}\n```"
        case doc.Items(items):
            return "\n".join(f"- {_line(item)}" for item in items)
        case doc.Subheading(title):
            return f"### {_text(title)}"
        case doc.Table(header, rows):
            return "\n".join([_row(header), "|---" * len(header) + "|", *map(_row, rows)])
        case doc.Figure():
            return f"![{_text(block.description)}]({block.file_name(stem, 'svg')})\n\n{_line(block.caption)}"


def _row(cells: Sequence[doc.Text]) -> str:
    return "| " + " | ".join(map(_text, cells)) + " |"


def _line(text: doc.Text) -> str:
    """Text at the start of a line, where indentation, a dash or a number would open a block."""
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+=]))", r"\1\\", _text(text).lstrip())


def _text(text: doc.Text) -> str:
    return "".join(map(_inline, doc.inlines(text)))


def _inline(piece: doc.Inline) -> str:
    match piece:
        case doc.Math(latex):
            return f"$`{latex}`$"
        case doc.Code(text):
            fits_backticks = text and text == text.strip() and not re.search(r"[`|$\\]", text)
            return f"`{text}`" if fits_backticks else f"<code>{_escaped(text)}</code>"
        case doc.Strong(text):
            return f"**{_escaped(text)}**"
        case str():
            return _escaped(piece)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text).translate(_PROTECTED)

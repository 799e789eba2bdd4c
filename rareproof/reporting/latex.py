"""LaTeX for pdflatex and a basic TeX Live. Figures are PDF files beside it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from importlib.resources import files

from rareproof.reporting import document as doc
from rareproof.reporting.latex_text import LONGEST_WORD, escaped, width

#: Characters of table text in one line of the page, and those that a gap between columns takes.
_LINE, _GAP = 92, 2


def render(document: doc.Document, stem: str) -> doc.Rendered:
    preamble = files(__package__).joinpath("templates/preamble.tex").read_text(encoding="utf-8")
    parts = [
        preamble,
        "\\begin{document}",
        f"\\heading{{{_text(document.title)}}}{{{_text(document.subtitle)}}}",
    ]
    for section in document.sections:
        parts.append(f"\\room\\section{{{_text(section.title)}}}")
        parts += (_block(block, stem) for block in section.blocks)
    # A blank line before a displayed formula would leave an empty line on the page.
    text = "\n\n".join([*parts, "\\end{document}\n"]).replace("\n\n\\[", "\n\\[")
    return doc.Rendered(text, document.figure_files(stem, "pdf"))


def _block(block: doc.Block, stem: str) -> str:
    match block:
        case doc.Paragraph(text, framed):
            return f"\\framed{{{_text(text)}}}" if framed else _text(text)
        case doc.Formula(latex):
            return f"\\[ {latex} \\]"
        case doc.Items(items):
            return "\n".join(["\\begin{itemize}", *(f"\\item {_text(i)}" for i in items), "\\end{itemize}"])
        case doc.Subheading(title):
            return f"\\room\\subsection*{{{_text(title)}}}"
        case doc.Table():
            return _table(block)
        case doc.Figure():
            return f"\\drawing{{{block.file_name(stem, 'pdf')}}}{{{_text(block.caption)}}}"


def _table(table: doc.Table) -> str:
    def row(cells: Sequence[doc.Text]) -> str:
        return " & ".join(map(_text, cells)) + " \\tabularnewline"

    columns = "".join(f"L{{{share:.3f}}}" for share in _shares(table))
    head = ["\\toprule", row(table.header), "\\midrule\\endhead", "\\bottomrule\\endfoot"]
    lines = [f"{{\\small\\begin{{longtable}}{{{columns}}}", *head, *map(row, table.rows), "\\end{longtable}}"]
    return "\n".join(lines)


def _shares(table: doc.Table) -> list[float]:
    """Each column's part of the line. It gets its longest word, and the rest goes where text is longest."""
    columns = [list(map(_extent, column)) for column in zip(table.header, *table.rows, strict=True)]
    least = [max(word for word, _ in column) + _GAP for column in columns]
    wanted = [min(max(whole for _, whole in column), _LINE) + _GAP for column in columns]
    spare, lacking = max(_LINE - sum(least), 0), sum(wanted) - sum(least)
    given = min(spare / lacking, 1) if lacking > 0 else 0
    widths = [low + given * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [0.99 * each / max(sum(widths), _LINE) for each in widths]


def _extent(cell: doc.Text) -> tuple[float, float]:
    """The widths of its longest unbreakable part and of all of it, in characters."""
    longest = whole = 1.0
    for piece in doc.inlines(cell):
        if isinstance(piece, doc.Math):
            size = 1.3 * len(re.sub(r"[{}^_]", "", re.sub(r"\\[a-zA-Z]+", "x", piece.latex)))
            longest, whole = max(longest, size), whole + size
        else:
            text, scale = (piece, 1.0) if isinstance(piece, str) else (piece.text, 1.15)
            words = (scale * min(width(word), LONGEST_WORD) + 1 for word in text.split())
            longest, whole = max([longest, *words]), whole + scale * width(text)
    return longest, max(whole, longest)


def _text(text: doc.Text) -> str:
    return "".join(map(_inline, doc.inlines(text)))


def _inline(piece: doc.Inline) -> str:
    match piece:
        case doc.Math(latex):
            return f"\\({latex}\\)"
        case doc.Code(text):
            return f"\\texttt{{{escaped(text)}}}"
        case doc.Strong(text, tone):
            return f"\\textbf{{\\textcolor{{{tone}}}{{{escaped(text)}}}}}"
        case str():
            return escaped(piece)

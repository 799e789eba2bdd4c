"""One self-contained page: MathML for formulas, embedded images, no script and nothing to fetch."""

from __future__ import annotations

import re
from base64 import b64encode
from html import escape
from importlib.resources import files
from string import Template

from latex2mathml.converter import convert

from rareproof.reporting import document as doc

#: A cell up to this long stays on one line.
_SHORT = 14
#: Where a browser sets the converter's MathML differently from TeX.
_TOUCHES = {
    r"<msup>(<mi>\w</mi>)<m[io]>&#x02032;</m[io]></msup>": r"<mrow>\1<mi>&#x02032;</mi></mrow>",
    r"<m[io]>(?:~|&#x0007E;|&#x0223C;)</m[io]>": "<mo>&#x0223C;</mo>",
    r"<mo[^>]*>(&#x0002F;|&#x0007C;|\|)</mo>": r"<mi>\1</mi>",
    r"<mi>(&#x0039[48];)</mi>": r'<mi mathvariant="normal">\1</mi>',
    r"<mi>ln</mi>": r'<mi>ln</mi><mspace width="0.17em"></mspace>',
}


def render(document: doc.Document, stem: str) -> doc.Rendered:
    numbered = list(enumerate(document.sections, 1))
    links = (f'<a href="#section-{n}">{n}&nbsp;{_text(section.title)}</a>' for n, section in numbered)
    sections = (
        f'<section id="section-{n}">\n<h2>{n}&ensp;{_text(section.title)}</h2>\n'
        + "\n".join(map(_block, section.blocks))
        + "\n</section>"
        for n, section in numbered
    )
    page = Template(files(__package__).joinpath("templates/report.html").read_text(encoding="utf-8"))
    text = page.substitute(
        title=_text(document.title),
        subtitle=_text(document.subtitle),
        contents="\n".join(links),
        sections="\n".join(sections),
    )
    return doc.Rendered(text, {})


def _block(block: doc.Block) -> str:
    match block:
        case doc.Paragraph(text, framed):
            return f'<p class="framed">{_text(text)}</p>' if framed else f"<p>{_text(text)}</p>"
        case doc.Formula(latex):
            return f'<div class="wide">{_mathml(latex, "block")}</div>'
        case doc.Items(items):
            return "<ul>\n" + "".join(f"<li>{_text(item)}</li>\n" for item in items) + "</ul>"
        case doc.Subheading(title):
            return f"<h3>{_text(title)}</h3>"
        case doc.Table(header, rows):
            head = "".join(f'<th scope="col">{_text(cell)}</th>' for cell in header)
            body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>\n" for row in rows)
            table = f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody></table>"
            return f'<div class="wide">{table}</div>'
        case doc.Figure():
            source = "data:image/svg+xml;base64," + b64encode(block.image("svg")).decode()
            return (
                f'<figure><img alt="{_text(block.description)}" src="{source}">\n'
                f"<figcaption>{_text(block.caption)}</figcaption></figure>"
            )


def _mathml(latex: str, display: str) -> str:
    markup = convert(latex, display=display)
    for pattern, replacement in _TOUCHES.items():
        markup = re.sub(pattern, replacement, markup)
    return markup


def _cell(cell: doc.Text) -> str:
    is_short = isinstance(cell, str) and len(cell) <= _SHORT
    return f'<td class="short">{_text(cell)}</td>' if is_short else f"<td>{_text(cell)}</td>"


def _text(text: doc.Text) -> str:
    return "".join(map(_inline, doc.inlines(text)))


def _inline(piece: doc.Inline) -> str:
    match piece:
        case doc.Math(latex):
            return _mathml(latex, "inline")
        case doc.Code(text):
            return f"<code>{escape(text)}</code>"
        case doc.Strong(text, tone):
            return f'<strong class="{tone}">{escape(text)}</strong>'
        case str():
            return escape(piece)

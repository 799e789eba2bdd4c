"""Figures as the bytes of a file. The same figure always gives the same bytes."""

from __future__ import annotations

import hashlib
import re
from typing import Literal

import matplotlib

from rareproof.plots import figure_bytes
from rareproof.reporting.document import Figure

ImageFormat = Literal["svg", "pdf"]


def image(figure: Figure, kind: ImageFormat) -> bytes:
    # Letters become outlines, so the reader needs none of our fonts.
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "rareproof"}):
        return figure_bytes(figure.drawing, kind)


def image_name(stem: str, figure: Figure, kind: ImageFormat) -> str:
    """A name that needs no escaping in a link or in TeX, and differs for documents whose names differ."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "-", stem)[:100]
    if plain != stem:
        plain += "-" + hashlib.sha256(stem.encode(errors="backslashreplace")).hexdigest()[:6]
    return f"{plain}-{figure.name}.{kind}"

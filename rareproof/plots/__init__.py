"""Figures of results. None uses pyplot or changes matplotlib's settings."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from asymptotics.errors import InputError
from rareproof.formats.text import File, check_writable, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Each format, with the metadata that keeps the date out of it.
_FORMATS: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_figure_path(path: Path) -> None:
    """Refuse a path before the work, not after it."""
    if path.suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
    check_writable(path)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """`kind` is "png", "svg" or "pdf"."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A model's name may have letters that the font lacks. They are drawn as boxes.
        warnings.filterwarnings(
            "ignore", message="Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.savefig(buffer, format=kind, dpi=150, metadata=_FORMATS[kind])
    return buffer.getvalue()


def save_figure(figure: Figure, path: File) -> None:
    """In the format that the name ends in. A file is replaced only by a complete one."""
    target = Path(path)
    check_figure_path(target)
    write_file(target, figure_bytes(figure, target.suffix.lower()[1:]))

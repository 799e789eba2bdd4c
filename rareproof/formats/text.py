"""The one place that turns a file into text, and text into a file."""

from __future__ import annotations

import codecs
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from asymptotics import limits
from asymptotics.errors import InputError, LimitError, located, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOST_STRAYS = 10_000
File: TypeAlias = str | os.PathLike[str]


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or Windows-1252, with any line ending."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_cause(error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"a file may have at most {limits.FILE_BYTES:,} bytes")
    text = _decoded(data)
    if "\0" in text:
        raise InputError("is not a text file")
    return _unfenced(text.replace("\r\n", "\n").replace("\r", "\n"))


def _unfenced(text: str) -> str:
    """Without the code fence that it may have been copied with. Lines keep their numbers."""
    if not (text.startswith("```") and text.rstrip().endswith("\n```")):
        return text
    return text[text.index("\n") : text.rindex("```")]


def _decoded(data: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    try:
        return data.decode(encodings[0]) if encodings else _unmarked(data)
    except UnicodeDecodeError:
        raise InputError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8") from None


def _unmarked(data: bytes) -> str:
    """A file that is mostly UTF-8 may have some letters in Windows-1252, from an edit in another program."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    valid = data.decode(errors="ignore")
    strays, letters = len(data) - len(valid.encode()), len(valid) - len(valid.encode("ascii", "ignore"))
    if strays > min(letters, _MOST_STRAYS):
        return data.decode("cp1252")
    escaped = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252"), escaped)


def printable(text: str, filler: str = "?") -> str:
    return "".join(c if c.isprintable() else filler for c in text)


def check_writable(path: Path) -> None:
    """Refuse an output path before the work, not after it."""
    with located(str(path)):
        try:
            is_folder, has_folder = path.is_dir(), path.parent.is_dir()
        except OSError as error:
            raise InputError(f"cannot be written: {_cause(error)}") from None
        if is_folder:
            raise InputError("is a folder; name a file")
        if not has_folder:
            raise InputError("cannot be written: its folder does not exist")
        if not os.access(path.parent, os.W_OK):
            raise InputError("cannot be written: permission denied")


def write_file(path: Path, content: str | bytes) -> None:
    """Replace the file only once the new one is complete."""
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(data)
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".rareproof-") as folder:
            draft = Path(folder, "draft")
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def read_path(file: object) -> Path:
    if not isinstance(file, str | os.PathLike) or "\0" in str(file):
        raise InputError(f"expected the name of a file, not {quoted(file)}")
    return Path(file)

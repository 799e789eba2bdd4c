"""Our symbols spelled out, for a console that cannot show them."""

from __future__ import annotations

import codecs
import re
import sys
import unicodedata

_SPELLINGS = {
    "ε": "eps",
    "λ": "lambda",  # Unicode calls it lamda.
    "Σ": "sum",
    "∏": "product",
    "√": "sqrt",
    "∞": "inf",
    "¬": "not",
    "∧": "and",
    "\N{LOGICAL OR}": "or",
    "·": "*",
    "×": "x",
    "−": "-",
    "–": "-",
    "—": "--",
    "′": "'",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "∝": "~",
    "±": "+/-",
    "→": "->",
    "⇒": "=>",
    "⇔": "<=>",
    "⋯": "...",
    "‰": "permille",
    "“": '"',
    "”": '"',
    "\N{LEFT SINGLE QUOTATION MARK}": "'",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
    "\N{COMBINING TILDE}": "-tilde",
    "ß": "ss",
}
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]+")
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def console_is_narrow() -> bool:
    """Whether standard output has an encoding that lacks part of Unicode."""
    encoding = getattr(sys.stdout, "encoding", None)
    return isinstance(encoding, str) and not _fits("εₖ\N{GRINNING FACE}", encoding)


def readable(text: str) -> str:
    """The text as standard output can show it. Letters that it has, as in a user's names, are kept."""
    if text.isascii() or not console_is_narrow():
        return text

    def replacement(run: re.Match[str]) -> str:
        is_kept = run[0].isalpha() and not _greek(run[0]) and _fits(run[0], sys.stdout.encoding)
        return run[0] if is_kept else _spelled(text, *run.span())

    return _BEYOND_ASCII.sub(replacement, text)


def spelling_errors() -> str:
    """The name of an error handler for streams, which spells out what their encoding lacks."""

    def handle(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return _spelled(error.object, error.start, error.end), error.end

    codecs.register_error("rareproof.spelling", handle)
    return "rareproof.spelling"


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelled(text: str, start: int, end: int) -> str:
    spelled = ""
    for at in range(start, end):
        before, own = text[at - 1 : at], _spelling(text[at])
        if (script := _script(text[at])) and script != (before and _script(before)):
            own = script + own
        elif len(own) > 1 and own.isalpha() and text[at] != "ß" and (spelled[-1:] or before).isalpha():
            own = f" {own}"
        spelled += own
    return spelled


def _script(character: str) -> str:
    return _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0], "")


def _greek(text: str) -> str | None:
    """The name of a single Greek letter."""
    name = unicodedata.name(text, "") if len(text) == 1 else ""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name)
    return found and (found[2].lower() if found[1] == "SMALL" else found[2].capitalize())


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if name := _greek(character):
        return name
    parts = [part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part)]
    if parts == [character]:
        return character.encode("ascii", "backslashreplace").decode()
    return "".join(part if part.isascii() else _spelling(part) for part in parts)

"""Any text as ASCII that pdflatex prints with Computer Modern alone.

Nothing passes through unless it is known to be harmless. A character that these fonts lack is printed
as its code point, so that two different names never look the same.
"""

from __future__ import annotations

import re
import unicodedata

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho "  # noqa: RUF001
    "σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi "  # noqa: RUF001
    "ΩOmega"
)
_SYMBOLS = (
    "→rightarrow ←leftarrow ⇒Rightarrow ⇔Leftrightarrow ≤le ≥ge ≠ne ≈approx ±pm ×times ·cdot ∞infty ∏Pi "
    "∑Sigma √surd ∈in …ldots"
)
_MATH = {word[0]: "\\" + word[1:] for word in f"{_GREEK} {_SYMBOLS}".split()}
_MATH |= {"−": "-", "′": "^\\prime", "⁻": "^-"} | {c: f"^{n}" for n, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_MATH |= {c: f"_{n}" for n, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
# An estimate of a quantity is its letter with a combining circumflex.
_MATH |= {f"{word[0]}\u0302": f"\\hat\\{word[1:]}" for word in _GREEK.split()}
_CHARACTER = re.compile("|".join([*(key for key in _MATH if len(key) > 1), "."]), re.DOTALL)
_LETTERS = "ßss æae ÆAE œoe ŒOE øo ØO"
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0304": "=",
    "\u0306": "u",
    "\u0308": '"',
    "\u030a": "r",
    "\u030c": "v",
    "\u0327": "c",
}
_KNOWN = (
    {c: f"\\ensuremath{{{{{latex}}}}}" for c, latex in _MATH.items()}
    | {word[0]: f"\\{word[1:]}{{}}" for word in _LETTERS.split()}
    # Only the typewriter font has all of ASCII.
    | {c: f"\\ascii{{{ord(c)}}}" for c in '\\{}$^_~<>|"'}
    | {c: f"\\{c}" for c in "%&#"}
    # Braces stop ligatures, and keep a bracket or a star from being read as an argument.
    | {c: f"{{{c}}}" for c in "[]*-'"}
    | {"`": "\\ascii{18}", "–": "\\textrm{--}", "—": "\\textrm{---}", "\u2019": "{'}"}
)
#: A word longer than this may be broken across lines.
LONGEST_WORD = 16


def escaped(text: str) -> str:
    return re.sub(r"\S+", lambda word: _word(word[0]), unicodedata.normalize("NFC", text))


def width(text: str) -> int:
    """About how many characters it takes on the page."""
    return sum(1 if _glyph(character) else 8 for character in _CHARACTER.findall(text))


def _word(word: str) -> str:
    glyphs = [_glyph(each) or f"{{[}}U+{ord(each):04X}{{]}}" for each in _CHARACTER.findall(word)]
    if width(word) <= LONGEST_WORD:
        return "".join(glyphs)
    return "".join(glyph + ("\\allowbreak{}" if glyph == "," else "\\cut{}") for glyph in glyphs)


def _glyph(character: str) -> str | None:
    if character in _KNOWN:
        return _KNOWN[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        dotless = "\\i" if letter == "i" else letter
        return f"\\{_ACCENTS[marks[0]]}{{{dotless}}}"
    return None

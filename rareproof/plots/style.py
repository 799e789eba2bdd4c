"""What the figures share: colours, titles and labels.

A name is never read as TeX, and never loses a character silently.
"""

from __future__ import annotations

import textwrap
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from asymptotics.algebra.quantities import Quantity

BLUE, AMBER, GREEN, RED, DARK = "#0072b2", "#e69f00", "#009e73", "#c1121f", "#2b333b"
#: The font that comes with matplotlib.
_FONT = "DejaVu Sans"
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_LINES = 3


def set_title(figure: Figure, title: str, width: int) -> None:
    figure.suptitle(textwrap.fill(title, width), parse_math=False, usetex=False, fontweight="bold")


def label_as_powers(axis: Axis) -> None:
    """For an axis that holds base-10 logarithms."""
    axis.set_major_locator(MaxNLocator(integer=True))
    axis.set_major_formatter(FuncFormatter(lambda exponent, _: f"$10^{{{exponent:g}}}$"))


def write(axes: Axes, place: tuple[float, float], text: str, **style: Any) -> Text:
    return axes.text(
        *place, text, ha="center", va="center", family=_FONT, parse_math=False, usetex=False, **style
    )


def name_label(name: str, width: int) -> str:
    """On at most three lines, broken after commas if possible. What the font lacks becomes a code point."""
    longest = width * _MOST_LINES
    shown = "".join(c if _is_drawable(c) else f"[U+{ord(c):04X}]" for c in name[: 2 * longest])
    if len(shown) <= width:
        return shown or " "
    # No name has a tab, so one can stand for a place to break that takes no room.
    lines = textwrap.wrap(shown.replace(",", ",\t"), width, expand_tabs=False, replace_whitespace=False)
    cut = "…" if len(lines) > _MOST_LINES else ""
    return "\n".join(lines[:_MOST_LINES]).replace("\t", "") + cut


def order_label(probability: Quantity) -> str:
    if not probability:
        return "0"
    order = probability.order
    if order in (0, 1):
        return "ε" if order else "1"
    return "ε" + str(order).translate(_RAISED) if order.denominator == 1 else f"ε^({order})"


@cache
def _is_drawable(character: str) -> bool:
    font = font_manager.get_font(font_manager.findfont(_FONT))
    return character.isprintable() and font.get_char_index(ord(character)) != 0

"""Orders, terms, verdicts and witnesses as they appear in a report."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Literal

import sympy

from asymptotics.algebra import coefficients
from asymptotics.algebra.terms import Order, Term
from asymptotics.algebra.values import show, wide
from asymptotics.verdicts import TITLES, Verdict, Witness
from rareproof.reporting.document import Code, Math, Strong, Table, Text, joined, prose

_TONES: dict[str, Literal["good", "bad"]] = {
    **dict.fromkeys(("holds", "met", "meets", "confirmed"), "good"),
    **dict.fromkeys(("fails", "breaks", "contradicted"), "bad"),
}
_MOST_STATES, _MOST_LINKS = 16, 24
#: In characters.
_LONGEST_COEFFICIENT, _LONGEST_ROUTE = 40, 200


def mark(word: str) -> Strong:
    """A verdict in its colour."""
    return Strong(word, _TONES.get(word, "open"))


def title(name: str) -> str:
    """A property in words, with its abbreviation if it has one."""
    words = TITLES.get(name, name.replace("_", " "))
    return words if "_" in name or words == name else f"{words} ({name})"


def power(order: Order) -> str:
    return "1" if order == 0 else r"\varepsilon" if order == 1 else rf"\varepsilon^{{{order}}}"


def sentence(text: str) -> Text:
    """An analyzer's sentence with its powers of ε typeset. Only their digits reach a formula."""
    parts = re.split(r"ε\^([0-9]+|\(-?[0-9]+(?:/[0-9]+)?\))", text)
    return [Math(rf"\varepsilon^{{{part.strip('()')}}}") if n % 2 else part for n, part in enumerate(parts)]


def asymptotic(name: str, term: Term | str) -> Text:
    """What the quantity called `name` comes to as eps tends to 0."""
    if term == "undecided":
        return [Math(name), " is undecided"]
    if isinstance(term, str):
        return Math(name + (" = 0" if term == "zero" else r" = \infty"))
    if term.coefficient is None:
        return Math(rf"{name} = \Theta({power(term.order)})")
    factor = _coefficient(term)
    if term.order:
        factor = power(term.order) if factor == "1" else rf"{factor}\,{power(term.order)}"
    return Math(rf"{name} \sim {factor}")


def _coefficient(term: Term) -> str:
    """Exact if that is short, and otherwise to six digits."""
    value = term.coefficient
    if coefficients.is_exact(value) and coefficients.digits(value) <= 12:
        exact = coefficients.to_sympy(value)
        latex = str(sympy.latex(exact))
        if len(latex) <= _LONGEST_COEFFICIENT:
            return rf"\left({latex}\right)" if exact.is_Add else latex
    mantissa, _, exponent = show(wide(coefficients.ball(value)), 6).partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def compared(left: str, low: Order, right: str, high: Order) -> Math:
    """Two named numbers with the relation that is true of them, such as s = 3 < 4 = 2r."""
    relation = "<" if low < high else ">" if low > high else "="
    return Math(f"{left} = {low} = {right}" if low == high else f"{left} = {low} {relation} {high} = {right}")


def criteria_table(
    verdicts: Mapping[str, Verdict], r: Order, s: Order, others: Mapping[str, tuple[str, Math]]
) -> Table:
    """Each of `verdicts` beside the inequality that it needs, and its value here: bre, vre and `others`."""
    error = compared("s", s, "2r", 2 * r)
    tests = {"bre": (r"s \ge 2r", error), "vre": ("s > 2r", error), **others}
    rows: list[list[Text]] = [
        [title(name), Math(needs), here, mark(verdicts[name].verdict)]
        for name, (needs, here) in tests.items()
        if name in verdicts
    ]
    return Table(["property", "needs", "here", "verdict"], rows)


def route(states: Sequence[str], separator: str = " → ") -> Text:
    shown: list[Text] = [Code(state) for state in states]
    if len(shown) > _MOST_STATES and sum(len(state) + 3 for state in states) > _LONGEST_ROUTE:
        shown = [*shown[:8], f"({len(shown) - 12:,} more)", *shown[-4:]]
    return joined(shown, separator)


def links(ends: Sequence[tuple[str, str]]) -> Text:
    shown: list[Text] = [route(pair, "–") for pair in ends[:_MOST_LINKS]]
    if len(ends) > _MOST_LINKS:
        shown.append(f"and {len(ends) - _MOST_LINKS:,} more")
    return joined(shown, ", ") or "of no links"


def witness_text(witness: Witness) -> Text:
    parts: list[Text] = []
    if witness.cut is not None:
        parts.append(["the cut ", links(witness.cut)])
    if witness.cycle:
        parts.append(["the cycle ", route(witness.cycle)])
    if witness.path:
        parts.append(["the path ", route(witness.path)])
    if witness.m is None:
        return joined(parts, ", on ")
    drawn = ", never drawn" if witness.k is None else f" and $k = {witness.k}$"
    return [joined(parts, ", on "), prose(f", with $m = {witness.m}${drawn}")]

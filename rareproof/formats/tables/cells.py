"""The numbers in a table's cells, read exactly whichever way they are punctuated."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from asymptotics.errors import InputError, located, quoted
from asymptotics.expressions.syntax import number
from rareproof.formats.expression_text import number_text
from rareproof.formats.reading import checked_amount
from rareproof.formats.tables.sheet import Record, Sheet
from rareproof.formats.tables.units import part_of_one, part_of_rate

_NUMERAL = re.compile(r"([-+]?)([0-9.,' ]*[0-9][.,]?)((?:[eE][-+]?[0-9]+)?) ?(%?)")
#: 1,234 and 1.234 are a thousand and more in one country, and less than two in another.
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_LONGEST_NUMERAL = 1100
_PERCENT = Fraction(1, 100)
_PROBABILITIES = ("probability", "failure_probability", "reliability")


class Cells:
    """A cell's value is a number if it can be, and otherwise the text of an expression."""

    def __init__(self, sheet: Sheet, columns: Sequence[str]) -> None:
        self._parts = {
            column: part_of_one(column, unit) if column in _PROBABILITIES else part_of_rate(unit)
            for column, unit in sheet.units.items()
            if column in columns and (column in _PROBABILITIES or "rate" in column)
        }
        #: On a heading's unit that is none, and on the first number that was read by custom alone.
        self.notes = [
            f"The {quoted(sheet.units[column])} in the heading of {column} is no unit that is known, so its "
            "numbers are taken as they stand, from 0 to 1."
            for column, part in self._parts.items()
            if part is None
        ]
        self._has_guessed = False
        texts = {row.cells[column] for column in columns if sheet.has(column) for row in sheet.rows}
        numerals = filter(None, map(_numeral, texts))
        marks = {_decimal_mark(found[2], bool(found[3])) for found in numerals} - {""}
        #: The decimal mark that the table's other numbers show, if they agree.
        self._mark = next(iter(marks)) if len(marks) == 1 else None
        # Where the comma is the decimal mark, spreadsheets separate cells with semicolons.
        self._point_is_usual = not marks and sheet.delimiter != ";"
        self._value = lru_cache(maxsize=4096)(self._read)

    def value(self, row: Record, column: str) -> Fraction | str:
        with located(f"line {row.line}, {column}"):
            return self._value(row.cells[column], column)

    def _read(self, text: str, column: str) -> Fraction | str:
        unit = self._parts.get(column) or Fraction(1)
        if not text:
            raise InputError("the cell is empty")
        if not (found := _numeral(text)):
            return self._expression(text, unit)
        sign, digits, exponent, percent = found.groups()
        mark = _decimal_mark(digits, bool(exponent))
        unit = _PERCENT if percent else unit
        if not mark and _AMBIGUOUS.fullmatch(digits):
            is_share = column in _PROBABILITIES or unit == _PERCENT
            mark = self._mark or self._likely_mark(digits, unit if is_share else None)
        whole, _, part = digits.partition(mark) if mark else (digits, "", "")
        if not re.fullmatch(r"[0-9]*|[0-9]{1,3}([.,' ])(?:[0-9]{2,3}\1)*[0-9]{3}", whole) or re.search(
            "[.,]", part
        ):
            raise InputError(f"{quoted(text)} is not a number")
        literal = "{}.{}{}".format(*(re.sub(r"\D", "", each) for each in (whole, part)), exponent)
        value = Fraction(number(literal)) * unit
        return -value if sign == "-" else value

    def _likely_mark(self, digits: str, unit_of_share: Fraction | None) -> str:
        """For digits such as 1.250, of which the table's other numbers say nothing."""
        whole, mark, part = re.split("([.,])", digits)
        if unit_of_share and int(whole + part) * unit_of_share > 1:
            return mark
        if mark != "." or not self._point_is_usual:
            raise InputError(
                f"{quoted(digits)} could mean {whole}{part} or about {whole}; "
                f"write it as {whole}{part} or {digits}0"
            )
        if not self._has_guessed:
            self._has_guessed = True
            self.notes.append(
                f"The point in {digits} is taken as a decimal point, so it is not {whole}{part}."
            )
        return mark

    def _expression(self, text: str, unit: Fraction) -> str:
        if self._mark == "," and not re.search(r"\b(min|max)\b", text):
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        text = checked_amount(text.translate(_TYPOGRAPHY))
        return text if unit == 1 else f"({text}) / {1 / unit}"


def _numeral(text: str) -> re.Match[str] | None:
    return _NUMERAL.fullmatch(text.translate(_TYPOGRAPHY)) if len(text) <= _LONGEST_NUMERAL else None


def _decimal_mark(digits: str, has_exponent: bool) -> str:
    """The mark that these digits show to be the decimal one, or "" if they do not tell."""
    marks = re.findall("[.,]", digits)
    if not marks or (_AMBIGUOUS.fullmatch(digits) and not has_exponent):
        return ""
    return {".": ",", ",": "."}[marks[0]] if marks.count(marks[-1]) == len(marks) > 1 else str(marks[-1])


def as_text(value: Fraction | str) -> str:
    return value if isinstance(value, str) else number_text(value)

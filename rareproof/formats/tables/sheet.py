"""From the text of a table to its header and rows, however a spreadsheet saved it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from asymptotics.errors import InputError, quoted
from rareproof.formats.reading import check_rows, clean_name, quoted_list
from rareproof.formats.tables.headings import COLUMNS, MOST_COLUMNS, find_columns, read_heading
from rareproof.formats.tables.units import is_scaled, is_unit, split_share, times_named, unit_key

_TOTAL = re.compile(r"(?i)(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|totale|totaal|somme|suma):?")
_UNITS_COLUMN = re.compile(r"units?$")
_SCALE = re.compile(r"\bFITs?\b|^fits?$|(?i:\b(?:fpmh|ppm|per million)\b|% ?(?:/|per\b|p\.a))")
_YEARLY = re.compile(r"\bAFR\b|(?i:\bannual\w* failure|(?:\bper |/ ?)(?:year|yr|annum)\b)")
REPAIRS = ("repair_rate", "mttr")
TIMED = ("failure_rate", "mttf", "mttr", "repair_rate")
_ADVICE = 'put the unit in each heading instead, as in "Failure rate (FIT)" and "MTTR (h)"'
_DELIMITERS = ",;\t|"
#: Rows searched for the header.
_TITLE_ROWS = 100


class Record(NamedTuple):
    line: int
    #: By the name of the column.
    cells: dict[str, str]


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    #: The unit in the heading of each known column, such as "h" for "MTTF (h)".
    units: dict[str, str]
    #: The headings that name no column of ours.
    strangers: list[str]
    rows: list[Record]
    #: The line of a last row that holds totals, and so is not among `rows`.
    totals: int | None
    #: As the file has it, the heading of each known column.
    headings: dict[str, str]
    notes: list[str]

    def has(self, *columns: str) -> bool:
        return any(column in self.units for column in columns)

    def unused(self, *used: str) -> list[str]:
        return [heading for column, heading in self.headings.items() if column not in used] + self.strangers

    def check_spelling(self, *columns: str) -> None:
        """A misspelt heading must not pass for an optional column that was left out."""
        missing = [column.replace("_", "") for column in columns if column not in self.units]
        for heading in self.strangers:
            if near := get_close_matches(read_heading(heading).letters[:40], missing, n=1, cutoff=0.78):
                raise InputError(
                    f"unknown column {quoted(heading)}; did you mean {quoted(COLUMNS[near[0]])}?"
                )


def read_sheet(text: str) -> Sheet:
    delimiter, first_line = _find_header(text)
    records = _records(text, delimiter, strict=True, start=first_line)
    _, header = next(records)
    positions, units, strangers = find_columns(header)
    named = {at for at, heading in enumerate(header) if heading.strip()}
    rows, remarks = [], text.split("\n", first_line)[: first_line - 1]
    stated = {
        at: set[str]()
        for at, heading in enumerate(header)
        if _UNITS_COLUMN.search(read_heading(heading).letters)
    }
    for line, cells in records:
        for at, seen in stated.items():
            seen.update(cell.strip().casefold() for cell in cells[at : at + 1] if is_unit(cell.strip()))
        is_comment = cells[0].lstrip().startswith("#") and not any(map(str.strip, cells[1:]))
        if is_comment:
            remarks.append(cells[0])
        if is_comment or cells == header:
            continue
        if any(map(str.strip, cells[max(named) + 1 :])):
            hint = "; put a number with a decimal comma in quotes" if delimiter == "," else ""
            raise InputError(f"line {line} has more cells than the header{hint}")
        own = {name: clean_name(cells[at]) if at < len(cells) else "" for name, at in positions.items()}
        if any(own.values()):
            rows.append(Record(line, own))
            check_rows(len(rows), "rows")
    totals = rows.pop().line if len(rows) > 1 and _holds_totals(rows) else None
    if rows and _holds_units(rows[0]):
        units |= {
            name: _joined(units[name], cell.strip("()[]").casefold())
            for name, cell in rows.pop(0).cells.items()
            if is_unit(cell)
        }
    if not rows:
        raise InputError("the table has a header but no rows")
    _check_stray_units(remarks, units, set().union(*stated.values()))
    headings = {name: clean_name(header[at]) for name, at in positions.items()}
    return Sheet(delimiter, units, strangers, rows, totals, headings, _stray_times(remarks, units))


def _joined(of_heading: str, of_row: str) -> str:
    """A row of units may give the % and leave the time to the heading, as under "AFR", or the reverse."""
    (share, time), (own_share, own_time) = split_share(of_heading), split_share(of_row)
    return f"{own_share or share} {own_time or time}".strip()


def _check_stray_units(title: list[str], units: dict[str, str], in_rows: set[str]) -> None:
    """Units are read from the headings alone, so one stated elsewhere must not be passed over."""
    # A rate with no unit of its own is taken in that of the other columns.
    is_bare = "" in (units.get("failure_rate"), units.get("rate"))
    assumed = {unit_key(unit) for column, unit in units.items() if is_bare and unit and column in REPAIRS}
    stated = set(map(unit_key, in_rows))
    if len(stated) > 1 or any(map(is_scaled, in_rows)) or (assumed and stated - {"pcs"} - assumed):
        raise InputError(f"a column gives the units {quoted_list(sorted(in_rows), 4)}; {_ADVICE}")
    words = " ".join(title)
    found = _SCALE.search(words) if is_bare or not any(units.values()) else None
    if found := found or (_YEARLY.search(words) if assumed - {"year"} else None):
        raise InputError(f"the title speaks of {quoted(found[0])}; {_ADVICE}")


def _stray_times(remarks: list[str], units: dict[str, str]) -> list[str]:
    """Columns of times with no unit share one, so a title or a comment must not give them several."""
    timed = {column: unit for column, unit in units.items() if column in TIMED}
    named = times_named(" ".join(remarks))
    if len(timed) < 2 or all(timed.values()) or not named:
        return []
    if len(every := dict.fromkeys([*named, *(unit_key(unit) for unit in timed.values() if unit)])) > 1:
        raise InputError(
            f"a title or a comment makes the units differ ({', '.join(map(quoted, every))}); {_ADVICE}"
        )
    return [
        f"A title or a comment speaks of {named[0]}s. {' and '.join(timed)} are taken to share that unit."
    ]


def _holds_totals(rows: list[Record]) -> bool:
    """Its name is a word such as "Total", which no other row uses."""
    name = rows[-1].cells.get("name", rows[-1].cells.get("from", ""))
    return bool(_TOTAL.fullmatch(name)) and not any(name in row.cells.values() for row in rows[:-1])


def _holds_units(row: Record) -> bool:
    amounts = [cell for name, cell in row.cells.items() if name not in ("name", "from", "to", "type")]
    return any(amounts) and all(cell in ("", "-", "[-]", "(-)") or is_unit(cell) for cell in amounts)


def _records(text: str, delimiter: str, strict: bool, start: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not blank, with the line that it begins on."""
    lines = islice(io.StringIO(text), start - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = start
    try:
        for cells in reader:
            if any(cells):
                if strict and "\n" in cells[-1] and cells[-1].count(delimiter) > 1 and text.count('"') % 2:
                    raise InputError(f"line {line} opens a quotation mark that is never closed")
                yield line, cells
            line = start + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line} cannot be read as CSV: {error}") from None


def _find_header(text: str) -> tuple[str, int]:
    """The delimiter and the line of the first row that names most columns."""
    best = (1, 0, "")
    for delimiter in _DELIMITERS:
        for line, cells in islice(_records(text[:200_000], delimiter, strict=False), _TITLE_ROWS):
            known = {read_heading(cell).column for cell in cells[:MOST_COLUMNS]} - {None}
            best = max(best, (len(known), -line, delimiter))
    if not best[2]:
        raise InputError(
            "no header was found. A table of components has the columns name, count, failure_rate or mttf, "
            "repair_rate or mttr, and needed; one of transitions has from, to and rate; one of links has "
            "from, to, and failure_probability or reliability"
        )
    return best[2], -best[1]

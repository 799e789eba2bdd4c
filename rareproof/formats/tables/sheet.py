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
from rareproof.formats.reading import check_rows, clean_name
from rareproof.formats.tables.units import is_unit, unit_key

#: Each column, with the other headings that it goes by. Case, spaces and punctuation do not count.
_HEADINGS = {
    "name": ("component", "componentname"),
    "count": ("quantity", "qty"),
    "needed": ("required",),
    "failure_rate": ("lambda", "λ"),
    "mttf": ("meantimetofailure", "mtbf", "meantimebetweenfailures"),
    "repair_rate": ("mu", "μ"),
    "mttr": ("meantimetorepair", "repairtime"),
    "from": ("source",),
    "to": ("target",),
    "rate": (),
    "probability": (),
    "type": (),
    "failure_probability": ("unreliability", "unavailability"),
    "reliability": ("availability",),
}
_COLUMNS = {spelling: name for name, own in _HEADINGS.items() for spelling in (name.replace("_", ""), *own)}
#: Headings that are near enough, unless one of these columns is there to say it better.
_STAND_INS = {
    heading: columns
    for headings, columns in {
        "mtbf meantimebetweenfailures": {"failure_rate", "mttf"},
        "repairtime": {"repair_rate", "mttr"},
        "availability unavailability": {"failure_probability", "reliability", "rate", "probability"},
    }.items()
    for heading in headings.split()
}
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")
_TOTAL = re.compile(r"(?i)(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|totale|totaal|somme|suma):?")
_UNITS_COLUMN = re.compile(r"units?$")
_SCALE = re.compile(r"\bFITs?\b|^fits?$|(?i:\b(?:fpmh|ppm|per million)\b)")
_DELIMITERS = ",;\t|"
#: Rows searched for the header, and the most columns that it may have.
_TITLE_ROWS, _MOST_COLUMNS = 100, 1000


class Row(NamedTuple):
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
    rows: list[Row]
    #: The line of a last row that holds totals, and so is not among `rows`.
    totals: int | None
    #: As the file has it, the heading of each known column.
    headings: dict[str, str]

    def has(self, *columns: str) -> bool:
        return any(column in self.units for column in columns)

    def unused(self, *used: str) -> list[str]:
        return [heading for column, heading in self.headings.items() if column not in used] + self.strangers

    def check_spelling(self, *columns: str) -> None:
        """A misspelt heading must not pass for an optional column that was left out."""
        missing = [column.replace("_", "") for column in columns if column not in self.units]
        for heading in self.strangers:
            if near := get_close_matches(_heading(heading)[0][:40], missing, n=1, cutoff=0.78):
                raise InputError(
                    f"unknown column {quoted(heading)}; did you mean {quoted(_COLUMNS[near[0]])}?"
                )


def read_sheet(text: str) -> Sheet:
    delimiter, first_line = _find_header(text)
    records = _records(text, delimiter, strict=True, start=first_line)
    _, header = next(records)
    positions, units, strangers = _columns(header)
    named = {at for at, heading in enumerate(header) if heading.strip()}
    rows = []
    stated = {
        at: set[str]() for at, heading in enumerate(header) if _UNITS_COLUMN.search(_heading(heading)[0])
    }
    for line, cells in records:
        for at, seen in stated.items():
            seen.update(cell.strip().casefold() for cell in cells[at : at + 1] if is_unit(cell.strip()))
        if (
            cells and cells[0].lstrip().startswith("#") and not any(map(str.strip, cells[1:]))
        ) or cells == header:
            continue
        if any(map(str.strip, cells[max(named) + 1 :])):
            hint = "; put a number with a decimal comma in quotes" if delimiter == "," else ""
            raise InputError(f"line {line} has more cells than the header{hint}")
        own = {name: clean_name(cells[at]) if at < len(cells) else "" for name, at in positions.items()}
        if any(own.values()):
            rows.append(Row(line, own))
            check_rows(len(rows), "rows")
    totals = rows.pop().line if len(rows) > 1 and _holds_totals(rows) else None
    if rows and _holds_units(rows[0]):
        units |= {
            name: cell.strip("()[]").casefold() for name, cell in rows.pop(0).cells.items() if is_unit(cell)
        }
    if not rows:
        raise InputError("the table has a header but no rows")
    _check_stray_units(text.split("\n", first_line)[: first_line - 1], units, set().union(*stated.values()))
    headings = {name: clean_name(header[at]) for name, at in positions.items()}
    return Sheet(delimiter, units, strangers, rows, totals, headings)


def _check_stray_units(title: list[str], units: dict[str, str], in_rows: set[str]) -> None:
    """Units are read from the headings alone, so one stated elsewhere must not be passed over."""
    advice = 'put the unit in each heading instead, as in "Failure rate (FIT)" and "MTTR (h)"'
    if len(set(map(unit_key, in_rows))) > 1 or any(map(_SCALE.search, in_rows)):
        raise InputError(f"a column gives the units {', '.join(map(quoted, sorted(in_rows)[:4]))}; {advice}")
    if (found := _SCALE.search(" ".join(title))) and not any(units.values()):
        raise InputError(f"the title speaks of {quoted(found[0])}; {advice}")


def _holds_totals(rows: list[Row]) -> bool:
    """Its name is a word such as "Total", which no other row uses."""
    name = rows[-1].cells.get("name", rows[-1].cells.get("from", ""))
    return bool(_TOTAL.fullmatch(name)) and not any(name in row.cells.values() for row in rows[:-1])


def _holds_units(row: Row) -> bool:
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
            known = {_COLUMNS.get(_heading(cell)[0]) for cell in cells[:_MOST_COLUMNS]} - {None}
            best = max(best, (len(known), -line, delimiter))
    if not best[2]:
        raise InputError(
            "no header was found. A table of components has the columns name, count, failure_rate or mttf, "
            "repair_rate or mttr, and needed; one of transitions has from, to and rate; one of links has "
            "from, to, and failure_probability or reliability"
        )
    return best[2], -best[1]


def _heading(cell: str) -> tuple[str, str]:
    """Its letters and its unit."""
    cell = clean_name(cell[:200]).casefold()
    unit = _UNIT.search(cell)
    letters = re.sub(r"[\W_]", "", cell[: unit.start()] if unit else cell)
    return letters, unit[1].strip() if unit else "%" if "%" in cell else ""


def _columns(header: list[str]) -> tuple[dict[str, int], dict[str, str], list[str]]:
    if len(header) > _MOST_COLUMNS:
        header = header[: max(at for at, cell in enumerate(header) if cell.strip()) + 1]
    if len(header) > _MOST_COLUMNS:
        raise InputError(f"a table may have at most {_MOST_COLUMNS:,} columns")
    headings = list(map(_heading, header))
    proper = {letters for letters, _ in headings}
    given = {_COLUMNS.get(letters) for letters in proper - _STAND_INS.keys()}
    positions: dict[str, int] = {}
    units, strangers = {}, []
    for at, (letters, unit) in enumerate(headings):
        name = None if given & _STAND_INS.get(letters, set()) else _COLUMNS.get(letters)
        # Beside a column "from", one headed "source" is somebody's remark.
        if name is None or (letters != name.replace("_", "") and name.replace("_", "") in proper):
            strangers += [clean_name(header[at])] if letters else []
        elif name in positions:
            raise InputError(
                f"the columns {quoted(header[positions[name]])} and {quoted(header[at])} both give {name}"
            )
        else:
            positions[name], units[name] = at, unit
    return positions, units, strangers

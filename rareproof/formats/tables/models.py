"""A table as a system, a chain or a network, according to its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from asymptotics.errors import InputError, LimitError, located, quoted, unknown
from asymptotics.expressions.evaluation import Scope, nonnegative
from asymptotics.expressions.syntax import parse
from rareproof.formats.graphs.edges import complement
from rareproof.formats.graphs.network import own_probability_note, parallel_note
from rareproof.formats.reading import (
    Options,
    Reading,
    chosen_terminals,
    identifier,
    listed_names,
    look_alikes,
    quoted_list,
)
from rareproof.formats.tables.cells import Cells, as_text
from rareproof.formats.tables.headings import is_annual_rate
from rareproof.formats.tables.sheet import REPAIRS, TIMED, Record, Sheet, read_sheet
from rareproof.formats.tables.units import hours_in_units, split_share, unit_key, unit_notes

_MOST_COMPONENTS = 1000
_OF_LINKS = ("failure_probability", "reliability")
#: Beyond this, an AFR with no unit is more likely a percentage than failures a year.
_LARGEST_PLAIN_AFR = Fraction(1, 5)


def read_table(text: str, options: Options) -> Reading:
    sheet = read_sheet(text)
    if not sheet.has("from", "to"):
        definition, notes = _system(sheet, options)
        unused = sheet.unused("name", "count", "needed", *TIMED)
    elif sheet.has(*_OF_LINKS) or options.link_failure is not None:
        definition, notes = _network(sheet, options)
        unused = sheet.unused("from", "to", *_OF_LINKS)
    else:
        definition, notes = _chain(sheet, options)
        unused = sheet.unused("from", "to", "type", "rate" if sheet.has("rate") else "probability")
    ends = (row.cells[end] for row in sheet.rows for end in ("from", "to") if end in row.cells)
    notes = look_alikes(ends) + notes + sheet.notes
    if sheet.totals:
        notes.append(f"Line {sheet.totals} is taken to hold totals, and was not used.")
    if unused:
        notes.append(f"These columns were not used: {quoted_list(unused, 10)}.")
    return Reading(definition, tuple(notes), options.parameters)


def _require(sheet: Sheet, *alternatives: str) -> None:
    if not sheet.has(*alternatives):
        sheet.check_spelling(*alternatives)
        raise InputError(f"the table has no column {' or '.join(map(quoted, alternatives))}")


def _name(row: Record, column: str) -> str:
    if not row.cells[column]:
        raise InputError(f"line {row.line}, {column}: the cell is empty")
    return row.cells[column]


def _filled(row: Record, *alternatives: str) -> str:
    """The one of these columns that the row uses."""
    present = [column for column in alternatives if column in row.cells]
    filled = [column for column in present if row.cells[column]]
    if len(filled) > 1:
        raise InputError(f"line {row.line} has both {' and '.join(filled)}; keep one of the two columns")
    return (filled or present)[0]


def _amount(cells: Cells, row: Record, column: str, most: int | None = None) -> Fraction | str:
    value = cells.value(row, column)
    with located(f"line {row.line}, {column}"):
        if isinstance(value, str):
            nonnegative(Scope().value(parse(value)), "value", parse(value))
        elif value < 0 or (most is not None and value > most):
            allowed = "0 or more" if most is None else f"from 0 to {most}"
            raise InputError(f"it must be {allowed}, not {quoted(row.cells[column])}")
    return value


def _system(sheet: Sheet, options: Options) -> tuple[dict[str, Any], list[str]]:
    options.only("a table of components", "failed", "repair")
    _require(sheet, "name")
    _require(sheet, "failure_rate", "mttf")
    is_repaired = sheet.has(*REPAIRS)
    sheet.check_spelling("count", "needed", *(() if is_repaired else REPAIRS))
    if len(sheet.rows) > _MOST_COMPONENTS:
        raise LimitError(f"a table may have at most {_MOST_COMPONENTS:,} types of component")
    units = {column: sheet.units[column] for column in TIMED if sheet.has(column)}
    is_annual = is_annual_rate(sheet.headings.get("failure_rate", ""))
    cells, hours = Cells(sheet, [*units, "count", "needed"]), hours_in_units(units, always=is_annual)
    names: dict[str, str] = {}
    components, minimums = [], []
    for row in sheet.rows:
        if (label := _name(row, "name")) in names:
            raise InputError(f"line {row.line}: the name {quoted(label)} is used twice")
        name = names[label] = identifier(label, set(names.values()))
        count = _whole(cells, row, "count", 1) if sheet.has("count") else 1
        failure = _rate(cells, row, _filled(row, "failure_rate", "mttf"), hours)
        _check_annual_rate(sheet, cells, row)
        repair = _rate(cells, row, _filled(row, *REPAIRS), hours) if is_repaired else "0"
        components.append({"name": name, "count": count, "failure_rate": failure, "repair_rate": repair})
        if options.failed is None and sheet.has("needed"):
            needed = _whole(cells, row, "needed", 0, count)
            minimums += [f"{name} >= {needed}"] if needed else []
    up = _up(options.failed_condition(), minimums, names)
    policy = options.repair or "per-type"
    definition = {"kind": "system", "repair": policy, "up": up, "components": components}
    return definition, unit_notes(units, hours is not None) + cells.notes + _assumptions(sheet, options)


def _check_annual_rate(sheet: Sheet, cells: Cells, row: Record) -> None:
    """An AFR is usually quoted in percent, and not always with the sign."""
    cell, heading = row.cells.get("failure_rate", ""), sheet.headings.get("failure_rate", "")
    is_bare = cell and "%" not in cell and sheet.units["failure_rate"] in ("annual", "afr")
    if is_bare and re.search(r"(?i)afr|annuali[sz]ed", heading):
        value = cells.value(row, "failure_rate")
        if not isinstance(value, str) and value > _LARGEST_PLAIN_AFR:
            raise InputError(
                f"line {row.line}, {quoted(heading)}: {cell} could be {cell}% or {cell} failures a year; "
                'head the column "AFR (%)" or "AFR (1/year)"'
            )


def _rate_reading(sheet: Sheet) -> list[str]:
    heading, unit = sheet.headings.get("failure_rate", ""), sheet.units.get("failure_rate", "")
    share, time = split_share(unit)
    if not (share or is_annual_rate(heading) or re.search(r"(?i)^failures|annual|afr", heading)):
        return []
    return [
        f"{quoted(heading)} is read as a constant rate, not as the chance of failing in that time: "
        f"{'1% is 0.01 failures' if share == '%' else 'it counts the failures'} of one working unit "
        f"{'in a year of 8,760 h' if unit_key(time) == 'year' else 'in that time'}."
    ]


def _assumptions(sheet: Sheet, options: Options) -> list[str]:
    notes = _rate_reading(sheet)
    if "b" in sheet.headings.get("mttf", "").casefold():
        notes.append("MTBF is taken as the mean time to failure, which does not include the repair.")
    if not sheet.has("count"):
        notes.append('The table has no column "count", so there is one unit of each type.')
    if not sheet.has(*REPAIRS):
        notes.append('The table has no column "repair_rate" or "mttr", so nothing is repaired.')
    elif options.repair is None:
        notes.append("Each type of component is taken to have one repairer; --repair chooses another policy.")
    if options.failed is not None and sheet.has("needed"):
        notes.append('--failed takes the place of the column "needed".')
    return notes


def _up(failed: str | None, minimums: Sequence[str], names: dict[str, str]) -> str:
    if failed is None:
        if not minimums:
            raise InputError(
                "nothing says when the system is down; give the units of each type that it needs in a column "
                f'"needed", or a condition such as --failed "{next(iter(names.values()))} == 0"'
            )
        return " and ".join(minimums)
    renamed = sorted((label for label in names if label != names[label] and not label.isdecimal()), key=len)
    if renamed:
        labels = "|".join(map(re.escape, reversed(renamed)))
        failed = re.sub(rf"(?<!\w)(?:{labels})(?!\w)", lambda found: names[found[0]], failed)
    with located("--failed"):
        Scope({}, list(names.values())).condition(parse(failed))
    return f"not ({failed})"


def _whole(cells: Cells, row: Record, column: str, least: int, most: int | None = None) -> int:
    value = cells.value(row, column)
    is_share = "%" in row.cells[column]
    if is_share or isinstance(value, str) or value.denominator != 1 or not least <= value <= (most or 2**60):
        allowed = f"of {least} or more" if most is None else f"from {least} to the count, {most}"
        raise InputError(
            f"line {row.line}, {column}: expected a whole number {allowed}, not {quoted(row.cells[column])}"
        )
    return int(value)


def _rate(cells: Cells, row: Record, column: str, hours: dict[str, Fraction] | None) -> str:
    value, unit = _amount(cells, row, column), hours[column] if hours else Fraction(1)
    is_time = column in ("mttf", "mttr")
    if is_time and value == 0:
        raise InputError(f"line {row.line}, {column}: a mean time must be above 0")
    if not isinstance(value, str):
        return as_text((1 / value if is_time else value) / unit)
    rate = f"1 / ({value})" if is_time else value
    return rate if unit == 1 else f"({rate}) / ({unit})"


def _chain(sheet: Sheet, options: Options) -> tuple[dict[str, Any], list[str]]:
    _require(sheet, "from")
    _require(sheet, "to")
    if not sheet.has("rate", "probability"):
        sheet.check_spelling("rate", *_OF_LINKS)
        raise InputError(
            'the table needs a column "rate" if its rows are transitions, or "failure_probability" or '
            '"reliability" if they are links; --link-failure gives links one probability'
        )
    options.only("a table of transitions", "initial", "failed")
    column = "rate" if sheet.has("rate") else "probability"
    cells = Cells(sheet, [column])
    amounts = [_amount(cells, row, column, None if column == "rate" else 1) for row in sheet.rows]
    units = {"rate": sheet.units["rate"]} if column == "rate" else {}
    hours = hours_in_units(units)
    transitions = []
    for row, amount in zip(sheet.rows, amounts, strict=True):
        source, target = _name(row, "from"), _name(row, "to")
        rate = _rate(cells, row, column, hours) if hours else as_text(amount)
        transitions.append([source, target, rate, *_tag(row)])
    states = dict.fromkeys(state for transition in transitions for state in transition[:2])
    if options.initial is None or options.failed is None:
        raise InputError(
            "a table of transitions needs --initial STATE and --failed STATE,STATE; its states include "
            + quoted_list(states, 8)
        )
    definition: dict[str, Any] = {"kind": "chain"}
    if column == "probability":
        definition["time"] = "discrete"
    initial, failed = listed_names([options.initial], states)[0], listed_names(options.failed, states)
    definition |= {"initial": initial, "failed": failed, "transitions": transitions}
    return definition, unit_notes(units, hours is not None) + cells.notes


def _tag(row: Record) -> list[str]:
    tag = row.cells.get("type", "").casefold()
    if tag not in ("", "failure", "repair"):
        with located(f"line {row.line}"):
            raise unknown("type", tag, ("failure", "repair"))
    return [tag] if tag else []


def _network(sheet: Sheet, options: Options) -> tuple[dict[str, Any], list[str]]:
    options.only("a table of links", "terminals", "link_failure")
    _require(sheet, "from")
    _require(sheet, "to")
    if not sheet.has(*_OF_LINKS):
        sheet.check_spelling(*_OF_LINKS)
    cells, links = Cells(sheet, _OF_LINKS), []
    for row in sheet.rows:
        failure: Any = options.link_failure
        if failure is None or any(map(row.cells.get, _OF_LINKS)):
            column = _filled(row, *_OF_LINKS)
            failure = as_text(_amount(cells, row, column, 1))
            failure = complement(failure) if column == "reliability" else failure
        links.append([_name(row, "from"), _name(row, "to"), failure])
    nodes = {end: end for link in links for end in link[:2]}
    notes = own_probability_note(
        sum(any(map(row.cells.get, _OF_LINKS)) for row in sheet.rows), options.link_failure
    )
    arcs = {(start, end) for start, end, _ in links if start != end}
    if arcs and all((end, start) in arcs for start, end in arcs):
        notes.append("Every link is listed in both directions, and the two rows are taken as parallel links.")
    else:
        notes += parallel_note(links)
    notes += cells.notes
    return {"kind": "network", "terminals": chosen_terminals(options.terminals, nodes), "links": links}, notes

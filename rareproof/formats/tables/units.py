"""Units in the headings of a table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction

from asymptotics.errors import InputError, quoted

_HOURS = {
    spelling: Fraction(hours)
    for hours, spellings in {
        "1/3600": "s sec second",
        "1/60": "min minute",
        "1": "h hr hour",
        "24": "d day",
        "168": "wk week",
        "730": "month",
        "8760": "a y yr year",
        "1e6": "fpmh millionhour",
        "1e9": "fit",
    }.items()
    for spelling in spellings.split()
}
#: The part of 1 that each unit of probability is.
_PARTS = {
    spelling: Fraction(part)
    for part, spellings in {
        "1": "- 1 0-1 0to1 0..1 0…1 [0,1] 0,1 fraction probability",
        "1e-2": "% in% percent",
        "1e-3": "‰ permille",
        "1e-6": "ppm",
        "1e-9": "ppb",
    }.items()
    for spelling in spellings.split()
}
#: A unit that multiplies the numbers, as "1e-6/h", "per 1000 h" and "FIT" do.
_SCALED = re.compile(r"[02-9%‰⁰²³⁴-⁹]|11|^fits?$|fpmh|pp[mb]|thousand|[mb]illion|^k(?:h|hr|hour)s?$")


def part_of_one(column: str, unit: str) -> Fraction:
    """What 1 stands for in a column of probabilities. A remark, such as "per year", changes nothing."""
    key = re.sub(r"\s", "", unit).replace("\N{EN DASH}", "-")
    if key in _PARTS:
        return _PARTS[key]
    if power := re.fullmatch(r"[x*\N{MULTIPLICATION SIGN}]?(?:1?e|10\^)-0?(\d\d?)", key):
        return Fraction(1, 10 ** int(power[1]))
    if _SCALED.search(key):
        raise InputError(f"{column} has the unit {quoted(unit)}, which cannot be converted; use 0 to 1, or %")
    return Fraction(1)


def unit_notes(units: Mapping[str, str], is_converted: bool) -> list[str]:
    """What the user must know to read a time in the results."""
    if is_converted:
        return ["All times and rates were converted to hours."]
    stated = [unit for unit in units.values() if unit]
    if not stated or _HOURS.get(unit_key(stated[0])) == 1:
        return []
    unstated = " and ".join(column for column, unit in units.items() if not unit)
    return [
        f"Times are in the table's unit, {quoted(unit_key(stated[0]))}, and so are --time and the results."
    ] + [f"No unit is given for {unstated}, so the same one is assumed; for hours, add (h) to it."] * bool(
        unstated
    )


def hours_in_units(units: Mapping[str, str]) -> dict[str, Fraction] | None:
    """For each column, the hours in its unit of time. None if they agree and need no converting."""
    keys = {column: unit_key(unit) for column, unit in units.items()}
    stated = {_HOURS.get(key, key) for key in keys.values() if key}
    if len(stated) < 2 and not any(map(_SCALED.search, keys.values())):
        return None
    for column, key in keys.items():
        if key not in _HOURS:
            unit = f"the unit {quoted(units[column])}, which cannot be converted" if key else "no unit"
            cause = "the columns differ in their units, and " * (len(set(keys.values())) > 1)
            raise InputError(f"{cause}{column} has {unit}; use hours (h)")
    return {column: _HOURS[key] for column, key in keys.items()}


def is_unit(cell: str) -> bool:
    unit = cell.strip("()[]").casefold()
    return unit in ("%", "ppm", "pcs") or unit_key(unit) in _HOURS


def unit_key(unit: str) -> str:
    unit = re.sub(
        r"^(?:x ?)?(?:1?e|10\^)-0?6 ?(?:/|per )h(?:r|our)?$|^(?:/|per )(?:1e|10\^)6 ?h(?:r|our)?s?$",
        "fpmh",
        unit,
    )
    key = re.sub(r"^(?:in |(?:1|failures?|repairs?)? ?(?:/|per ))|\^?-1$|⁻¹$", "", unit)
    key = re.sub(r"[ .]", "", key)
    return (
        key if key in _HOURS or key.removesuffix("s") not in _HOURS or key == "ms" else key.removesuffix("s")
    )

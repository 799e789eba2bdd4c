"""Units of time in the headings of a table of components."""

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


def hours_in_units(units: Mapping[str, str]) -> dict[str, Fraction] | None:
    """For each column, the hours in its unit of time. None if they agree and need no converting."""
    keys = {column: _key(unit) for column, unit in units.items()}
    stated = {_HOURS.get(key, key) for key in keys.values() if key}
    if len(stated) < 2 and not (stated & {10**6, 10**9}):
        return None
    for column, key in keys.items():
        if key not in _HOURS:
            unit = f"the unit {quoted(units[column])}, which cannot be converted" if key else "no unit"
            raise InputError(f"the columns differ in their units, and {column} has {unit}; use hours (h)")
    return {column: _HOURS[key] for column, key in keys.items()}


def is_unit(cell: str) -> bool:
    unit = cell.strip("()[]").casefold()
    return unit == "%" or _key(unit) in _HOURS


def _key(unit: str) -> str:
    key = re.sub(r"^(?:in |(?:1|failures?|repairs?)? ?(?:/|per ))|\^?-1$|⁻¹$", "", unit)
    key = re.sub(r"[ .]", "", key)
    return (
        key if key in _HOURS or key.removesuffix("s") not in _HOURS or key == "ms" else key.removesuffix("s")
    )

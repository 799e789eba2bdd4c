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
        "1": "h hr hour hourly",
        "24": "d day daily",
        "168": "wk week weekly",
        "730": "month monthly",
        "8760": "a y yr year yearly pa annum annual annually annualized annualised afr",
        "1e6": "fpmh millionhour",
        "1e9": "fit",
    }.items()
    for spelling in spellings.split()
}
_NAMES = {_HOURS[name]: name for name in ("second", "minute", "hour", "day", "week", "month", "year")}
#: The part of 1 that each unit of probability is.
_PARTS = {
    spelling: Fraction(part)
    for part, spellings in {
        "1": "- 1 0-1 0to1 0..1 0…1 [0,1] 0,1 fraction probability",
        "1e-2": "% in% percent pct",
        "1e-3": "‰ permille",
        "1e-4": "bp bps",
        "1e-6": "ppm",
        "1e-9": "ppb",
    }.items()
    for spelling in spellings.split()
}
#: A unit that multiplies the numbers, as "1e-6/h", "per 1000 h" and "FIT" do.
_SCALED = re.compile(r"[02-9%‰⁰²³⁴-⁹]|11|^fits?$|fpmh|pp[mb]|thousand|[mb]illion|^k(?:h|hr|hour)s?$")
_SHARE = re.compile(r"(?:\bin )?(%|‰|\b(?:per ?cent|pct|permille|ppm)\b)")
_SMALL_RATE = re.compile(r"[x*\N{MULTIPLICATION SIGN}]?(?:1?e|10\^)-0?(\d\d?)(?:/|per)([a-z]+)")
_LONG_TIME = re.compile(r"(?:1e\+?|10\^)0?(\d\d?)([a-z]+)")
_MULTIPLES = {"k": 10**3, "thousand": 10**3, "million": 10**6, "billion": 10**9}


def split_share(unit: str) -> tuple[str, str]:
    """The "%" of "%/year" or of "annual, in %", and the rest."""
    found = _SHARE.search(unit)
    if not found:
        return "", unit
    return found[1].replace(" ", ""), " ".join(unit.replace(found[0], " ", 1).split()).strip(" ,;")


def part_of_rate(unit: str) -> Fraction:
    """What 1 stands for in a column of rates, such as 0.01 under "%/year"."""
    return _PARTS[split_share(unit)[0] or "1"]


def part_of_one(column: str, unit: str) -> Fraction | None:
    """What 1 stands for in a column of probabilities. None under a mere remark, such as "per year"."""
    share, remark = split_share(unit)
    if share and not _SCALED.search(remark):
        return _PARTS[share]
    key = re.sub(r"\s", "", unit).replace("\N{EN DASH}", "-")
    if not key or key in _PARTS:
        return _PARTS[key or "1"]
    down, _, period = unit.replace(" per ", "/").partition("/")
    if (spell := _hours(down.strip())) and (whole := _hours(period.strip())) and spell < whole:
        if column != "failure_probability":
            raise InputError(f"{column} has the unit {quoted(unit)}, which suits only an unavailability")
        return spell / whole
    if power := re.fullmatch(r"[x*\N{MULTIPLICATION SIGN}]?(?:1?e|10\^)-0?(\d\d?)", key):
        return Fraction(1, 10 ** int(power[1]))
    if _SCALED.search(key):
        raise InputError(f"{column} has the unit {quoted(unit)}, which cannot be converted; use 0 to 1, or %")
    return None


def unit_notes(units: Mapping[str, str], is_converted: bool) -> list[str]:
    """What the user must know to read a time in the results."""
    if is_converted:
        return ["All times and rates were converted to hours."]
    stated = [unit for unit in units.values() if unit]
    if not stated or _hours(stated[0]) == 1:
        return []
    unstated = " and ".join(column for column, unit in units.items() if not unit)
    own = f"Times are in the table's unit, {quoted(unit_key(stated[0]))}, and so are --time and the results."
    assumed = f"No unit is given for {unstated}, so the same one is assumed; for hours, add (h) to it."
    return [own, assumed] if unstated else [own]


def hours_in_units(units: Mapping[str, str], always: bool = False) -> dict[str, Fraction] | None:
    """For each column, the hours in its unit of time. None if they agree and need no converting."""
    keys = {column: unit_key(unit) for column, unit in units.items()}
    stated = {_hours(units[column]) or key for column, key in keys.items() if key}
    if len(stated) < 2 and not any(map(is_scaled, units.values())) and not always:
        return None
    found = {}
    for column, unit in units.items():
        hours = _hours(unit)
        if hours is None or (split_share(unit)[0] and "rate" not in column):
            fault = f"the unit {quoted(unit)}, which cannot be converted" if unit else "no unit"
            cause = "the columns differ in their units, and " * (len(set(keys.values())) > 1)
            advice = (
                "say in what time, as in (%/year)" if unit == "%" and "rate" in column else "use hours (h)"
            )
            raise InputError(f"{cause}{column} has {fault}; {advice}")
        found[column] = hours
    return found


def times_named(text: str) -> list[str]:
    """The units of time that a title or a comment gives, as in "MTBF in years" and "times (h)"."""
    words = re.findall(r"(?:\b(?:in|per) |[(/\[] ?)([a-z]+)\b", text.casefold())
    hours = (_HOURS.get(unit_key(word)) for word in words if len(word) > 1 or word == "h")
    return list(dict.fromkeys(_NAMES[each] for each in hours if each in _NAMES))


def is_scaled(unit: str) -> bool:
    return bool(_SCALED.search(unit_key(unit)) or split_share(unit)[0])


def is_unit(cell: str) -> bool:
    unit = cell.strip("()[]").casefold()
    share, time = split_share(unit)
    return unit == "pcs" or bool(share and not time) or _hours(unit) is not None


def _hours(unit: str) -> Fraction | None:
    """In the unit's time. A rate in "1e-3/h" is one "per 1000 h"."""
    key = unit_key(split_share(unit)[1])
    if key in _HOURS:
        return _HOURS[key]
    if found := _SMALL_RATE.fullmatch(key) or _LONG_TIME.fullmatch(key):
        times, time = 10 ** int(found[1]), found[2]
    elif found := re.fullmatch(rf"(10{{1,12}}|{'|'.join(_MULTIPLES)})([a-z]+)", key.replace(",000", "000")):
        times, time = _MULTIPLES.get(found[1]) or int(found[1]), found[2]
    else:
        return None
    hours = _HOURS.get(unit_key(time))
    return times * hours if hours and hours <= _HOURS["year"] else None


def unit_key(unit: str) -> str:
    """One spelling for each unit of time, whether it is that of a rate or of a duration."""
    key = re.sub(r"^(?:in )?(?:(?:1|failures?|repairs?)? ?(?:/|per ))?|\^?-1$|⁻¹$", "", unit)
    key = re.sub(r" |\.(?!\d)", "", key)
    known = key if key in _HOURS or key == "ms" else key.removesuffix("s")
    return _NAMES.get(_HOURS[known], known) if known in _HOURS else key

"""Which column a heading names, and in what unit."""

from __future__ import annotations

import re
from typing import NamedTuple

from asymptotics.errors import InputError, quoted
from rareproof.formats.reading import clean_name
from rareproof.formats.tables.units import is_unit, split_share, unit_key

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
COLUMNS = {spelling: name for name, own in _HEADINGS.items() for spelling in (name.replace("_", ""), *own)}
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
#: The columns that have a unit of time, in groups that give the same thing.
_TIMED = ({"failure_rate", "mttf"}, {"repair_rate", "mttr"}, {"rate", "probability"})
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")
_ANNUAL_RATE = r"afr|annual(?:i[sz]ed)? failure rate"
_PERIOD = re.compile(r"(annual)(?:i[sz]ed)? |(yearly|monthly|weekly|daily|hourly) ")
#: Outside brackets these are more often something else: the minimum, or the d of "dangerous" in MTTF_d.
_DOUBTFUL_UNITS = ("a", "d", "s", "min")
MOST_COLUMNS = 1000


class Heading(NamedTuple):
    letters: str
    #: None if it names no column of ours.
    column: str | None
    unit: str
    #: Whether its unit is woven into its words, as in "annual failure rate" and "mttr_days".
    is_phrase: bool = False


def read_heading(cell: str) -> Heading:
    cell = clean_name(cell[:200])
    text = cell.casefold()
    bracket = _UNIT.search(text)
    name, unit = (text[: bracket.start()], bracket[1].strip()) if bracket else (text, "")
    letters = re.sub(r"[\W_]", "", name)
    if letters not in COLUMNS and (phrase := _phrase(cell)):
        return Heading(letters, *phrase, is_phrase=True)
    outside = [sign for sign in "%‰" if sign in text and sign not in unit]
    return Heading(letters, COLUMNS.get(letters), " ".join([*outside, unit]).strip())


def _phrase(cell: str) -> tuple[str, str] | None:
    """The column and the unit."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_()\[\]:]|,(?!\d)|(?<=[a-z])-(?=[a-z])", " ", cell).casefold()
    text = " ".join(re.sub(r"^\s*%(.*)", r"\1 %", text).replace("%", " % ").replace("/", " /").split())
    if re.search(rf"\b(?:{_ANNUAL_RATE})\b", text):
        text = "annual failure rate" + re.sub(rf"\b(?:{_ANNUAL_RATE})\b", "", f" {text}")
    text = re.sub(r"^(fits?|fpmh)(?: rate)?$", r"failure rate \1", text)
    text = re.sub(r"^failures(?= per | /)", "failure rate", text)
    period = _PERIOD.match(text)
    words = text[period.end() if period else 0 :].split()
    for end in range(min(len(words), 4), 0, -1):
        column, unit = COLUMNS.get("".join(words[:end]), ""), " ".join(words[end:])
        if column == "probability" or not any(column in group for group in _TIMED):
            continue
        if period:
            is_rate = "rate" in column and (not unit or is_unit(unit))
            return (column, _within(period[1] or period[2], unit)) if is_rate else None
        return (column, unit) if is_unit(unit) and unit not in _DOUBTFUL_UNITS else None
    return None


def _within(period: str, unit: str) -> str:
    """A unit of time that contradicts the period is left beside it, where it cannot be converted."""
    time = split_share(unit)[1]
    return unit if time and unit_key(time) == unit_key(period) else f"{unit} {period}".strip()


def is_annual_rate(heading: str) -> bool:
    found = read_heading(heading)
    return found.is_phrase and bool(re.search("afr|^annual", found.letters))


def find_columns(header: list[str]) -> tuple[dict[str, int], dict[str, str], list[str]]:
    """The position and the unit of each column, and the headings that name none."""
    if len(header) > MOST_COLUMNS:
        header = header[: max(at for at, cell in enumerate(header) if cell.strip()) + 1]
    if len(header) > MOST_COLUMNS:
        raise InputError(f"a table may have at most {MOST_COLUMNS:,} columns")
    headings = list(map(read_heading, header))
    positions: dict[str, int] = {}
    units, strangers = {}, []
    for at, heading in enumerate(headings):
        name = heading.column
        if name is None or _gives_way(heading, headings):
            strangers += [clean_name(header[at])] if heading.letters else []
        elif name in positions:
            raise InputError(
                f"the columns {quoted(header[positions[name]])} and {quoted(header[at])} both give {name}"
            )
        else:
            positions[name], units[name] = at, heading.unit
    return positions, units, strangers


def _gives_way(heading: Heading, others: list[Heading]) -> bool:
    """To one that says the same more plainly. Beside a column "from", one headed "source" is a remark."""
    plain = [other for other in others if not other.is_phrase]
    if heading.is_phrase:
        rivals = next(group for group in _TIMED if heading.column in group)
        return any(other.column in rivals for other in plain)
    rivals, proper = _STAND_INS.get(heading.letters, set()), str(heading.column).replace("_", "")
    return any(
        (other.column in rivals and other.letters not in _STAND_INS)
        or heading.letters != proper == other.letters
        for other in plain
    )

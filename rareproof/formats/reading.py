"""What every reader is given, what it gives back, and how it reads names and amounts."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from asymptotics.errors import InputError, LimitError, RareproofError, located, quoted, unknown
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.syntax import RESERVED, names, parse

#: Rows of a table, or links of a graph.
MOST_ROWS = 200_000
#: Full-width letters and digits as plain ones, and nothing for the spaces that have no width.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys((0x200B, 0xFEFF))
#: These would pass for arithmetic: a date, a range such as 12-8, and 2.5*10-6 that has lost its superscript.
_NO_ARITHMETIC = re.compile(
    r"\d+([-/])\d+\1\d+|(?!1(?:\.0*)? ?- ?0?\.)[\d.]+ ?- ?[\d.]+|.*\* ?10 ?- ?\d+|true|false"
)


@dataclass(frozen=True)
class Options:
    """What a file may lack. Each is named after its flag."""

    parameters: Mapping[str, Source] = field(default_factory=dict)
    initial: str | None = None
    failed: str | Sequence[str] | None = None
    terminals: str | Sequence[str] | None = None
    repair: str | None = None
    link_failure: Source | None = None

    def only(self, what: str, *allowed: str) -> None:
        """An option that would be ignored is refused."""
        for name in ("initial", "failed", "terminals", "repair", "link_failure"):
            if name not in allowed and getattr(self, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} does not apply to {what}")
            if isinstance(given := getattr(self, name), str) and not given.strip():
                raise InputError(f"--{name.replace('_', '-')} is empty")

    def failed_condition(self) -> str | None:
        if self.failed is not None and not isinstance(self.failed, str):
            raise InputError("failed must be one label or condition here, not a list")
        return self.failed


@dataclass(frozen=True)
class Reading:
    #: The keys of a TOML model file.
    definition: dict[str, Any]
    #: What the reader assumed or left out.
    notes: tuple[str, ...] = ()
    #: The parameters that the reader has not applied itself.
    settings: Mapping[str, Source] = field(default_factory=dict)
    #: Whether the reader has shown that the probabilities out of every state add up to 1.
    has_whole_rows: bool = False


def quoted_list(items: Iterable[object], most: int) -> str:
    """The first few, for a message."""
    return ", ".join(map(quoted, islice(items, most)))


def unused_settings(names: Iterable[str]) -> list[str]:
    return [f"--set {name} has no effect, because nothing in the model depends on {name}." for name in names]


def check_rows(count: int, what: str = "nodes and as many links") -> None:
    """`what` is what the rows are, by default those of a graph."""
    if count > MOST_ROWS:
        raise LimitError(f"a file may have at most {MOST_ROWS:,} {what}")


def clean_name(name: object) -> str:
    """Names that look the same are the same: one form of each accent, and single plain spaces."""
    text = str(name)
    return " ".join(
        (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_PLAIN)).split()
    )


def look_alikes(names: Iterable[str]) -> list[str]:
    """A note if two names differ only by what is usually a slip in typing."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(name.casefold().rstrip("."), name)) != name:
            return [f"{quoted(other)} and {quoted(name)} are taken to be different; check the spelling."]
    return []


def listed_names(given: str | Sequence[object], known: Container[str]) -> list[str]:
    """Names separated by commas. One that has commas in it, such as "2,0", is recognised among `known`."""
    if not isinstance(given, str):
        return list(map(clean_name, given))
    parts, found, start = given.split(","), [], 0
    while start < len(parts):
        stops = range(min(len(parts), start + 64), start, -1)
        spans = [(stop, clean_name(",".join(parts[start:stop]))) for stop in stops]
        spans = [(stop, name if name in known else name.strip("\"'")) for stop, name in spans]
        start, name = next((span for span in spans if span[1] in known), spans[-1])
        found += [name] if name else []
    return found


def chosen_terminals(given: str | Sequence[object] | None, choices: Mapping[str, str]) -> list[str]:
    """`choices` has the name of the node that each thing a user may type stands for."""
    nodes = list(dict.fromkeys(choices.values()))
    if given is None:
        raise InputError(
            "say which nodes must stay connected, with --terminals A,B or --terminals all; the nodes include "
            + (quoted_list(nodes, 8) or "none")
        )
    if isinstance(given, str) and (given == "all" or (given.casefold() == "all" and given not in choices)):
        return nodes
    with located("--terminals"):
        wanted = listed_names(given, choices)
        for name in wanted:
            if name not in choices:
                raise unknown("node", name, nodes)
        terminals = list(dict.fromkeys(choices[name] for name in wanted))
        if len(wanted) < 2:
            raise InputError("a network needs two or more terminals")
    return terminals if len(terminals) > 1 else terminals * 2


def identifier(name: str, taken: Container[str]) -> str:
    """The nearest name that an expression can use."""
    stem = re.sub(r"\W+", "_", name).strip("_") if re.search(r"\W", name) else name
    stem = stem if re.match(r"[^\W\d]", stem) else f"_{stem}"
    while stem in RESERVED or stem in taken:
        stem += "_"
    return stem


def checked_amount(text: str, parameters: Iterable[str] = ()) -> str:
    """The text, if it is a number or a formula in eps. A remark such as "n/a" parses too, and is refused."""
    try:
        is_usable = names(parse(text).tree) <= {"eps", *parameters}
    except RareproofError:
        is_usable = False
    if not is_usable or _NO_ARITHMETIC.fullmatch(text):
        raise InputError(f"{quoted(text)} is not a number, or an expression such as 1/2000 or eps/2")
    return text

"""The gates and basic events of a Galileo file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.numbers import read_number
from asymptotics.expressions.syntax import names

SPARE_GATES = ("csp", "wsp", "hsp", "spare")
DEPENDENCIES, RESTRICTIONS = ("fdep", "pdep"), ("seq", "mutex")
_SYNONYMS = {"pand<=": "pand", "pand-incl": "pand", "pand<": "pand-excl"}
_SYNONYMS |= {"por<=": "por", "por-incl": "por", "por<": "por-excl"}
_GATES = ("and", "or", "pand", "pand-excl", "por", "por-excl", "fdep", *SPARE_GATES, *RESTRICTIONS)
#: What is not supported, with the value at which it changes nothing.
_UNSUPPORTED = {
    "cov": ("coverage", 1),
    "res": ("restoration", 0),
    "interval": ("an inspection interval", 0),
    "repair": ("repair", 0),
    "repl": ("replication", 1),
} | dict.fromkeys(("shape", "rate", "mean", "stddev"), ("a Weibull or lognormal lifetime", None))
_ATTRIBUTES = ("lambda", "prob", "dorm", "phases")
_MOST_PHASES = 1000
_PIECE = re.compile(
    r'(?P<space>[\s\u200b\ufeff]+|//[^\n]*|/\*.*?\*/)|"[^"\n]*"|[;"]|/\*|(?:(?!//|/\*)[^\s;"])+', re.DOTALL
)


class Gate(NamedTuple):
    place: str
    #: One of `_GATES`, "vot" or "pdep".
    kind: str
    inputs: list[str]
    #: The threshold of a vote, or the probability of a dependency.
    number: Fraction = Fraction(1)

    @property
    def has_output(self) -> bool:
        return self.kind not in (*DEPENDENCIES, *RESTRICTIONS)


class Event(NamedTuple):
    place: str
    #: Some of `_ATTRIBUTES`.
    values: dict[str, Fraction]


@dataclass
class Tree:
    top: str = ""
    elements: dict[str, Gate | Event] = field(default_factory=dict)
    parameters: dict[str, Fraction] = field(default_factory=dict)
    #: The parameters that some value depends on.
    used: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def gates(self) -> dict[str, Gate]:
        return {name: own for name, own in self.elements.items() if isinstance(own, Gate)}


def parse_tree(text: str, settings: Mapping[str, Source]) -> Tree:
    tree, statements = Tree(), list(_statements(unicodedata.normalize("NFC", text)))
    for place, words in statements:
        if words[0] == "param" and len(words) == 2 and "=" not in words[1]:
            name = words[1].strip('"')
            tree.parameters[name] = _setting(name, settings, place)
    tops: list[Gate] = []
    for place, (first, *rest) in statements:
        with located(place):
            if first.lower() == "toplevel":
                if tops or len(rest) != 1:
                    raise InputError('a tree has one statement "toplevel NAME;"')
                tops.append(Gate(place, "or", [rest[0].strip('"')]))
            elif not (first == "param" and len(rest) == 1 and "=" not in rest[0]):
                name = first.strip('"')
                if name in tree.elements:
                    raise InputError(f"{quoted(name)} is already defined on {tree.elements[name].place}")
                tree.elements[name] = _element(name, rest, place, tree)
    if not tops:
        raise InputError('it does not name its top event; begin with "toplevel NAME;"')
    for gate in (*tops, *tree.gates.values()):
        for name in gate.inputs:
            if name not in tree.elements:
                hint = "; is a semicolon missing?" if "=" in name or name in _GATES else ""
                raise InputError(f"{gate.place}: {unknown('gate or event', name, tree.elements)}{hint}")
    try:
        TopologicalSorter(
            {name: gate.inputs for name, gate in tree.gates.items() if gate.has_output}
        ).prepare()
    except CycleError as error:
        name = error.args[1][0]
        raise InputError(f"{tree.elements[name].place}: the gate {quoted(name)} is under itself") from None
    tree.top = tops[0].inputs[0]
    return tree


def _statements(text: str) -> Iterator[tuple[str, list[str]]]:
    """The words of each. A name keeps its quotation marks, and ``key = value`` is one word."""
    words: list[str] = []
    line = start = 1
    for found in _PIECE.finditer(text + "\n;"):
        piece = found[0]
        if piece in ('"', "/*"):
            raise InputError(f"line {line}: a {'name' if piece == chr(34) else 'comment'} is never closed")
        if piece == ";":
            if words:
                yield f"line {start}", words
            words = []
        elif not found.lastgroup:
            start = start if words else line
            if len(words) > 1 and (piece[0] == "=" or re.fullmatch(r"\w+=", words[-1])):
                words[-1] += piece
            else:
                words.append(piece)
        line += piece.count("\n")


def _setting(name: str, settings: Mapping[str, Source], place: str) -> Fraction:
    if name not in settings:
        raise InputError(
            f"{place}: the parameter {quoted(name)} has no value; give it one with --set {name}=VALUE"
        )
    with located(f"--set {name}"):
        return read_number(settings[name])


def _value(word: str, tree: Tree) -> Fraction:
    """Of ``key=value``. A parameter may be called eps, or anything else that our expressions reserve."""
    own = {name: f"p{at}_" for at, name in enumerate(tree.parameters)}

    def renamed(found: re.Match[str]) -> str:
        tree.used.add(found[0])
        return own.get(found[0], found[0])

    with located(quoted(word)):
        parsed = expression(re.sub(r"(?<![\w.])[^\W\d]\w*", renamed, word.partition("=")[2]))
        if strangers := names(parsed.tree) - set(own.values()):
            raise InputError(
                f"{quoted(min(strangers))} is no number, and no parameter is declared by that name"
            )
        value = plain(Scope({own[name]: given for name, given in tree.parameters.items()}).value(parsed))
        if value is None or value < 0:
            raise InputError("expected a rational number that is not negative")
        if value > 1 and word.lower().startswith(("prob=", "dorm=", "pdep=")):
            raise InputError("it may be at most 1")
    return Fraction(value)


def _element(name: str, words: list[str], place: str, tree: Tree) -> Gate | Event:
    if not words:
        raise InputError(f"{quoted(name)} has neither a type of gate nor a failure rate")
    kind, inputs = _SYNONYMS.get(words[0].lower(), words[0].lower()), [word.strip('"') for word in words[1:]]
    if "=" in kind and not kind.startswith("pdep="):
        return Event(place, _attributes(name, words, tree))
    if re.fullmatch(r"\d*insp.*", kind):
        raise InputError(f"{quoted(name)} is an inspection, and inspections are not supported")
    least = 2 if kind.startswith((*DEPENDENCIES, *RESTRICTIONS)) else 1
    if len(inputs) < least:
        raise InputError(f"the gate {quoted(name)} needs {'two inputs' if least > 1 else 'an input'}")
    if kind.startswith("pdep="):
        return Gate(place, "pdep", inputs, _value(words[0], tree))
    if vote := re.fullmatch(r"vot([0-9]{1,9})|([0-9]{1,9})(?:of|oo|/)([0-9]{1,9})", kind):
        threshold = int(vote[1] or vote[2])
        if not 1 <= threshold <= len(inputs) or int(vote[3] or len(inputs)) != len(inputs):
            raise InputError(
                f"the gate {quoted(name)} is {kind}, which does not fit its {len(inputs)} inputs"
            )
        return Gate(place, "vot", inputs, Fraction(threshold))
    if kind not in _GATES:
        raise unknown("type of gate", words[0].strip('"'), (*_GATES, "2of3", "pdep=0.5"))
    if kind not in ("and", "or", "fdep") and len(set(inputs)) < len(inputs):
        raise InputError(f"the gate {quoted(name)} has the same input twice")
    return Gate(place, kind, inputs)


def _as_exponential(name: str, words: list[str], tree: Tree) -> list[str]:
    """A Weibull law of shape 1 is exponential. Storm takes its ``rate=`` for the scale, which is the mean."""
    keys = [word.partition("=")[0].lower() for word in words]
    if keys.count("shape") != 1 or keys.count("rate") != 1:
        return words
    shape, scale = (words[keys.index(key)] for key in ("shape", "rate"))
    if _value(shape, tree) != 1 or not (mean := _value(scale, tree)):
        return words
    tree.notes.append(
        f"{quoted(name)} has shape=1, and its rate= is read as Storm reads it: as its mean life."
    )
    return [f"lambda={1 / mean}", *(word for word in words if word not in (shape, scale))]


def _attributes(name: str, words: list[str], tree: Tree) -> dict[str, Fraction]:
    values: dict[str, Fraction] = {}
    for word in _as_exponential(name, words, tree):
        key, lead = word.partition("=")[0].lower(), f"the event {quoted(name)} has"
        if "=" not in word:
            raise InputError(
                f"{lead} {quoted(word.strip(chr(34)))}, which is no key=value; is a semicolon missing?"
            )
        if key not in (*_ATTRIBUTES, *_UNSUPPORTED):
            raise unknown("attribute", key, _ATTRIBUTES)
        if key in values:
            raise InputError(f"{lead} {quoted(key)} twice")
        values[key] = _value(word, tree)
        if key in _UNSUPPORTED and values[key] != _UNSUPPORTED[key][1]:
            raise InputError(f"{lead} {quoted(word)}, and {_UNSUPPORTED[key][0]} is not supported")
        if key == "phases" and values[key] not in range(1, _MOST_PHASES + 1):
            raise InputError(f"{lead} {quoted(word)}; it must be a whole number from 1 to {_MOST_PHASES:,}")
    if ("lambda" in values) == ("prob" in values) or {"prob", "phases"} <= values.keys():
        raise InputError(f"the event {quoted(name)} needs either lambda=, perhaps with phases=, or prob=")
    return {key: value for key, value in values.items() if key in _ATTRIBUTES}

"""The three kinds of file that Storm reads for us."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from asymptotics import limits
from asymptotics.errors import InputError, located, quoted, unknown
from asymptotics.expressions.conversion import Source
from rareproof.formats.expression_text import number_text
from rareproof.formats.numbers import read_number
from rareproof.formats.reading import Options, Reading, check_rows
from rareproof.formats.storm.automata import read_automata
from rareproof.formats.storm.basic_events import with_dormancy
from rareproof.formats.storm.process import ask_storm
from rareproof.formats.storm.variables import base_type

_DEFAULT_LABEL = "failed"
_NONDETERMINISTIC = ("mdp", "ctmdp", "ma", "pomdp", "smg", "pta", "lts", "ta", "sta")
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*(?:.*?\*/|.*)', re.DOTALL)


def read_prism(text: str, options: Options) -> Reading:
    options.only("a PRISM model", "failed")
    text = _without_comments(text)
    if re.search(r"\bendsystem\b", text):
        raise InputError(
            '"system ... endsystem" is not supported; modules must synchronise on the actions they share'
        )
    has_default = re.search(rf'\blabel\s*"{_DEFAULT_LABEL}"', text)
    failed = _condition(options.failed_condition() or (f'"{_DEFAULT_LABEL}"' if has_default else ""))
    model = ask_storm("prism", "a PRISM model", text=text, failed=failed)
    _check_type(model["type"])
    if not failed:
        raise _needs_failed(model["labels"])
    return read_automata(model, model["failed"], options.parameters)


def read_jani(text: str, model: object, options: Options) -> Reading:
    """`model` is the text, parsed."""
    options.only("a JANI model", "failed")
    if not isinstance(model, Mapping) or not {"type", "automata", "system"} <= model.keys():
        raise InputError('a JANI model must have "type", "automata" and "system"')
    _check_type(model["type"])
    try:
        types, labels = _names_in(model)
        if options.failed is None and _DEFAULT_LABEL not in labels:
            raise _needs_failed(labels)
        failed = _with_known_names(_condition(options.failed_condition() or _DEFAULT_LABEL), types)
        used = {name: types[name] for name in re.findall(r"\w+", failed) if name in types}
        condition = ask_storm("jani", "a JANI model", text=text, failed=failed, types=used)
        return read_automata(model, condition, options.parameters)
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        fault = (
            f"{quoted(error.args[0])} is missing"
            if isinstance(error, KeyError)
            else "a value has the wrong form"
        )
        raise InputError(f"is not valid JANI: {fault}") from None


def _names_in(model: Mapping[str, Any]) -> tuple[dict[str, str], list[str]]:
    """The type of each name that --failed may use, and the labels among them."""
    declarations = {own["name"]: own for own in (*model.get("constants", ()), *model.get("variables", ()))}
    local = [
        (automaton["name"], own) for automaton in model["automata"] for own in automaton.get("variables", ())
    ]
    owners = Counter(own["name"] for _, own in local)
    for automaton, own in local:
        declarations.setdefault(f"{automaton}_{own['name']}", own)
        if owners[own["name"]] == 1:
            declarations.setdefault(own["name"], own)
    types = {name: base_type(own) for name, own in declarations.items()}
    return types, [
        name for name, own in declarations.items() if own.get("transient") and types[name] == "bool"
    ]


def _with_known_names(condition: str, types: Mapping[str, str]) -> str:
    """Storm writes the PRISM label "x" as the variable x, or as label_x if that name is taken."""

    def known(found: re.Match[str]) -> str:
        name = found[0].strip('"')
        spellings = [name, f"label_{name}"] if name == found[0] else [f"label_{name}", name]
        for spelling in spellings:
            if spelling in types or spelling in ("true", "false"):
                return spelling
        raise unknown("label or variable", name, types)

    with located("--failed"):
        return re.sub(r'"[^"]*"|\b[A-Za-z_]\w*\b(?!\s*\()', known, condition)


def _check_type(kind: object) -> None:
    if kind in _NONDETERMINISTIC:
        raise InputError(
            f"it is of type {kind}, which has nondeterminism, so it has no one probability of failure; "
            "only a ctmc or a dtmc is supported"
        )
    if kind not in ("ctmc", "dtmc"):
        raise InputError(f"it is of type {quoted(kind)}; only a ctmc or a dtmc is supported")


def _needs_failed(labels: Sequence[str]) -> InputError:
    listed = f"its labels are {', '.join(map(quoted, labels[:20]))}" if labels else "it has no labels"
    return InputError(f"say when the model has failed, with --failed LABEL or --failed EXPRESSION; {listed}")


def _condition(text: str) -> str:
    """In PRISM's syntax. That of our own files is taken too."""
    if len(text) > limits.EXPRESSION_CHARACTERS or re.search(r"""[^\w\s"()+\-*/<>=!&|?:,.^%]|//""", text):
        raise InputError(f"--failed: {quoted(text)} is not a label or a condition in PRISM's syntax")
    symbols = {"and": "&", "or": "|", "not": "!", "==": "="}
    return re.sub(
        r'"[^"]*"|\b(?:and|or|not)\b|==', lambda found: symbols.get(found[0], found[0]), text
    ).strip()


def _without_comments(text: str) -> str:
    """Storm's parsers stop at a letter outside ASCII, even in a comment. Lines keep their numbers."""
    text = _COMMENT.sub(
        lambda found: found[0] if found[0][0] == '"' else "\n" * found[0].count("\n") + " ", text
    )
    return re.sub(r"[^\S\n]", " ", text)


def read_galileo(text: str, options: Options) -> Reading:
    options.only("a fault tree, which has failed when its top event has")
    text, settings = _with_parameters(_without_comments(text), options.parameters)
    if re.search(r"\brepair\s*=\s*(?!0*\.?0*(?:[eE][-+]?\d+)?[\s;])", text):
        raise InputError(
            "repair rates in a fault tree are not supported, because Storm builds no chain for them"
        )
    text, notes = with_dormancy(_plainly_spaced(text))
    chain = ask_storm("galileo", "a fault tree", text=text, most_states=limits.STATES)
    if chain["initial"] in chain["failed"]:
        raise InputError("its top event has failed from the start")
    names = dict.fromkeys(chain["failed"], "failed") | {chain["initial"]: "initial"}
    transitions = [
        [
            names.get(state, f"s{state}"),
            names.get(target, f"s{target}"),
            number_text(Fraction(rate)),
            "failure",
        ]
        for state, row in chain["rows"]
        for target, rate in row
        if target != state
    ]
    check_rows(len(transitions), "transitions")
    if not any(target == "failed" for _, target, *_ in transitions):
        raise InputError("its top event can never happen")
    definition = {"kind": "chain", "initial": "initial", "failed": ["failed"], "transitions": transitions}
    return Reading(definition, tuple(notes), settings)


def _plainly_spaced(text: str) -> str:
    """As Storm wants it: one statement to a line, and no space in a name or round an equals sign."""
    pieces = re.split(r'("[^"\n]*")', unicodedata.normalize("NFC", text))
    pieces[::2] = [
        re.sub(" ?= ?", "=", re.sub(r"\s+", " ", piece)).replace(";", ";\n") for piece in pieces[::2]
    ]
    pieces[1::2] = [re.sub(r"\s", "_", name) for name in pieces[1::2]]
    lines = (line.strip().removesuffix(";").strip() for line in "".join(pieces).splitlines())
    return "".join(f"{line};\n" for line in lines if line)


def _with_parameters(text: str, settings: Mapping[str, Source]) -> tuple[str, dict[str, Source]]:
    """The text with values in place of its parameters, and the settings that are left."""
    declaration = re.compile(r"\bparam +(\w+) *;")
    values = {}
    for name in declaration.findall(text):
        if name not in settings:
            raise InputError(
                f"the parameter {quoted(name)} has no value; give it one with --set {name}=VALUE"
            )
        with located(f"--set {name}"):
            values[name] = number_text(read_number(settings[name]))

    def filled(value: re.Match[str]) -> str:
        return re.sub(
            r"\b[A-Za-z_]\w*", lambda name: f"({values[name[0]]})" if name[0] in values else name[0], value[0]
        )

    text = re.sub(r"= *[^\s;]+", filled, declaration.sub("", text))
    return text, {name: value for name, value in settings.items() if name not in values}

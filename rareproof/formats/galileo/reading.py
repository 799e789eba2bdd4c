"""A fault tree as the chain that Storm builds from it."""

from __future__ import annotations

import re
from fractions import Fraction

from asymptotics import limits
from asymptotics.errors import InputError, LimitError, RareproofError
from rareproof.formats.expression_text import number_text
from rareproof.formats.galileo.process import ask_storm
from rareproof.formats.galileo.rewriting import Rewriting
from rareproof.formats.galileo.statements import Event, parse_tree
from rareproof.formats.reading import Options, Reading, check_rows, unused_settings


def read_galileo(text: str, options: Options) -> Reading:
    options.only("a fault tree, which has failed when its top event has")
    tree = parse_tree(text, options.parameters)
    rewriting = Rewriting(tree)
    original = {safe: name for name, safe in rewriting.names.items()}

    def translated(message: str) -> str:
        return re.sub(r"\b(n\d+_)\w*", lambda found: original.get(found[1], found[0]), message)

    try:
        chain, warnings = ask_storm(rewriting.text, rewriting.watched, limits.STATES)
    except LimitError as error:
        events = sum(isinstance(own, Event) for own in tree.elements.values())
        raise LimitError(
            f"a fault tree is read as its whole Markov chain, and with {events:,} basic events {error}"
        ) from None
    except RareproofError as error:
        raise InputError(translated(str(error))) from None
    if chain["initial"] in chain["failed"]:
        raise InputError("its top event has failed from the start")
    names = dict.fromkeys(chain["failed"], "failed") | {chain["initial"]: "initial"}
    transitions = [
        [*(names.get(end, f"s{end}") for end in (state, target)), number_text(Fraction(rate)), "failure"]
        for state, row in chain["rows"]
        for target, rate in row
        if target != state
    ]
    check_rows(len(transitions), "transitions")
    if not any(target == "failed" for _, target, *_ in transitions):
        raise InputError("its top event can never happen")
    definition = {"kind": "chain", "initial": "initial", "failed": ["failed"], "transitions": transitions}
    notes = [*tree.notes, *rewriting.notes, *(f"Storm warns: {translated(warning)}" for warning in warnings)]
    notes += unused_settings(name for name in tree.parameters if name not in tree.used)
    settings = {name: value for name, value in options.parameters.items() if name not in tree.parameters}
    return Reading(definition, tuple(notes), settings)

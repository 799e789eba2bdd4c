"""JANI, which is a network of automata already. Its properties are passed over."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from asymptotics.errors import InputError, located, quoted, unknown
from rareproof.formats.automata.checking import by_name, check_network, check_type, edge_place, not_too_deep
from rareproof.formats.automata.composition import read_automata
from rareproof.formats.automata.operators import base_type
from rareproof.formats.prism.failure import failure_condition
from rareproof.formats.reading import Options, Reading, quoted_list

#: The keys that an object may have, by the key that it stands under.
_KEYS = {
    "model": "jani-version name metadata type features actions constants variables restrict-initial "
    "properties automata system functions",
    "constants": "name type value",
    "variables": "name type transient initial-value",
    "type": "kind base lower-bound upper-bound",
    "functions": "name type parameters body",
    "automata": "name variables restrict-initial locations initial-locations edges functions",
    "locations": "name time-progress transient-values",
    "edges": "location action rate guard destinations assignments",
    "destinations": "location probability assignments",
    "assignments": "ref value index",
    "system": "elements syncs",
    "elements": "automaton input-enable",
    "syncs": "synchronise result",
}


def read_jani(model: object, options: Options) -> Reading:
    options.only("a JANI model", "failed")
    if not isinstance(model, Mapping) or not {"type", "automata", "system"} <= model.keys():
        raise InputError('a JANI model must have "type", "automata" and "system"')
    check_type(model["type"])
    model = {key: value for key, value in model.items() if key != "formulas"}
    try:
        with not_too_deep():
            strangers = list(dict.fromkeys(_unknown_keys(model, "model", "")))
            notes = [*check_network(model), *_check_system(model)]
            failed = failure_condition(model, _meanings(model), options)
            reading = read_automata(model, failed, options.parameters)
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        is_missing = isinstance(error, KeyError)
        fault = f"{quoted(error.args[0])} is missing" if is_missing else "a value has the wrong form"
        raise InputError(f"is not valid JANI: {fault}") from None
    if strangers:
        notes.append(f"These keys are not JANI's, and were ignored: {quoted_list(strangers, 10)}.")
    if model.get("jani-version", 1) != 1:
        notes.append(f"It states JANI version {quoted(model['jani-version'])}, and was read as version 1.")
    return replace(reading, notes=(*reading.notes, *notes))


def _unknown_keys(part: Any, role: str, path: str) -> Iterator[str]:
    """Most keys are optional, so a slip in one would change the model. Tools begin their own with x-."""
    if isinstance(part, list):
        for at, item in enumerate(part):
            yield from _unknown_keys(item, role, f"{path}[{at}]")
    elif isinstance(part, Mapping):
        known = _KEYS[role].split()
        for key, value in part.items():
            if key in known and key in _KEYS:
                yield from _unknown_keys(value, key, f"{path}.{key}".lstrip("."))
            elif key not in known and key != "comment" and not key.startswith("x-"):
                if get_close_matches(key.lower(), set(known) - part.keys(), cutoff=0.8):
                    with located(path):
                        raise unknown("key", key, known)
                yield key


def _check_system(model: Mapping[str, Any]) -> Iterator[str]:
    automata, elements = by_name(model["automata"], "automaton"), model["system"]["elements"]
    syncs = model["system"].get("syncs") or ()
    actions = {own["name"] for own in model.get("actions", ())}
    actions |= {edge.get("action") for own in automata.values() for edge in own["edges"]} - {None}
    for at, sync in enumerate(syncs):
        with located(f"system.syncs[{at}]"):
            if len(sync["synchronise"]) != len(elements) or not any(sync["synchronise"]):
                raise InputError(f"it must have {len(elements)} entries, one an automaton, and not all null")
            if strangers := set(sync["synchronise"]) - actions - {None}:
                raise unknown("action", min(strangers), sorted(actions))
    for at, element in enumerate(elements):
        if element["automaton"] not in automata:
            with located(f"system.elements[{at}]"):
                raise unknown("automaton", element["automaton"], automata)
        used = {sync["synchronise"][at] for sync in syncs} if syncs or len(elements) > 1 else None
        yield from _check_edges(automata[element["automaton"]], used, model["type"])
    if idle := automata.keys() - {element["automaton"] for element in elements}:
        yield f"The automaton {quoted(min(idle))} is not in the system, so it was left out."


def _check_edges(automaton: Mapping[str, Any], used: set[str] | None, kind: str) -> Iterator[str]:
    """`used` has the actions on which it synchronises, and is None if it runs alone."""
    blocked, untimed = [], []
    for number, edge in enumerate(automaton["edges"], 1):
        action = None if used is None else edge.get("action")
        if kind == "dtmc" and "rate" in edge:
            raise InputError(f"{edge_place(automaton, number)}: it has a rate, and a dtmc has none")
        if action is None and kind == "ctmc" and "rate" not in edge:
            untimed.append(edge_place(automaton, number))
        if action is not None and action not in (used or ()):
            blocked.append(quoted(action))
    if untimed:
        yield f"These edges have no rate, and were given the rate 1: {'; '.join(untimed[:5])}."
    if blocked:
        yield (
            f"No sync gives {quoted(automaton['name'])} these actions, so its edges with them are never "
            f"taken: {', '.join(list(dict.fromkeys(blocked))[:10])}."
        )


def _meanings(model: Mapping[str, Any]) -> dict[str, Any]:
    """A global name hides a local one, which can always be written with its automaton, as ``pump_x``.

    Storm writes the PRISM label "x" as a transient variable x, or label_x if that name is taken.
    """
    automata = by_name(model["automata"], "automaton")
    members = [automata[element["automaton"]] for element in model["system"]["elements"]]
    local = [
        (spelling, _readable(own, {"ref": (at, own["name"]), "type": base_type(own)}, [automaton]))
        for at, automaton in enumerate(members)
        for own in automaton.get("variables", ())
        for spelling in (own["name"], f"{automaton['name']}_{own['name']}")
    ]
    owners = Counter(spelling for spelling, _ in local)
    meanings = {
        name: meaning
        if owners[name] == 1
        else InputError(f"several automata have a variable {quoted(name)}; write it as AUTOMATON_{name}")
        for name, meaning in local
    }
    variables = model.get("variables", ())
    meanings |= {own["name"]: own["name"] for own in model.get("constants", ())}
    meanings |= {own["name"]: _readable(own, own["name"], members) for own in variables}
    everywhere = (*variables, *(own for automaton in members for own in automaton.get("variables", ())))
    labels = [own["name"] for own in everywhere if own.get("transient") and base_type(own) == "bool"]
    for name in sorted(labels, key=lambda own: own.startswith("label_")):
        meanings['"' + name.removeprefix("label_") + '"'] = meanings[name]
    return meanings


def _readable(variable: Mapping[str, Any], meaning: Any, automata: list[Mapping[str, Any]]) -> Any:
    """A transient variable that only edges set has its initial value in every state."""
    if not variable.get("transient"):
        return meaning
    edges = [edge for own in automata for edge in own["edges"]]
    steps = (*edges, *(destination for edge in edges for destination in edge["destinations"]))
    places = (location for own in automata for location in own["locations"])
    on_edges = {each["ref"] for step in steps for each in step.get("assignments", ())}
    in_states = {each["ref"] for place in places for each in place.get("transient-values", ())}
    if variable["name"] in on_edges - in_states:
        return InputError(
            f"{quoted(variable['name'])} is transient and set only on edges, so no state shows it"
        )
    return meaning

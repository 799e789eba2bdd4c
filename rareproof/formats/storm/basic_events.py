"""What a Galileo file says of its basic events, and Storm would pass over in silence.

Storm treats ``csp``, ``wsp`` and ``hsp`` alike, and takes a spare without ``dorm`` to be hot.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation

from asymptotics.errors import InputError, quoted

#: Each spare gate, with the dormancy factor that it implies.
_SPARE_GATES = {"csp": 0, "hsp": 1, "wsp": None, "spare": None}
#: What Storm ignores, with the value at which that does no harm.
_IGNORED = {"cov": ("coverage", 1), "res": ("restoration", 0), "interval": ("an inspection interval", 0)}


def with_dormancy(text: str) -> tuple[str, list[str]]:
    """The text with ``dorm=0`` for its cold spares, and notes. It has one statement to a line."""
    statements = [line.removesuffix(";").split() for line in text.splitlines()]
    gates, events = {}, {}
    for first, *rest in filter(None, statements):
        name = first.strip('"')
        if rest and all("=" in word for word in rest) and not rest[0].startswith("pdep"):
            events[name] = _attributes(name, rest)
        elif rest:
            gates[name] = [word.strip('"') for word in rest]
    kinds: dict[str, set[str]] = {}
    for kind, *children in gates.values():
        if kind in _SPARE_GATES:
            for event in _below(children[1:], gates):
                kinds.setdefault(event, set()).add(kind)
    spares = {name: own for name, own in kinds.items() if "lambda" in events.get(name, ())}
    unstated = [name for name in spares if "dorm" not in events[name]]
    cold = {name for name in unstated if "csp" in spares[name]}
    for name in sorted(cold):
        if len(spares[name]) > 1:
            raise InputError(f"{quoted(name)} is a spare of a csp and of another kind of gate; give it dorm=")
    lines = (" ".join(words + ["dorm=0"] * (words[0].strip('"') in cold)) for words in statements if words)
    return "".join(f"{line};\n" for line in lines), _notes(spares, events)


def _attributes(name: str, words: Sequence[str]) -> dict[str, str]:
    attributes: dict[str, str] = {}
    for key, _, value in (word.partition("=") for word in words):
        if key in attributes:
            raise InputError(f"the event {quoted(name)} has {quoted(key)} twice")
        if key in _IGNORED and not _equals(value, _IGNORED[key][1]):
            raise InputError(
                f"the event {quoted(name)} has {quoted(f'{key}={value}')}, and {_IGNORED[key][0]} is not "
                "supported; model it with gates, or remove it"
            )
        attributes[key] = value
    return attributes


def _below(spares: Sequence[str], gates: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """The events in these spares. The spares of an inner spare gate are that gate's concern."""
    waiting, seen = list(spares), set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        if name not in gates:
            yield name
        elif gates[name][0] in _SPARE_GATES:
            waiting += gates[name][1:2]
        elif not gates[name][0].startswith(("fdep", "pdep", "mutex")):
            waiting += gates[name][1:]


def _notes(spares: Mapping[str, set[str]], events: Mapping[str, Mapping[str, str]]) -> list[str]:
    hot, contrary = [], []
    for name, kinds in spares.items():
        implied = {_SPARE_GATES[kind] for kind in kinds}
        if "dorm" not in events[name]:
            hot += [name] * (None in implied)
        elif any(each is not None and not _equals(events[name]["dorm"], each) for each in implied):
            contrary.append(name)
    causes = {
        "These warm spares have no dorm=, so they fail at their full rate while they wait": hot,
        "These spares have a dorm= that contradicts their gate, csp or hsp, and dorm= is used": contrary,
    }
    return [f"{cause}: {', '.join(map(quoted, names[:10]))}." for cause, names in causes.items() if names]


def _equals(text: str, value: int) -> bool:
    try:
        return Decimal(text.strip("()")) == value
    except InvalidOperation:
        return False

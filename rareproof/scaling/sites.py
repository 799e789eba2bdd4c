"""The places in a model's definition that hold a rate or a probability."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from asymptotics.errors import RareproofError
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.syntax import Expression
from asymptotics.models.markov import Tag
from asymptotics.models.rules import Rules
from rareproof.formats.expression_text import number_text
from rareproof.model.compiling import Model, analyzer_of

#: A path in the definition, and the text to put there.
Change = tuple[Sequence[str | int], str]

#: Rules tried, over all states, in the search for those that lead back to the initial state.
_RULES_TRIED = 20_000


class Site(NamedTuple):
    #: Keys and positions, from the top of the definition.
    path: tuple[str | int, ...]
    name: str
    rate: Expression
    #: What its tag or its place in the model shows it to be.
    role: Tag = None


def rate_sites(model: Model, with_roles: bool = True) -> list[Site]:
    definition = model._definition
    if model.kind == "network":
        links = enumerate(definition["links"])
        return [Site(("links", at, 2), f"{a} – {b}", expression(q)) for at, (a, b, q) in links if a != b]
    if model.kind == "chain":
        return list(_chain_sites(definition))
    compiled = analyzer_of(model).compiled
    assert isinstance(compiled, Rules)
    if model.kind == "system":
        return list(_system_sites(definition))
    roles = _roles(compiled) if with_roles else {}
    return [
        Site(("rules", at, "rate"), rule.name, rule.rate, rule.tag or roles.get(at))
        for at, rule in enumerate(compiled.rules)
    ]


def _chain_sites(definition: Mapping[str, Any]) -> Iterator[Site]:
    initial, failed = str(definition["initial"]), set(map(str, definition["failed"]))
    for at, (source, target, rate, *tag) in enumerate(definition["transitions"]):
        source, target = str(source), str(target)
        if source != target:
            returns = target == initial and source not in failed
            role: Any = tag[0] if tag else "failure" if source == initial else "repair" if returns else None
            yield Site(("transitions", at, 2), f"{source} → {target}", expression(rate), role)


def _system_sites(definition: Mapping[str, Any]) -> Iterator[Site]:
    for at, component in enumerate(definition["components"]):
        name, failure, repair = (component[key] for key in ("name", "failure_rate", "repair_rate"))
        yield Site(("components", at, "failure_rate"), name, expression(failure), "failure")
        yield Site(("components", at, "repair_rate"), f"{name} repair", expression(repair), "repair")


def _roles(model: Rules) -> dict[int, Tag]:
    """Rules that leave the initial state are failures, and those that lead back to it are repairs."""
    roles: dict[int, Tag] = {}
    states, seen = [model.initial], {model.initial}
    most_states = max(20, _RULES_TRIED // max(1, len(model.rules), len(model.variables)))
    with suppress(RareproofError):  # A fault in a rule is named when the states are listed.
        for state in states:
            for move in model.moves(state):
                if move.target != state and model.initial in (state, move.target):
                    roles[move.rule] = "failure" if state == model.initial else "repair"
                if move.target not in seen and len(states) < min(most_states, 1000):
                    seen.add(move.target)
                    states += [] if model.is_failed(move.target) else [move.target]
    return roles


def replaced(data: Any, changes: Sequence[Change], depth: int = 0) -> Any:
    """A copy with new values at these paths. The rest is shared."""
    if changes and len(changes[0][0]) == depth:
        return changes[0][1]
    below: dict[Any, list[Change]] = {}
    for change in changes:
        below.setdefault(change[0][depth], []).append(change)
    copy: Any = dict(data) if isinstance(data, Mapping) else list(data)
    for key, own in below.items():
        copy[key] = replaced(data[key], own, depth + 1)
    return copy


def with_eps(definition: Mapping[str, Any], eps: Fraction) -> dict[str, Any]:
    """The key goes near the top, where people look for it in a file."""
    text = number_text(eps)
    head = {key: definition[key] for key in ("kind", "name") if key in definition}
    return {**head, "eps": None, **definition} | {"eps": text if "/" in text else Decimal(text)}

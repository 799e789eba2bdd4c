"""Notes on reading options that apply to a file, but turn out to change nothing in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from asymptotics.expressions.conversion import Source
from asymptotics.expressions.syntax import NAME, Number
from asymptotics.models.system import System
from rareproof.formats.reading import unused_settings
from rareproof.model.compiling import Model, analyzer_of
from rareproof.scaling.finding import dependents, uses_eps

#: Keys that hold no expression, and those whose rows hold one in third place.
_WORDS = ("kind", "name", "type", "time", "repair", "base", "terminals", "paths", "parameters")
_ROWS = ("transitions", "links", "weights")


def idle_settings(model: Model, settings: Mapping[str, Source]) -> list[str]:
    given = [name for name in settings if name not in ("eps", "ε")]
    states = ("initial", "failed") if model.kind == "chain" else ()
    keys = {key: value for key, value in model._definition.items() if key not in states}
    used = set(_names(keys)) if given else set()
    return unused_settings(name for name in given if not dependents(model, name) & used)


def _names(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield from NAME.findall(part)
    elif isinstance(part, list):
        for item in part:
            yield from _names(item)
    elif isinstance(part, Mapping):
        for key, value in part.items():
            if key in ("set", "rules", "schemes") and isinstance(value, Mapping):  # Its keys are the user's.
                yield from _names(list(value.values()))
            elif key not in _WORDS:
                yield from _names([row[2] for row in value] if key in _ROWS else value)


def idle_repair(model: Model, repair: str | None) -> list[str]:
    if repair is None or not isinstance(system := analyzer_of(model).compiled, System):
        return []
    repaired = (own.count for own in system.components if own.repair_rate.tree != Number(0))
    if sum(repaired) > 1:
        return []
    return ["--repair has no effect, because no two units are ever under repair together."]


def idle_scaling(model: Model, settings: Mapping[str, Source], orders: Mapping[str, Source]) -> list[str]:
    """`model` has been given its ε, if it was to get one."""
    if model.scaling is not None:
        return []
    notes = []
    if orders:
        is_too_large = model.eps is not None and model.eps >= 1
        cause = "eps is not below 1" if is_too_large else "no rate is left with an order above 0"
        notes.append(f"--order gives the model no ε, because {cause}.")
    if {"eps", "ε"} & settings.keys() and not uses_eps(model):
        notes.append("--set eps has no effect, because no rate depends on ε and none was made to.")
    return notes

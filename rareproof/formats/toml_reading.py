"""Our own files, with the options that replace their keys."""

from __future__ import annotations

from typing import Any

from rareproof.formats.parsing import parse_toml
from rareproof.formats.reading import Options, Reading, chosen_terminals, listed_names

_OPTIONS = {
    "chain": ("initial", "failed"),
    "system": ("failed", "repair"),
    "rules": ("failed",),
    "network": ("terminals",),
}


def read_toml(text: str, options: Options) -> Reading:
    definition = parse_toml(text)
    kind = str(definition.get("kind"))
    if kind in _OPTIONS:
        options.only(f"a {kind} model", *_OPTIONS[kind])
        definition |= {
            key: value for key, value in _given(kind, definition, options).items() if value is not None
        }
    return Reading(definition, (), options.parameters)


def _given(kind: str, definition: dict[str, Any], options: Options) -> dict[str, Any]:
    if kind == "network":
        if options.terminals is None:
            return {}
        return {"terminals": chosen_terminals(options.terminals, _ends(definition.get("links")))}
    if kind == "chain":
        failed = options.failed and listed_names(options.failed, _ends(definition.get("transitions")))
        return {"initial": options.initial, "failed": failed}
    condition = options.failed_condition()
    if kind == "system":
        return {"repair": options.repair, "up": condition and f"not ({condition})"}
    return {"failed": condition}


def _ends(rows: object) -> dict[str, str]:
    """Rows of the wrong shape are left for the model's own checks to name."""
    well_formed = [row for row in rows if isinstance(row, list)] if isinstance(rows, list) else []
    return {str(end): str(end) for row in well_formed for end in row[:2]}

"""When a network has failed: the condition of ``--failed``, or else the label "failed"."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from asymptotics.errors import InputError, located, quoted
from rareproof.formats.automata.checking import DEADLOCK, INITIAL, Types
from rareproof.formats.prism.expressions import expanded, parse_condition
from rareproof.formats.reading import Options, quoted_list

_DEFAULT = '"failed"'


def failure_condition(model: Mapping[str, Any], meanings: Mapping[str, Any], options: Options) -> Any:
    """`meanings` has an expression for each name, and for each label in its quotation marks.

    It has an `InputError` for a name that cannot be used. A label needs no quotation marks if it is no name.
    """
    labels = [name.strip('"') for name in meanings if name.startswith('"')]
    listed = f"its labels are {quoted_list(labels, 20)}" if labels else "it has no labels"
    text = options.failed_condition()
    if text is None and _DEFAULT not in meanings:
        raise InputError(
            f"say when the model has failed, with --failed LABEL or --failed EXPRESSION; {listed}"
        )
    known = {f'"{key[1]}"': {"ref": key, "type": "bool"} for key in (DEADLOCK, INITIAL)} | dict(meanings)

    def meaning(name: str) -> Any:
        bare = name.strip('"')
        spelling = next((each for each in (name, f'"{bare}"', bare) if each in known), None)
        if spelling is None:
            raise InputError(f"there is no label or variable {quoted(bare)}; {listed}")
        if isinstance(fault := known[spelling], InputError):
            raise fault
        return known[spelling]

    with located("--failed"):
        condition = expanded(parse_condition(text or _DEFAULT, meanings), meaning)
        types = Types({}, {}).within([*model.get("constants", ()), *model.get("variables", ())])
        if types.of(condition) != "bool":
            raise InputError(f"{quoted(text)} is not a label or a condition, but a number")
    return condition

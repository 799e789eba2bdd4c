"""The hash that ties a certificate to a model. Changing what it covers would void every certificate.

It covers the keys of the model with its settings applied, and the scheme's table if the model has one of
that name. Expressions enter as parsed, so spacing and the spelling of a number do not matter. The checker's
soundness does not rest on it: the evidence is checked against the model itself.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from asymptotics.expressions.conversion import expression
from asymptotics.expressions.syntax import Name, Node, Number, Operation
from rareproof.model.compiling import Model

_WITHOUT_MEANING = ("name", "format", "schemes")
#: Keys of a component, a variable or a rule.
_EXPRESSIONS = ("count", "needed", "failure_rate", "repair_rate", "initial", "min", "max", "when", "rate")


def model_hash(model: Model, scheme: str | None) -> str:
    """`scheme` is None if the certificate holds the scheme's table itself."""
    definition = model._definition
    meaning = {
        key: _part(key, value, model.kind)
        for key, value in definition.items()
        if key not in _WITHOUT_MEANING and value is not None and not (key == "parameters" and not value)
    }
    own = {str(name): table for name, table in (definition.get("schemes") or {}).items()}
    if scheme in own:
        meaning["scheme"] = {key: _part(key, value, "scheme") for key, value in own[scheme].items()}
    text = json.dumps(meaning, sort_keys=True, separators=(",", ":"))
    return f"sha256:{hashlib.sha256(text.encode()).hexdigest()}"


def _part(key: str, value: Any, kind: str) -> Any:
    if key in ("eps", "up", "bias", "focus", "floor", "learned_at") or (key, kind) == ("failed", "rules"):
        return _formula(value)
    if key == "parameters" or (key, kind) == ("rules", "scheme"):
        return _formulas(value)
    if key == "modules":
        return list(map(_formula, value))
    if key in ("transitions", "weights", "links"):
        rows = [[str(row[0]), str(row[1]), _formula(row[2]), *row[3:]] for row in value]
        return rows if key == "links" else sorted(rows)  # A certificate knows a link by its position.
    if key in ("components", "variables", "rules"):
        return [{k: _field(k, item) for k, item in entry.items() if item is not None} for entry in value]
    return sorted(set(map(str, value))) if key in ("failed", "terminals") else _plain(value)


def _field(key: str, value: Any) -> Any:
    return _formulas(value) if key == "set" else _formula(value) if key in _EXPRESSIONS else _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else str(value)


def _formulas(table: Mapping[str, Any]) -> dict[str, str]:
    return {str(name): _formula(value) for name, value in table.items()}


def _formula(source: object) -> str:
    return _written(expression(source).tree)


def _written(node: Node) -> str:
    """In prefix form. Numbers are hexadecimal, because Python limits the length of a decimal."""
    match node:
        case Name(name):
            return name
        case Number(value):
            return f"{value.numerator:#x}/{value.denominator:#x}"
        case Operation("/", (Number(top), Number(bottom))) if bottom:
            return _written(Number(Fraction(top) / bottom))
        case Operation("negative", (Number(value),)):
            return _written(Number(-value))
    assert isinstance(node, Operation)
    return f"({node.operator} {' '.join(map(_written, node.operands))})"

"""A model's definition as TOML, laid out as people write it: one transition, rule or link to a line."""

from __future__ import annotations

import json
import numbers
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from asymptotics.expressions.conversion import expression

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_SHORT_LINE = 100


def toml_text(definition: Mapping[str, Any]) -> str:
    """Reading the text back gives the same model, with every number exact."""
    lines = _assignments({key: value for key, value in definition.items() if key != "schemes"})
    schemes = definition.get("schemes") or {}
    return lines + "".join(f"\n{scheme_text(name, scheme)}" for name, scheme in schemes.items())


def scheme_text(name: str, scheme: Mapping[str, Any]) -> str:
    return f"[schemes.{_key(name)}]\n{_assignments(scheme)}"


def _assignments(table: Mapping[str, Any]) -> str:
    return "".join(f"{_key(key)} = {_laid_out(value)}\n" for key, value in table.items() if value is not None)


def _laid_out(value: Any) -> str:
    inline = _inline(value)
    if not isinstance(value, list | tuple) or not value:
        return inline
    if len(inline) <= _SHORT_LINE and not isinstance(value[0], list | tuple | Mapping):
        return inline
    return "[\n" + "".join(f"  {_inline(item)},\n" for item in value) + "]"


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML has JSON's escapes.
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral | Decimal):
        return str(value).replace("E", "e")
    if isinstance(value, Mapping):
        pairs = (f"{_key(str(key))} = {_inline(item)}" for key, item in value.items() if item is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return repr(float(value)) if isinstance(value, float) else _inline(expression(value).text)


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _inline(key)

"""TOML and JSON text to plain data, with decimals kept exact."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

from asymptotics.errors import InputError, LimitError

T = TypeVar("T")

#: tomllib takes quadratic time and memory on a key with very many dotted parts.
_LONGEST_DOTTED_KEY = r"(?m)^[ \t\[]*(?:(?:[\w-]+|\"[^\"\n]*\"|'[^'\n]*')[ \t]*\.[ \t]*){50}"


def parse_toml(text: str) -> dict[str, Any]:
    if re.search(_LONGEST_DOTTED_KEY, text):
        raise LimitError("a key is nested more than 50 deep")
    return _parsed(tomllib.loads, text, "tables")


def parse_json(text: str) -> Any:
    return _parsed(json.loads, text, "objects")


def _parsed(loads: Callable[..., T], text: str, mappings: str) -> T:
    """`mappings` is the language's word for them."""
    try:
        return loads(text, parse_float=Decimal)
    except RecursionError:
        raise LimitError(f"its lists or {mappings} are nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error}") from None
    except tomllib.TOMLDecodeError as error:
        hint = "; it has a no-break space, which TOML allows only inside quotes" if "\xa0" in text else ""
        raise InputError(f"is not valid TOML: {str(error)[:200]}{hint}") from None
    except (ValueError, ArithmeticError):
        raise LimitError("a number in it has too many digits") from None

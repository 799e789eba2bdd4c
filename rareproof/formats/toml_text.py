"""TOML text to plain data, with decimals kept exact."""

from __future__ import annotations

import re
import tomllib
from decimal import Decimal
from typing import Any

from asymptotics.errors import InputError, LimitError

#: tomllib takes quadratic time and memory on a key with very many dotted parts.
_LONGEST_DOTTED_KEY = r"(?m)^[ \t\[]*(?:(?:[\w-]+|\"[^\"\n]*\"|'[^'\n]*')[ \t]*\.[ \t]*){50}"


def parse_toml(text: str) -> dict[str, Any]:
    if re.search(_LONGEST_DOTTED_KEY, text):
        raise LimitError("a key is nested more than 50 deep")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise LimitError("its lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        hint = "; it has a no-break space, which TOML allows only inside quotes" if "\xa0" in text else ""
        raise InputError(f"is not valid TOML: {str(error)[:200]}{hint}") from None
    except (ValueError, ArithmeticError):
        raise LimitError("a number in it has too many digits") from None

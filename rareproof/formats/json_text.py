"""JSON text to plain data, with decimals kept exact."""

from __future__ import annotations

import json
from decimal import Decimal
from typing import Any

from asymptotics.errors import InputError, LimitError


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=Decimal)
    except RecursionError:
        raise LimitError("its lists or objects are nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error}") from None
    except (ValueError, ArithmeticError):
        raise LimitError("a number in it has too many digits") from None

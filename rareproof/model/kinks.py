"""Whether a `min` or `max` can give a model other transitions at some eps than in the limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from asymptotics.errors import RareproofError
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import Expression
from rareproof.model.fields import leaves


def has_kink(definition: Mapping[str, Any], parameters: Callable[[], Scope]) -> bool:
    candidates = list(_with_min_or_max(definition))
    return bool(candidates) and any(map(parameters().has_kink, candidates))


def _with_min_or_max(definition: Mapping[str, Any]) -> Iterator[Expression]:
    for part in leaves(definition):
        text = (part.text if isinstance(part, Expression) else str(part)).lower()
        if "min" in text or "max" in text:
            with suppress(RareproofError):  # It is a name, and no expression.
                yield expression(part)

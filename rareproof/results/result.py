"""What all results share, and how their parts become JSON."""

from __future__ import annotations

import dataclasses
import html
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar, cast

import mpmath

from asymptotics.algebra.values import Wide, show, wide
from asymptotics.spelling import readable
from asymptotics.verdicts import Witness

JSON_FORMAT = 1


@dataclasses.dataclass(frozen=True, repr=False)
class Result:
    """`str` gives what the command prints and `to_dict` what it prints with ``--json``."""

    def to_dict(self) -> dict[str, Any]:
        return {"format": JSON_FORMAT, **_fields(self)}

    def _sections(self) -> Iterator[str]:
        """The text, in parts that go between blank lines. Empty ones are left out."""
        raise NotImplementedError

    def __str__(self) -> str:
        """No result may fail to print, whatever the console's encoding."""
        return readable("\n\n".join(filter(None, self._sections())))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(str(self))}</pre>'


Returned = TypeVar("Returned", bound=Result)

#: Marks a dataclass field whose rational value is a measured number in JSON, not an exact order.
AS_NUMBER = {"json": "number"}


def _fields(value: Any) -> dict[str, Any]:
    found = {}
    for field in dataclasses.fields(value):
        item = getattr(value, field.name)
        if field.metadata == AS_NUMBER and isinstance(item, Fraction):
            item = float(wide(item))
        if not field.name.startswith("_") and not (item is None and isinstance(value, Witness)):
            found[field.name] = to_json(item)
    return found


def to_json(value: Any) -> Any:
    """Orders become strings such as "3/2". JSON has no NaN or Infinity, so those become null."""
    if dataclasses.is_dataclass(value):
        return _fields(value)
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, Fraction) or hasattr(value, "free_symbols"):
        return str(value)  # The latter is a sympy expression.
    return None if isinstance(value, float) and not math.isfinite(value) else value


def log10(value: Wide) -> float | None:
    return float(mpmath.log10(value)) if 0 < value < mpmath.inf else None


def widened(value: float, logarithm: float | None) -> Wide:
    """A number from its float and its `log10`. Beyond the range of floats, only the latter holds it."""
    return Wide(value) if logarithm is None or abs(logarithm) < 300 else Wide(10) ** logarithm


def percent(fraction: Wide | float) -> str:
    return f"{show(100 * fraction, 3)}%"


def with_notes(result: Returned, notes: Sequence[str]) -> Returned:
    own: Any = result
    return cast(Returned, dataclasses.replace(own, notes=(*own.notes, *notes))) if notes else result


def with_bias(scheme: str, bias: Fraction | None) -> str:
    return scheme if bias is None else f"{scheme} (bias {show(float(bias))})"

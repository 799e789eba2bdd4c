"""Tallies and the other values of a saved run as JSON data, without losing a bit.

A real number is text such as ``0x3p-2``: a whole number in hexadecimal, times a power of 2 of any size.
Some tallies hold more than the plain six numbers. Those parts are read in the shape of a tally from the
sampler itself, so a file never says what kind of object to make.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, quoted
from rareproof.model.fields import Fields, sequence, text
from simulate.run.tally import Continued, Tally

_PLAIN = ("samples", "hits", "mean", "squares", "steps", "cut")
_REAL = re.compile(r"(-?0x[0-9a-f]{1,2000})p(-?[0-9]{1,24})")
_NOT_FINITE = ("inf", "+inf", "-inf", "nan")
_LARGEST_COUNT = 10**400
#: Python will not convert a whole number of many more bits than this to a decimal.
_DECIMAL_BITS = 4000


@dataclass(frozen=True)
class SavedTally:
    plain: Tally
    #: The further fields of a subclass, as data.
    parts: Any = None

    @staticmethod
    def of(tally: Tally) -> SavedTally:
        parts = {name: to_data(value) for name, value in _stored(tally).items() if name not in _PLAIN}
        if isinstance(tally, Continued):
            parts |= {name: SavedTally.of(getattr(tally, name)).data() for name in ("earlier", "later")}
        return SavedTally(Tally(*(getattr(tally, name) for name in _PLAIN)), parts or None)

    @staticmethod
    def read(data: object) -> SavedTally:
        fields = Fields(data, (*_PLAIN, "parts"))
        plain = Tally(
            *(fields.required(n, read_size if n in ("mean", "squares") else read_whole) for n in _PLAIN)
        )
        if max(plain.hits, plain.cut and 1) > plain.samples or (plain.mean and not plain.hits):
            raise InputError("its samples, hits and mean contradict each other")
        if plain.hits and not plain.mean:
            raise InputError("it has hits, but a mean of 0")
        return SavedTally(plain, fields.data.get("parts"))

    def data(self) -> dict[str, Any]:
        plain = {name: to_data(getattr(self.plain, name)) for name in _PLAIN}
        return plain if self.parts is None else {**plain, "parts": self.parts}

    @property
    def repetitions(self) -> int:
        """Under splitting; otherwise 0."""
        parts = self.parts if isinstance(self.parts, dict) else {}
        if "later" in parts:
            return read_whole(parts.get("repetitions")) + SavedTally.read(parts["later"]).repetitions
        return read_whole(sums.get("repetitions")) if isinstance(sums := parts.get("sums"), dict) else 0

    def restored(self, model: Tally) -> Tally:
        """The tally that was saved, given any other from the same sampler."""
        if not self.plain.samples:
            return self.plain
        if isinstance(self.parts, dict) and "earlier" in self.parts:
            fields = Fields(self.parts, ("earlier", "later", "repetitions"))
            earlier, later = (fields.required(name, SavedTally.read) for name in ("earlier", "later"))
            if not earlier.plain.samples:
                raise InputError("earlier: it has no samples")
            return Continued.of(
                earlier.plain, later.restored(model), fields.required("repetitions", read_whole)
            )
        plain = {name: getattr(self.plain, name) for name in _PLAIN}
        wanted = {name: value for name, value in _stored(model).items() if name not in _PLAIN}
        return dataclasses.replace(model, **plain, **_read_fields(self.parts or {}, wanted))


def real_text(value: Wide | float) -> str:
    wide = mpmath.mpmathify(value)
    if not mpmath.isfinite(wide):
        return str(wide)
    mantissa, exponent = wide.man_exp
    return f"{abs(int(mantissa)) * (-1 if wide < 0 else 1):#x}p{exponent}"


def fraction_text(value: Fraction) -> str:
    parts = value.numerator, value.denominator
    return "/".join(str(part) if part.bit_length() < _DECIMAL_BITS else hex(part) for part in parts)


def read_real(value: object) -> Wide:
    if value in _NOT_FINITE:
        return Wide(value)
    if not isinstance(value, str) or not (found := _REAL.fullmatch(value)):
        raise InputError(f'expected a number such as "0x3p-2", not {quoted(value)}')
    return mpmath.ldexp(int(found[1], 16), int(found[2]))


def read_size(value: object) -> Wide:
    if not 0 <= (number := read_real(value)) < mpmath.inf:
        raise InputError(f"expected a finite number of 0 or more, not {quoted(value)}")
    return number


def read_whole(value: object) -> int:
    if type(value) is not int or not 0 <= value <= _LARGEST_COUNT:
        raise InputError(f"expected a whole number of 0 or more, not {quoted(value)}")
    return value


def _stored(value: Any) -> dict[str, Any]:
    """A function, such as the formula of a ratio, belongs to the sampler and is not saved."""
    found = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return {name: item for name, item in found.items() if not callable(item)}


def to_data(value: Any) -> Any:
    """A saved run, or any part of one."""
    if isinstance(value, SavedTally):
        return value.data()
    if dataclasses.is_dataclass(value):
        return {name: to_data(item) for name, item in _stored(value).items()}
    if isinstance(value, np.ndarray):
        items = value.ravel().tolist()
        return items if value.dtype.kind in "iu" else list(map(real_text, items))
    if isinstance(value, tuple):
        return list(map(to_data, value))
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, Fraction):
        return fraction_text(value)
    return value if isinstance(value, str | Mapping | None) else real_text(value)


def _read_fields(data: object, models: dict[str, Any]) -> dict[str, Any]:
    fields = Fields(data, list(models))
    return {
        name: fields.required(name, lambda item, model=model: _read_like(item, model))  # type: ignore[misc]
        for name, model in models.items()
    }


def _read_like(data: object, model: Any) -> Any:
    if dataclasses.is_dataclass(model) and not isinstance(model, type):
        return dataclasses.replace(model, **_read_fields(data, _stored(model)))
    if isinstance(model, np.ndarray):
        items = _exactly(data, model.size)
        try:
            values = list(map(read_whole if model.dtype.kind in "iu" else read_real, items))
            return np.array(values, model.dtype).reshape(model.shape)
        except OverflowError:
            raise InputError("a number in it is too large") from None
    if isinstance(model, tuple):
        return tuple(map(_read_like, _exactly(data, len(model)), model))
    if isinstance(model, int | np.integer):
        return read_whole(data)
    if isinstance(model, str):
        if text(data) != model:
            raise InputError(f"expected {quoted(model)}, not {quoted(data)}")
        return model
    return float(read_real(data)) if isinstance(model, float) else read_real(data)


def _exactly(data: object, length: int) -> Any:
    if len(sequence(data)) != length:
        raise InputError(f"expected a list of {length} items")
    return data

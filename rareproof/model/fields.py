"""Typed access to the plain data of a file, with errors that name the place."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from asymptotics.errors import InputError, located, quoted, unknown

T = TypeVar("T")
Reader = Callable[[Any], T]


class Fields:
    """A table with known keys."""

    def __init__(self, data: object, keys: Sequence[str]) -> None:
        self.data = table(data)
        for key in self.data:
            if key not in keys:
                raise unknown("key", key, keys)

    def required(self, key: str, read: Reader[T]) -> T:
        if key not in self.data:
            raise InputError(f"the key {quoted(key)} is missing")
        with located(key):
            return read(self.data[key])

    def optional(self, key: str, read: Reader[T]) -> T | None:
        return self.required(key, read) if self.data.get(key) is not None else None

    def each(self, key: str, read: Reader[T]) -> list[T]:
        """The items of a list, placed as ``key[3]``."""
        found = []
        for index, item in enumerate(self.required(key, sequence)):
            with located(f"{key}[{index}]"):
                found.append(read(item))
        return found

    def entries(self, key: str, read: Reader[T]) -> dict[str, T]:
        """The entries of an optional table, placed as ``key.name``."""
        found = {}
        for name, item in (self.optional(key, table) or {}).items():
            with located(f"{key}.{quoted(name)[1:-1]}"):
                found[text(name)] = read(item)
        return found


def table(value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table such as {{ key = value }}, not {quoted(value)}")
    return value


def sequence(value: object) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"expected a list in [ ], not {quoted(value)}")
    return value


def items(value: object, shape: str, *lengths: int) -> Sequence[Any]:
    """A short list with a fixed meaning, which `shape` spells out."""
    if not isinstance(value, list | tuple) or len(value) not in lengths:
        raise InputError(f"expected {shape}, not {quoted(value)}")
    return value


def string(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text in quotes, not {quoted(value)}")
    return value


def text(value: object) -> str:
    """A name. Whole numbers are taken too, since states and nodes are often numbered."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral):
        raise InputError(f"expected text in quotes, not {quoted(value)}")
    name = str(value)
    if any(ord(c) < 32 or 127 <= ord(c) < 160 or 0xD800 <= ord(c) < 0xE000 for c in name):
        raise InputError(f"the name {quoted(name)} has a control character")
    return name


def leaves(data: object) -> Iterator[object]:
    """Every value that is neither a table nor a list, at any depth."""
    if isinstance(data, Mapping | list | tuple):
        for item in data.values() if isinstance(data, Mapping) else data:
            yield from leaves(item)
    else:
        yield data

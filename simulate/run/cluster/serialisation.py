"""Packing a sampler, with its pilots and tables, so that a copy in another process draws the same bits.

cloudpickle takes care of closures. This adds what it cannot copy, or would copy with another meaning.
Packed objects pass only between a client and its own workers, and are never written to a file.
"""

from __future__ import annotations

import io
import pickle
import sys
from functools import lru_cache
from importlib import import_module
from threading import Lock, RLock
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
from flint import arb

from asymptotics.algebra import quantities
from asymptotics.algebra.quantities import Quantity

#: Code compares with these by identity, so they are sent by name.
_CONSTANTS = {getattr(quantities, name): name for name in ("NOTHING", "UNITY", "EPSILON")}
_LOCKS = {type(Lock()): Lock, type(RLock()): RLock}
_CACHED = type(lru_cache(len))


def pack(value: object, shared: object = None) -> bytes:
    """`shared` is left out wherever it occurs, since the other side has a copy already."""
    file = io.BytesIO()
    packer = _Packer(file) if shared is None else _Sharing(file, shared)
    packer.dump(value)
    return file.getvalue()


def unpack(packed: bytes, shared: object = None) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, _: object) -> object:
            return shared

    return Unpacker(io.BytesIO(packed)).load()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._listed: set[Quantity] = set(_CONSTANTS)

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is Quantity:
            return self._quantity(value)
        if kind is arb:
            return arb, ((value.mid().man_exp(), value.rad().man_exp()) if value.is_finite() else ("nan",))
        if kind in _LOCKS:
            return _new_lock, (_LOCKS[kind] is RLock,)
        if kind is _CACHED and not _is_importable(value):
            return _cached, (value.__wrapped__, *value.cache_parameters().values())
        if hasattr(kind, "nopython_signatures") and _is_importable(value):
            # numba's own copy of a kernel would be compiled again, without its cache.
            return _named, (value.__module__, value.__name__)
        return super().reducer_override(value)

    def _quantity(self, quantity: Quantity) -> tuple[Any, ...]:
        if quantity in _CONSTANTS:
            return _named, (quantities.__name__, _CONSTANTS[quantity])
        parts = quantity.order, quantity.coefficient, quantity.operator, quantity.operands, quantity.exponents
        return _rebuilt, (self._below(quantity), *parts)

    def _below(self, quantity: Quantity) -> list[Quantity]:
        """Its parts not yet packed, operands first. In this order no formula overflows pickle's stack."""
        found, stack = [], [quantity]
        while stack:
            top = stack[-1]
            if top in self._listed:
                stack.pop()
            elif missing := [operand for operand in top.operands if operand not in self._listed]:
                stack += missing
            else:
                self._listed.add(top)
                found.append(stack.pop())
        return found[:-1]


class _Sharing(_Packer):
    def __init__(self, file: io.BytesIO, shared: object) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_id(self, value: object) -> str | None:
        return "shared" if value is self._shared else None


def _is_importable(function: Any) -> bool:
    module = function.__module__
    return module != "__main__" and getattr(sys.modules.get(module), function.__name__, None) is function


def _named(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


def _rebuilt(_: list[Quantity], *parts: Any) -> Quantity:
    """The first argument is there only so that pickle copies the operands before the quantity."""
    return Quantity(*parts)


def _new_lock(is_reentrant: bool) -> object:
    return RLock() if is_reentrant else Lock()


def _cached(function: Any, size: int | None, is_typed: bool) -> Any:
    return lru_cache(size, is_typed)(function)

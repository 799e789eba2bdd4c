"""A digest of all that can enter a compiled function: the code that it reaches, and the constants it reads.

It follows the objects in memory and not the imports in the files. So it does not matter how a name was
imported, a file edited since its import cannot pass for the code that runs, and an edit to something that a
kernel does not reach leaves its digest as it was.
"""

from __future__ import annotations

import dis
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from hashlib import sha256
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

#: What these define is known by its name, and by the versions of Python, numba and numpy.
_LIBRARIES = sys.stdlib_module_names | {"flint", "llvmlite", "mpmath", "numba", "numpy", "scipy", "sympy"}
#: Their `repr` says everything.
_PLAIN = {str, int, float, bool, bytes, type(None)}
_ADDRESS = re.compile(r" at 0x\w+")


def fingerprint(*roots: object) -> bytes:
    walk = _Walk()
    walk.add((sys.version, numba.__version__, np.__version__, roots))
    return walk.digest.digest()


class _Walk:
    def __init__(self) -> None:
        self.digest = sha256()
        #: Each object is kept with its number, so that its id cannot pass to another.
        self._seen: dict[int, tuple[int, object]] = {}
        self._overloads: dict[object, list[Any]] = {}
        for template in (*builtin_registry.functions, *builtin_registry.attributes):
            if hasattr(template, "_overload_func"):
                # A method or attribute is found by its name, and a function by its identity.
                key = getattr(template, "_attr", None) or id(template.key)
                self._overloads.setdefault(key, []).append(template)

    def add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._write(value)
            return
        self._write(type(value).__qualname__)
        if isinstance(value, np.ndarray | np.generic):
            self._write((value.dtype, value.shape, value.tobytes()))
        elif isinstance(value, tuple):
            self._write(len(value))
            for part in (type(value), *value):
                self.add(part)
        elif isinstance(value, Enum):
            self.add((value.name, value.value))
        elif isinstance(value, set | frozenset):
            self.add(tuple(sorted(value, key=repr)))
        elif isinstance(value, numba.types.Type):
            self.add((type(value), str(value), value.key))
        elif isinstance(value, ModuleType):
            self._write(value.__name__)
        elif isinstance(value, list | dict) or callable(value) or _is_ours(type(value)):
            self._add_once(value)
        else:
            self._write(_ADDRESS.sub("", repr(value)))

    def _write(self, plain: object) -> None:
        self.digest.update(f"{plain!r}\n".encode())

    def _add_once(self, value: Any) -> None:
        if id(value) in self._seen:
            self._write(self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self.add(tuple(self._parts(value)))

    def _parts(self, value: Any) -> Iterator[object]:
        yield from self._implementations(id(value))
        if isinstance(value, list | dict):
            yield from value.items() if isinstance(value, dict) else value
        elif isinstance(value, FunctionType) and _is_ours(value):
            yield from self._function_parts(value)
        elif hasattr(value, "__wrapped__") and _is_ours(value):  # Such as a kernel or an intrinsic.
            yield from (value.__wrapped__, getattr(value, "targetoptions", None))
        elif isinstance(value, type) and _is_ours(value):
            yield from (value.__bases__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ()))
            for name, member in vars(value).items():
                if isinstance(member, FunctionType) or not name.startswith("__"):
                    yield name, getattr(member, "fget", member)
        elif _is_ours(type(value)):
            yield from (type(value), getattr(value, "__dict__", None))
        else:
            yield getattr(value, "__module__", None), getattr(value, "__name__", None)

    def _implementations(self, key: object) -> Iterator[object]:
        """What `overload` has put in the place of a function, a method or an attribute."""
        for template in self._overloads.get(key, ()):
            # numba loads its own as it needs them, so which of them are there says nothing.
            # The same goes for a `method`, whose code is reached through the class of its argument.
            is_method = template._overload_func.__module__ == "simulate.kernels.pipeline"
            if not is_method and (_is_ours(template._overload_func) or _is_ours(template.key)):
                yield template._overload_func, getattr(template, "_jit_options", None)

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__defaults__, function.__kwdefaults__, vars(function).get("jit_options"))
        codes = list(_nested(function.__code__))
        for code in codes:
            constants = tuple(each for each in code.co_consts if not isinstance(each, CodeType))
            yield repr((code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames))
            yield constants
        names = sorted({name for code in codes for name in code.co_names})
        spaces = [function.__globals__, *(vars(module) for code in codes for module in _imported(code))]
        reached = [cell.cell_contents for cell in function.__closure__ or ()]
        reached += [space[name] for space in spaces for name in names if name in space]
        modules = set()
        for value in reached:
            yield value
            if isinstance(value, ModuleType) and _is_ours(value) and value not in modules:
                modules.add(value)
                reached += [vars(value)[name] for name in names if name in vars(value)]
        for name in names:
            yield from self._implementations(name)


def _is_ours(value: object) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return isinstance(module, str) and module.partition(".")[0] not in _LIBRARIES


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported(code: CodeType) -> Iterator[ModuleType]:
    """The modules of ours that are imported inside a function, as one that chooses an overload may do."""
    if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:
        return
    source = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            name = source = instruction.argval
        elif instruction.opname == "IMPORT_FROM":
            name = f"{source}.{instruction.argval}"
        else:
            continue
        if source.partition(".")[0] not in _LIBRARIES:
            with suppress(ImportError):  # What is imported from a module need not be a module.
                yield import_module(name)

"""Compiled kernels on disk. An entry is used only if it is whole and was made from the code that runs now.

numba's own cache watches only the kernel's file, and raises at every run once one of its files is damaged.
It also sets up the whole compiler before it loads anything, which takes longer than most runs.
"""

from __future__ import annotations

import pickle
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from llvmlite.binding import address_of_symbol
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from simulate.kernels.fingerprint import fingerprint

_SEAL_BYTES = 32


class KernelCache(FunctionCache):  # type: ignore[misc]
    """One file for each signature, which starts with a digest of the rest and of what it was compiled from.

    Raises RuntimeError if no directory can be written.
    """

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._sources = kernel.py_func, kernel.targetoptions
        self._fingerprints: dict[object, bytes] = {}

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The signature holds the types of the arguments, whose methods may be compiled in.
        self._fingerprints[signature] = fingerprint(self._sources, signature)
        try:
            content = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        entry = content[_SEAL_BYTES:]
        if content != self._sealed(signature, entry):
            return None
        symbols, compiled = pickle.loads(entry)
        if not all(map(address_of_symbol, symbols)):
            context.refresh()  # It defines the rest, such as those that make arrays.
        return self._impl.rebuild(context, compiled)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        module = compiled.library._final_module
        used = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
        entry = dumps(([name for name in used if not name.startswith("llvm.")], self._impl.reduce(compiled)))
        with suppress(OSError):  # A full disk costs only the next run's time.
            self._impl.locator.ensure_cache_path()
            self._path(signature, compiled.codegen).write_bytes(self._sealed(signature, entry))

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Machines with different processors may share the directory."""
        variant = sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{self._impl.filename_base}.{variant}.nbc")

    def _sealed(self, signature: Any, entry: bytes) -> bytes:
        return sha256(self._fingerprints[signature] + entry).digest() + entry

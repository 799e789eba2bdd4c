"""Compiled kernels on disk. An entry is used only if it is whole and was made from the code that runs now.

numba's own cache watches only the kernel's file, and raises at every run once one of its files is damaged.
"""

from __future__ import annotations

import pickle
from contextlib import suppress
from hashlib import sha256
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from simulate.kernels.fingerprint import fingerprint


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if no directory can be written."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._cache_file: Any = _SealedFiles(self._cache_file, kernel.py_func, kernel.targetoptions)


class _SealedFiles:
    """Stores beside each entry a digest of its bytes and of what it was compiled from.

    The index is not trusted, since it is written before the entry. A process that is stopped in between, or
    that races another, leaves it pointing to other code.
    """

    def __init__(self, files: Any, *sources: object) -> None:
        self._files, self._sources = files, sources
        self._fingerprints: dict[object, bytes] = {}

    def load(self, key: object) -> Any:
        # The key holds the types of the arguments, whose methods may be compiled in.
        self._fingerprints[key] = fingerprint(self._sources, key)
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            seal, entry = self._files.load(key)
            if seal == self._seal(key, entry):
                return pickle.loads(entry)
        return None

    def save(self, key: object, compiled: object) -> None:
        entry = dumps(compiled)
        sealed = self._seal(key, entry), entry
        with suppress(OSError):  # A full disk costs only the next run's time.
            try:
                self._files.save(key, sealed)
            except Exception:  # The index is damaged.
                self._files.flush()
                self._files.save(key, sealed)

    def flush(self) -> None:
        self._files.flush()

    def _seal(self, key: object, entry: bytes) -> bytes:
        return sha256(self._fingerprints[key] + entry).digest()

"""sympy, imported when one of its names is first used.

The import takes longer than most analyses. Only symbols, irrational constants and printed formulas need it.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # Tools ask any module for these.
        raise AttributeError(name)
    return globals().setdefault(name, getattr(import_module("sympy"), name))

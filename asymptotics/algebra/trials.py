"""Computing with a symbol.

The analysis branches only on signs. While a symbol has a *trial* value, the sign of an expression in
it is taken at that value and the expression's factors are recorded. Between the roots of those factors
every sign is the same, so the whole computation, with its symbolic result, holds there.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from asymptotics.algebra import lazy_sympy as sympy


class _Trial(NamedTuple):
    symbol: sympy.Symbol
    value: sympy.Rational
    factors: set[sympy.Expr]


_current: ContextVar[_Trial | None] = ContextVar("trial", default=None)


@contextmanager
def trial(symbol: sympy.Symbol, value: sympy.Rational) -> Iterator[set[sympy.Expr]]:
    """Yields the set into which factors are recorded."""
    factors: set[sympy.Expr] = set()
    token = _current.set(_Trial(symbol, value, factors))
    try:
        yield factors
    finally:
        _current.reset(token)


def is_under_way() -> bool:
    """Whether a symbol may turn up. If so, nothing that it could meet may become a ball."""
    return _current.get() is not None


def at_trial(expression: sympy.Expr) -> sympy.Expr:
    current = _current.get()
    return expression if current is None else expression.xreplace({current.symbol: current.value})


def record(factors: Iterable[sympy.Expr]) -> None:
    current = _current.get()
    assert current is not None  # Symbols exist only inside a trial.
    current.factors.update(factor for factor in factors if factor.has(current.symbol))

"""Numbers given as options or keys, read exactly."""

from __future__ import annotations

from fractions import Fraction

from asymptotics.errors import InputError, LimitError, located, quoted
from asymptotics.expressions.conversion import expression
from asymptotics.expressions.evaluation import Scope, plain
from asymptotics.expressions.syntax import names


def read_number(source: object) -> Fraction:
    """A number, or text such as ``1e-400`` or ``4/5``."""
    parsed = expression(source)
    value = None if isinstance(source, bool) or names(parsed.tree) else plain(Scope().value(parsed))
    if value is None:
        raise InputError(f"expected a number, not {quoted(source)}")
    return Fraction(value)


def read_positive(source: object) -> Fraction:
    value = read_number(source)
    if value <= 0:
        raise InputError(f"it must be above 0, not {quoted(source)}")
    return value


def read_share(source: object) -> Fraction:
    value = read_number(source)
    if not 0 < value <= 1:
        raise InputError(f"it must be above 0 and at most 1, not {quoted(source)}")
    return value


def read_count(source: object, what: str, most: int | None = None) -> int:
    """A whole number, which may be written as 1e6."""
    with located(what):
        count = read_number(source)
        if most and count > most:
            raise LimitError(f"there may be at most {most:,}")
        if count < 1 or count % 1:
            span = f"from 1 to {most:,}" if most else "of 1 or more"
            raise InputError(f"it must be a whole number {span}, not {quoted(source)}")
    return int(count)

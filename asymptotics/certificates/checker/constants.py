"""A verdict with a symbol in it may depend on the symbol's value, so the checker refuses symbols."""

from __future__ import annotations

from collections.abc import Iterable

from asymptotics.algebra.coefficients import symbols
from asymptotics.algebra.quantities import Quantity
from asymptotics.certificates.evidence import require


def require_constants(quantities: Iterable[Quantity]) -> None:
    waiting = list(quantities)
    seen = set(waiting)
    while waiting:
        quantity = waiting.pop()
        require(not symbols(quantity.coefficient), "a coefficient is symbolic; give each symbol a value")
        for operand in quantity.operands:
            if operand not in seen:
                seen.add(operand)
                waiting.append(operand)

"""A verdict with a symbol in it may depend on the symbol's value, so the checker refuses symbols."""

from __future__ import annotations

from collections.abc import Iterable

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.rational_functions import RationalFunction
from asymptotics.certificates.evidence import require


def require_constants(quantities: Iterable[Quantity]) -> None:
    waiting = list(quantities)
    seen = set(waiting)
    while waiting:
        quantity = waiting.pop()
        if isinstance(quantity.coefficient, RationalFunction):
            require(
                not any(atom.free_symbols for atom in quantity.coefficient.atoms),
                "a coefficient is symbolic, and only numbers are certified; give each symbol a value",
            )
        for operand in quantity.operands:
            if operand not in seen:
                seen.add(operand)
                waiting.append(operand)

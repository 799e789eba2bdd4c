"""The unreliability at one eps, with relative accuracy however small it is.

Every step adds, multiplies or divides positive numbers, so rounding errors grow at most in
proportion to the number of links. Each number carries its own exponent, so none underflows.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import mpmath
import numpy as np

from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.frontier import CONNECTED, DISCONNECTED, Layer, diagram
from asymptotics.network.probabilities import Chances, chances_at, uncertain_at
from asymptotics.network.reductions import Reduction

#: The exponent that goes with a mantissa of 0: below every other, with room to add to it.
_NO_EXPONENT = -(2**61)


def outcome_chances(network: Network, eps: Fraction | None) -> Chances[Wide]:
    """The unreliability and the reliability. Their product is the variance of one crude replication."""
    chances = chances_at(network, eps)
    graph = uncertain_at(network, chances)
    if not graph.joins_terminals:
        return Chances(Wide(1), Wide(0))
    reduction = Reduction(graph, dict(enumerate(chances)), Wide(1))
    core = Chances(Wide(0), Wide(1))
    if len(reduction.core.terminals) > 1:
        try:
            layers = diagram(reduction.core, limits.FRONTIER_STATES)
        except LimitError as error:
            raise LimitError(f"{error}, a limit that keeps memory under 1 GB; use estimate") from None
        down = _probability(layers, reduction.chances, DISCONNECTED)
        core = Chances(down, 1 - down if down < 0.5 else _probability(layers, reduction.chances, CONNECTED))
    down, up = Wide(reduction.unreliability(core.down)), reduction.kept * core.up
    return Chances(min(down, Wide(1)), min(up, Wide(1)))  # Rounding may pass 1.


def _probability(layers: list[Layer], chances: Mapping[int, Chances[Wide]], outcome: int) -> Wide:
    """From the last link back, the chance of `outcome` from each state, as mantissa * 2**exponent."""
    final_mantissas = np.array([outcome == DISCONNECTED, outcome == CONNECTED], np.float64)
    final_exponents = np.where(final_mantissas, 0, _NO_EXPONENT)
    mantissas, exponents = final_mantissas, final_exponents
    for link, down, up in reversed(layers):
        (q, q_exponent), (p, p_exponent) = map(mpmath.frexp, chances[link])
        if_down, if_up = exponents.take(down) + q_exponent, exponents.take(up) + p_exponent
        top = np.maximum(if_down, if_up)
        sums = np.ldexp(mantissas.take(down) * float(q), np.maximum(if_down - top, -900).astype(np.int32))
        sums += np.ldexp(mantissas.take(up) * float(p), np.maximum(if_up - top, -900).astype(np.int32))
        fractions, shifts = np.frexp(sums)
        mantissas = np.concatenate((final_mantissas, fractions))
        exponents = np.concatenate((final_exponents, top + shifts))
    return mpmath.ldexp(float(mantissas[-1]), int(exponents[-1]))

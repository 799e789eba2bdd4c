"""γ and the moments of a scheme at one eps, each to ten digits or more however small it is."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from math import comb
from typing import Any

from flint import arb

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.quantities import has_kink
from asymptotics.algebra.values import GUARD_BITS, RationalValues, Values, Wide, wide
from asymptotics.errors import LimitError
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.at_eps import PrecisionError, solve_at
from asymptotics.linear.equations import Equations
from asymptotics.markov.deviations import is_constant
from asymptotics.markov.moments import cost_equations, moment_equations
from asymptotics.statespace.graph import INITIAL, StateGraph

INFINITE = Wide("inf")

_GOOD_BITS = 36
#: None stands for exact rationals, which settle the ties that balls cannot.
_PRECISIONS = (50, 200, 800, None, 3200, limits.PRECISION_BITS)

#: Solves for the initial state in the current arithmetic; None means infinite.
_Solver = Callable[[Equations], Any]


class AtEps:
    """Values for one graph at one eps. Each may raise `LimitError`; none is ever a guess."""

    def __init__(self, graph: StateGraph, eps: Fraction | None) -> None:
        self.graph = graph
        self.eps = eps
        self._values = cache(lambda bits: Values(eps, bits))
        self._rationals = RationalValues(eps)
        self._solved: dict[tuple[int, int | None], tuple[Equations, Any]] = {}
        graph.check_at(self._values(_PRECISIONS[0]))

    def _moment(self, power: int) -> Equations:
        return moment_equations(self._whole(), power)

    def _whole(self) -> StateGraph:
        assert self.graph.is_complete  # The leading part of a model has the wrong sums.
        return self.graph

    def solve(self, equations: Equations) -> Wide:
        """x at the initial state; 0 if the equations are empty."""
        return self._accurately(lambda solve: solve(equations))

    def mean(self) -> Wide:
        return self.raw_moment(1)

    def raw_moment(self, power: int) -> Wide:
        return self.solve(self._moment(power))

    def cost(self) -> Wide:
        """The expected number of steps in one replication."""
        return self.solve(cost_equations(self._whole()))

    def variance(self) -> Wide:
        return self.central_moment(2)

    def central_moment(self, power: int) -> Wide:
        """E[(Z − E Z)^power]."""
        constant = cache(self._is_constant)

        def central(solve: _Solver) -> Any:
            raw = [1, *(solve(self._moment(j)) for j in range(1, power + 1))]
            if any(moment is None for moment in raw):
                return None
            value = sum(comb(power, j) * raw[j] * (-raw[1]) ** (power - j) for j in range(power + 1))
            return 0 if not (value > 0 or value < 0) and constant() else value

        return self._accurately(central)

    def _is_constant(self) -> bool:
        """`is_constant` reads the formulas for small eps. Without a `min` they hold at every eps."""
        graph = self.graph
        entries = (p for row in graph.rows.values() for p in (*row.original, *row.sampled))
        return graph.is_exact or (is_constant(graph) and not has_kink(*entries))

    @doing("solving the equations")
    @gc_paused()
    def _accurately(self, formula: Callable[[_Solver], Any]) -> Wide:
        for bits in _PRECISIONS:
            with suppress(PrecisionError if bits else LimitError), Precision((bits or 0) + GUARD_BITS):
                value = formula(lambda equations: self._initial(equations, bits))  # noqa: B023
                if value is None:
                    return INFINITE
                if arb(value).rel_accuracy_bits() >= _GOOD_BITS:
                    return wide(arb(value))
        raise LimitError(f"the solve did not converge, even with {limits.PRECISION_BITS:,} bits of precision")

    def _initial(self, equations: Equations, bits: int | None) -> Any:
        key = id(equations), bits
        if key not in self._solved:
            x = solve_at(equations, self._values(bits) if bits else self._rationals, bits)
            # Holding the equations keeps their id from being used again.
            self._solved[key] = equations, None if x is None else x.get(INITIAL, 0)
        return self._solved[key][1]

"""Series for the chance of failing from each state, just long enough to show how the scores spread."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from flint import fmpq

from asymptotics.algebra.coefficients import simplest
from asymptotics.algebra.quantities import Expansion
from asymptotics.algebra.terms import Order
from asymptotics.certificates.checker.chain import ListedChain
from asymptotics.certificates.checker.deviations import STEP_SUMS, TERMS, Deviations, greatest_depth
from asymptotics.certificates.checker.sums import Node, check_sum
from asymptotics.certificates.evidence import FiniteSum, MeanSeries, RejectionError
from asymptotics.certificates.search.sums import Checked, find_sum
from asymptotics.errors import LimitError
from asymptotics.linear.equations import Equations
from asymptotics.linear.leading_terms import Solution, solve_finite

#: A longer coefficient would not fit the format's 4,000 digits.
_BITS = 13_000


def find_step_sums(
    chain: ListedChain, potentials: Mapping[str, Fraction]
) -> tuple[MeanSeries | None, dict[str, Checked]]:
    """The sums over steps that can be shown, with the series that they rest on."""
    mean, found = None, {}
    number = {node: index for index, node in enumerate([*chain.live, *chain.failed])}
    gamma = chain.path_sum("gamma")
    rows = {number[s]: {number[t]: entry for t, entry in row.items()} for s, row in gamma.rows.items()}
    solution = solve_finite(Equations(rows, {number[s]: leak for s, leak in (gamma.leaks or {}).items()}))
    deepest = Fraction(greatest_depth(chain))
    depth = deepest * 2 / TERMS
    with suppress(LimitError, RejectionError):
        while depth <= deepest:
            offered = _mean_series(solution, number, potentials, depth)
            deviations = Deviations(chain, potentials, offered)
            sums = {name: find_sum(deviations.path_sum(name)) for name in STEP_SUMS}
            plain = {name: s for name, s in sums.items() if isinstance(s, FiniteSum) and not s.eliminate}
            found = {
                name: (s, check_sum(deviations.path_sum(name), s)) for name, s in plain.items() if s.path
            }
            mean = offered
            if len(found) == len(plain):
                break
            depth *= 2
    return mean, dict(found)


def _mean_series(
    solution: Solution, number: Mapping[Node, int], potentials: Mapping[str, Fraction], depth: Order
) -> MeanSeries:
    found = solution.series(Expansion(simplest(depth)))
    series = {}
    for state, potential in potentials.items():
        terms = found[number[state]].truncated(potential + depth).terms
        if not all(isinstance(value, fmpq) and value.height_bits() < _BITS for _, value in terms):
            raise LimitError("a coefficient is not a short rational")
        series[state] = {Fraction(order): Fraction(int(value.p), int(value.q)) for order, value in terms}
    return MeanSeries(Fraction(depth), series)

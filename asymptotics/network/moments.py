"""Exact moments of a recursive estimator, from the list of all its steps.

For Z = a + b_J·Z_J, E[Z^k] = Σ_i C(k, i)·a^(k−i)·Σ_j w_j·b_j^(i−1)·E[Z_j^i]. Nothing is subtracted, so
this works on leading terms as well as on values. The steps are listed once, with a record of their
arithmetic, and the record is then played in whatever numbers are wanted.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from math import comb, log
from operator import add, mul, truediv
from typing import Any, NamedTuple

import mpmath
from flint import arb

from asymptotics.algebra.precision import Precision
from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.errors import LimitError
from asymptotics.models.network import Network
from asymptotics.network import limits
from asymptotics.network.probabilities import Chances, chances_at, uncertain_at
from asymptotics.network.recursions import Branch, RecursionStep, State, rvr_step, zva_recursion
from asymptotics.network.reduced import Reduced, likelihood_weights, recursion_weights, reduced, reduced_at
from asymptotics.network.reductions import Number, plus, times

#: Places on every record: 1, then each link's chances of being down and up.
_ONE = 0


class _Record:
    def __init__(self, inputs: int) -> None:
        self.inputs = [_Recorded(self, place) for place in range(inputs)]
        self.operations: dict[tuple[Callable[[Any, Any], Any], int, int], _Recorded] = {}

    def result(self, operator: Callable[[Any, Any], Any], a: int, b: int) -> _Recorded:
        """The same object for the same operation, so that states with equal chances are equal."""
        if (operator, a, b) not in self.operations:
            self.operations[operator, a, b] = _Recorded(self, len(self.inputs) + len(self.operations))
        return self.operations[operator, a, b]


class _Recorded:
    __slots__ = ("place", "record")

    def __init__(self, record: _Record, place: int) -> None:
        self.record, self.place = record, place

    def __add__(self, other: _Recorded) -> _Recorded:
        return self.record.result(add, *sorted((self.place, other.place)))

    def __mul__(self, other: _Recorded) -> _Recorded:
        if _ONE in (self.place, other.place):
            return other if self.place == _ONE else self
        return self.record.result(mul, *sorted((self.place, other.place)))

    def __truediv__(self, other: _Recorded) -> _Recorded:
        return self.record.result(truediv, self.place, other.place)


class RecursionGraph:
    """Every step that a method can take on a reduced network that has links. It may raise `LimitError`."""

    def __init__(self, method: str, network: Reduced[Any], weights: Sequence[int]) -> None:
        self._record = _Record(1 + 2 * len(weights))
        one, *inputs = self._record.inputs
        chances = tuple(map(Chances, inputs[::2], inputs[1::2]))
        recursion = partial(rvr_step, one=one, with_path=method == "rvr-path")
        step_of = zva_recursion(one, len(weights)) if method == "zva" else recursion
        budget = limits.Budget(limits.RECURSION_LINKS, f"following every branch of {method}")
        states = [State(tuple(network.ends), tuple(network.is_terminal), tuple(weights), chances)]
        steps: dict[State, RecursionStep | None] = {states[0]: None}
        for state in states:
            step = steps[state] = step_of(state)
            for *_, target in step.branches:
                if target not in steps:
                    budget.spend(len(target.weights) + 1)
                    steps[target] = None
                    states.append(target)
        # A branch has fewer links than its step, so it comes later.
        states.sort(key=lambda state: -len(state.weights))
        position = {state: index for index, state in enumerate(states)}
        self._steps = [
            step._replace(branches=[Branch(w, b, position[target]) for w, b, target in step.branches])
            for step in filter(None, map(steps.get, states))
        ]
        self.is_random = any(len(step.branches) > 1 for step in self._steps)
        self.size = len(self._record.operations)

    def steps(self, network: Reduced[Any], one: Number) -> list[RecursionStep]:
        """In the numbers of `network`, beginning with a step for its reductions."""
        values = [one, *(part for chance in network.chances for part in chance)]
        for operator, a, b in self._record.operations:
            values.append(operator(values[a], values[b]))
        first = RecursionStep(network.lost, [Branch(network.kept, network.kept, 1)], 0)
        return [first] + [
            RecursionStep(
                constant and values[constant.place],
                [Branch(values[w.place], values[b.place], target + 1) for w, b, target in branches],
                work,
            )
            for constant, branches, work in self._steps
        ]


def raw_moments(steps: Sequence[RecursionStep], highest: int) -> list[Number]:
    """E[Z], …, E[Z^highest] for the first step. Targets are later positions."""
    moments: dict[int, list[Number]] = {}
    for position in reversed(range(len(steps))):
        constant, branches, _ = steps[position]
        rest: list[Number] = [None] * highest
        for chance, factor, target in branches:
            for power, moment in enumerate(moments[target]):
                rest[power] = plus(rest[power], times(chance, moment))
                chance = chance * factor
        moments[position] = rest if constant is None else _shifted(rest, constant)
    return moments[0]


def _shifted(moments: list[Number], constant: Number) -> list[Number]:
    """The moments of constant + Y from those of Y, by Horner's rule."""
    shifted = []
    for power in range(1, len(moments) + 1):
        total = constant
        for index, moment in enumerate(moments[:power], 1):
            total = plus(total, reduce(plus, [moment] * comb(power, index)))
            total = total * constant if index < power else total
        shifted.append(total)
    return shifted


def mean_work(steps: Sequence[RecursionStep]) -> Number:
    work: dict[int, Number] = {}
    for position in reversed(range(len(steps))):
        step = steps[position]
        work[position] = step.work + sum(w / b * work[target] for w, b, target in step.branches)
    return work[0]


class ReplicationMoments(NamedTuple):
    """Of one replication."""

    variance: Wide
    #: The fourth central moment.
    fourth: Wide
    #: In the steps that the sampler counts.
    cost: Wide


def spread_at(network: Network, method: str, eps: Fraction | None) -> ReplicationMoments:
    """Central moments are differences, so they are found in balls of growing precision."""
    at_eps = reduced_at(network, eps)
    if not at_eps.chances:
        return ReplicationMoments(Wide(0), Wide(0), Wide(0))
    if method == "rvr-split":
        raise LimitError("the variance and cost of rvr-split are measured, not computed")
    weights = likelihood_weights(at_eps) if method == "zva" else recursion_weights(network, at_eps)
    plan, graph = RecursionGraph(method, at_eps, weights), uncertain_at(network, chances_at(network, eps))
    # The bits of the least likely outcome. A moment far below its fourth power is 0.
    depth = -float(sum(mpmath.log(min(chance)) for chance in at_eps.chances)) / log(2)
    rarest = min(min(chance) for chance in chances_at(network, eps) if all(chance))
    bits = 256 - 2 * int(mpmath.log(rarest, 2))
    while bits <= limits.MOMENT_BITS:
        values = Values(eps, bits)
        with Precision(bits):
            downs = {link: values(network.links[link].failure) for link in graph.ends}
            chances = {link: Chances(down, 1 - down) for link, down in downs.items()}
            steps = plan.steps(reduced(graph, chances, arb(1)), arb(1))
            mean, second, third, fourth = raw_moments(steps, 4)
            variance = second - mean**2
            fourth = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
            cost = wide(mean_work(steps))
        if min(variance.rel_accuracy_bits(), fourth.rel_accuracy_bits()) >= 53:
            return ReplicationMoments(wide(variance), wide(fourth), cost)
        if not plan.is_random or (bits > 512 + 8 * depth and 0 in variance):
            return ReplicationMoments(Wide(0), Wide(0), cost)
        bits *= 4
    raise LimitError(f"the variance of {method} needs more than {limits.MOMENT_BITS:,} bits of precision")

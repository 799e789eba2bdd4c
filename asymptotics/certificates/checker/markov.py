"""From the orders of sums over paths to a verdict on a Markov model.

Let γ, the variance, E|Z − γ|³ and the cost have orders r, s, a and c. For an unbiased scheme, by definition,
bre is s ≥ 2r, bna is 2a ≥ 3s with a variance that is not 0, and breff is s + c ≥ 2r. A biased scheme, or
one with infinite variance, has none of them. The evidence confines each order to a range, and there is a
verdict only if it is the same throughout. A higher order is a smaller quantity.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import comb, inf, prod
from typing import NamedTuple

from asymptotics.algebra.coefficients import ONE
from asymptotics.algebra.quantities import UNITY, total
from asymptotics.algebra.terms import Order, Term
from asymptotics.certificates.checker.chain import MOMENTS, SUMS, ListedChain
from asymptotics.certificates.checker.deviations import STEP_SUMS, Deviations
from asymptotics.certificates.checker.sums import Size, check_sum
from asymptotics.certificates.evidence import (
    FiniteSum,
    MarkovEvidence,
    Outcome,
    Path,
    RejectionError,
    require,
)
from asymptotics.errors import located, quoted

PROPERTIES = ("bre", "bna", "breff")


class Range(NamedTuple):
    """Of an order. The only floats are ±inf, and a quantity that is 0 has order inf."""

    least: Order | float = -inf
    most: Order | float = inf


class Pair(NamedTuple):
    """The orders of two paths' chances under the scheme, and of the gap between their scores."""

    first: Order
    second: Order
    gap: Order


@dataclass(frozen=True)
class Facts:
    """What is established about an unbiased scheme."""

    sums: Mapping[str, Size]
    pair: Pair | None = None

    def is_infinite(self, name: str) -> bool:
        return name in self.sums and self.sums[name].order is None

    def order(self, name: str) -> Range:
        size = self.sums.get(name)
        if size is None or size.order is None:
            return Range()
        return Range(size.order if size.is_sharp else -inf, size.order)

    def central(self, power: int) -> Order | float | None:
        """The order of E[(Z − γ)^power], if the moments up to that one are known as functions of eps."""
        raw = [UNITY]
        for name in MOMENTS[:power]:
            if name not in self.sums or (value := self.sums[name].value) is None:
                return None
            raw.append(value)
        moment = total(comb(power, i) * raw[i] * (-raw[1]) ** (power - i) for i in range(power + 1))
        return moment.order if moment else inf

    def _deviation(self, power: int) -> Range:
        """Of E|Z − γ|^power, without a subtraction that could cancel."""
        gamma, raw = self.order("gamma"), self.order(MOMENTS[power - 1])
        steps = self.order("variance" if power == 2 else "third_steps")
        most: list[Order | float] = [steps.most]
        # A replication that scores 0 is off by γ.
        most += [self.order("miss").most + power * gamma.most]
        if raw.most < power * gamma.least:  # By Minkowski's inequality, γ is then too small to matter.
            most.append(raw.most)
        if self.pair:  # One of the two scores is off by at least half of their gap.
            most.append(max(self.pair.first, self.pair.second) + power * self.pair.gap)
        # It is at most E[Z^power] + γ^power ≤ 2·E[Z^power].
        return Range(max(raw.least, steps.least), min(most))

    @cached_property
    def variance(self) -> Range:
        order = self.central(2)
        return self._deviation(2) if order is None else Range(order, order)

    @cached_property
    def third_deviation(self) -> Range:
        least, most = self._deviation(3)
        if (fourth := self.central(4)) is not None:  # E|X|³ ≤ E[X⁴]^(3/4).
            least = max(least, fourth * Fraction(3, 4))
        if (third := self.central(3)) is not None:  # E|X|³ ≥ |E[X³]|.
            most = min(most, third)
        return Range(least, most)

    def verdict(self, name: str) -> Outcome | None:
        if self.is_infinite("second_moment") or (name == "bna" and self.is_infinite("third_moment")):
            return "fails"
        r, s = self.order("gamma"), self.variance
        if s.least == inf:
            return None if name == "bna" else "holds"
        if name == "bna":
            a = self.third_deviation
            holds, fails = s.most < inf and 2 * a.least >= 3 * s.most, 2 * a.most < 3 * s.least
        else:
            c = self.order("cost") if name == "breff" else Range(0, 0)
            # A replication takes at least one step, so c ≤ 0.
            holds, fails = s.least + c.least >= 2 * r.most, s.most + min(c.most, 0) < 2 * r.least
        return "holds" if holds else "fails" if fails else None


def check_pair(chain: ListedChain, pair: tuple[Path, ...]) -> Pair:
    require(len(pair) == 2, "it must have two paths")
    paths = [chain.failing_steps(path) for path in pair]
    first, second = (sum(step.sampled.order for step in steps) for steps in paths)
    one, other = (prod((p.term / q.term for p, q in steps), start=Term(0, ONE)) for steps in paths)
    require(one.compare(other) != 0, "the two paths' scores have the same leading term")
    return Pair(first, second, min(one.order, other.order))


def established(chain: ListedChain, evidence: MarkovEvidence) -> Facts:
    require(not chain.is_biased, "the scheme is biased: it never draws some path to failure")
    require(chain.live, "the model cannot fail")
    require(chain.cycles_end, "a cycle can go on for ever")
    sums = {}
    for name, offered in evidence.sums.items():
        if name in STEP_SUMS:
            continue
        require(name in SUMS, f"there is no sum {quoted(name)}")
        with located(name):
            sums[name] = check_sum(chain.path_sum(name), offered)
            # The argument for divergence needs an end in reach of every state, which a moment has.
            require(sums[name].order is not None or name in MOMENTS[1:], "this sum cannot be infinite")
    if evidence.mean or evidence.sums.keys() & STEP_SUMS:
        sums |= _step_sums(chain, evidence)
    with located("pair"):
        return Facts(sums, check_pair(chain, evidence.pair) if evidence.pair else None)


def _step_sums(chain: ListedChain, evidence: MarkovEvidence) -> dict[str, Size]:
    """The evidence on γ has been checked."""
    gamma, sums = evidence.sums.get("gamma"), {}
    if not (evidence.mean and isinstance(gamma, FiniteSum) and gamma.potentials and not gamma.eliminate):
        raise RejectionError("a sum over steps needs the mean, and potentials for γ without elimination")
    with located("mean"):
        deviations = Deviations(chain, gamma.potentials, evidence.mean)
    for name in STEP_SUMS:
        if offered := evidence.sums.get(name):
            with located(name):
                is_plain = isinstance(offered, FiniteSum) and not offered.eliminate
                require(is_plain, "this sum must be finite, and takes no elimination")
                sums[name] = check_sum(deviations.path_sum(name), offered)
    return sums


def markov_verdict(chain: ListedChain, name: str, evidence: MarkovEvidence) -> Outcome | None:
    """What the evidence proves, if anything. Raises `RejectionError` if any part of it is wrong."""
    require(name in PROPERTIES, "this property has no certificates")
    if evidence.dropped:
        with located("dropped"):
            require(
                not (evidence.sums or evidence.pair or evidence.mean),
                "a biased scheme takes no other evidence",
            )
            steps = chain.failing_steps(evidence.dropped)
            require(not all(step.sampled for step in steps), "the scheme can draw the path")
        return "fails"
    return established(chain, evidence).verdict(name)

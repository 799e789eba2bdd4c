"""All that a validation asks of a `Study`, with None for whatever is beyond a limit.

Nothing else in this package knows what kind of model or estimator it has.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import TypeVar

import mpmath

from asymptotics.algebra import coefficients
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import MissingEpsError, Wide, wide
from asymptotics.analyzer.interface import Findings, Study
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.errors import LimitError
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.visibility import LeadingPaths, scarcest_leading_paths
from asymptotics.verdicts import Verdict, Witness
from rareproof.model.compiling import Model
from simulate.estimators.sampling import sampler_of

T = TypeVar("T")

_LONGEST_STRIDE = 100


@dataclass(frozen=True)
class Moments:
    """γ, and the variance and mean work of one replication."""

    gamma: Wide | None = None
    variance: Wide | None = None
    cost: Wide | None = None

    @property
    def relative_error(self) -> Wide | None:
        return mpmath.sqrt(self.variance) / self.gamma if self.gamma and self.variance is not None else None

    @property
    def efficiency(self) -> Wide | None:
        if self.gamma and self.variance and self.cost:
            return self.gamma**2 / (self.variance * self.cost)
        return None


@dataclass(frozen=True)
class ExactMoments(Moments):
    #: Of the score. It is below γ if the scheme is biased.
    mean: Wide | None = None
    #: The fourth central moment of the score.
    fourth: Wide | None = None


class Theory:
    def __init__(self, model: Model, subject: Study) -> None:
        self.model, self.subject = model, subject
        #: The first limit that was met, in words.
        self.obstacle: str | None = None
        self.findings = self._within_limits(lambda: subject.findings) or Findings(
            "undecided", "undecided", {}, ()
        )
        # A graph that is too large is found to be so again at each request, slowly.
        self._solvable = not isinstance(subject, MarkovStudy) or (
            self.obstacle is None and self._within_limits(lambda: subject.whole) is not None
        )
        self.is_biased = self.verdict("unbiased").fails or (self._solvable and subject.is_biased)
        self.counts_work = isinstance(subject, NetworkStudy)
        self.is_recursive = isinstance(subject, NetworkStudy) and not subject.scores_indicator
        self._exact: dict[Fraction | None, ExactMoments] = {}

    def verdict(self, name: str) -> Verdict:
        return self.findings.properties.get(name, Verdict("undecided", ""))

    @cached_property
    def orders(self) -> Mapping[str, Fraction]:
        """Of the quantities that have one."""
        terms = {"gamma": self.findings.gamma, "variance": self.findings.variance}
        found = {name: Fraction(term.order) for name, term in terms.items() if isinstance(term, Term)}
        if len(found) == 2 and not self.is_biased:
            found["relative_error"] = found["variance"] / 2 - found["gamma"]
            if isinstance(self.subject, NetworkStudy):
                order = self.subject.analysis.efficiency_order
                found |= {} if order is None else {"efficiency": Fraction(order)}
        return found

    @cached_property
    def stride(self) -> int:
        """Decades of eps over which the model's two closest orders move apart by a factor of 10."""
        orders = {Fraction(0), *(self.orders[name] for name in ("gamma", "variance") if name in self.orders)}
        if isinstance(self.subject, NetworkStudy):
            orders |= {Fraction(link.failure.order) for link in self.subject.network.links if link.failure}
        elif isinstance(self.subject, MarkovStudy) and self.findings.properties:
            rows = self.subject.analysis.graph.rows.values()
            orders |= {Fraction(p.order) for row in rows for p in (*row.original, *row.sampled) if p}
        gap = min((b - a for a, b in pairwise(sorted(orders))), default=Fraction(1))
        return min(ceil(1 / gap), _LONGEST_STRIDE)

    @property
    def subtracts(self) -> bool:
        """Whether a network's exact values are differences, whose digits run out at a tiny eps."""
        subject = self.subject
        return isinstance(subject, NetworkStudy) and (
            self.is_recursive or any(link.success.order > 0 for link in subject.network.links)
        )

    @cached_property
    def needs_eps(self) -> bool:
        if any(self.orders.values()):
            return True
        try:
            self.exact(None)
            sampler_of(self.subject, None)
        except MissingEpsError:
            return True
        return False

    def predicted(self, eps: Fraction | None) -> Moments:
        return Moments(_leading(self.findings.gamma, eps), _leading(self.findings.variance, eps))

    def exact(self, eps: Fraction | None) -> ExactMoments:
        """It raises `InputError` if the model's rates are not valid at this eps."""
        if eps not in self._exact:
            self._exact[eps] = self._solved(eps)
        return self._exact[eps]

    def exact_value(self, name: str, eps: Fraction | None) -> Wide | None:
        """One of "gamma", "variance" and "cost", without the work of the others."""
        if not self._solvable:
            return None
        return self._within_limits(lambda: getattr(self.subject, name)(eps))

    def _solved(self, eps: Fraction | None) -> ExactMoments:
        gamma, subject = self.exact_value("gamma", eps), self.subject
        variance = None if gamma is None else self.exact_value("variance", eps)
        mean, fourth = None if self.is_biased else gamma, None
        if isinstance(subject, MarkovStudy) and variance is not None:
            mean = self._within_limits(subject.at(eps).mean) if self.is_biased else gamma
            fourth = variance  # If that is 0 or infinite, so is this.
            if 0 < variance < mpmath.inf:
                fourth = self._within_limits(lambda: subject.at(eps).central_moment(4))
        elif isinstance(subject, NetworkStudy) and self.is_recursive and variance is not None:
            fourth = subject.spread(eps).fourth
        return ExactMoments(gamma, variance, self.exact_value("cost", eps), mean, fourth)

    def scarcest(self, eps: Fraction | None) -> LeadingPaths | None:
        """The leading paths that the scheme draws least often."""
        subject = self.subject
        if not isinstance(subject, MarkovStudy) or not self.findings.properties:
            return None
        analysis = subject.analysis  # On a large model it has the leading paths and no others.
        return self._within_limits(lambda: scarcest_leading_paths(analysis, AtEps(analysis.graph, eps)))

    def witness(self, *properties: str) -> Witness | None:
        """Against the first of these properties that fails."""
        return next(filter(None, (self.verdict(name).witness for name in properties)), None)

    def _within_limits(self, find: Callable[[], T]) -> T | None:
        try:
            return find()
        except LimitError as error:
            self.obstacle = self.obstacle or str(error)
            return None


def _leading(term: Term | str, eps: Fraction | None) -> Wide | None:
    if isinstance(term, str):
        return {"zero": Wide(0), "infinite": Wide("inf")}.get(term)
    if term.coefficient is None:
        return None
    return wide(coefficients.ball(term.coefficient)) * wide(eps or Fraction(1)) ** wide(Fraction(term.order))

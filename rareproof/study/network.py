"""A network under an estimator."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast
from weakref import WeakKeyDictionary

from asymptotics.algebra.values import MissingEpsError, Wide
from asymptotics.errors import LimitError, unknown
from asymptotics.models.network import Network
from rareproof.model import Model
from rareproof.schemes import SchemeLike
from rareproof.study.interface import Findings, Study, done_there

if TYPE_CHECKING:
    from asymptotics.network.probabilities import Chances
    from asymptotics.network.results import NetworkAnalysis
    from asymptotics.network.spread import Spread
    from simulate.estimators.network import NetworkSampler

T = TypeVar("T")

#: Numbers, samplers and limits met, shared by the studies of a network. None may refer to the network.
_KNOWN: WeakKeyDictionary[Network, dict[tuple[object, ...], Any]] = WeakKeyDictionary()


class NetworkStudy(Study):
    """Network code is imported late, because networkx is slow to load."""

    def __init__(self, model: Model, method: SchemeLike) -> None:
        from asymptotics.network.analysis import METHODS, scores_indicator

        if not isinstance(method, str) or method not in METHODS:
            raise unknown("network method", method, METHODS)
        assert isinstance(model._compiled, Network)
        self.model = model
        self.network = model._compiled
        self.name = method
        #: Whether a replication scores 0 or 1. If not, its cost is in links searched rather than drawn.
        self.scores_indicator = scores_indicator(method)

    def _on(self, model: Model) -> NetworkStudy:
        return NetworkStudy(model, self.name)

    @cached_property
    def analysis(self) -> NetworkAnalysis:
        from asymptotics.network.analysis import analyse

        return analyse(self.network, self.name)

    @cached_property
    def findings(self) -> Findings:
        found = self.analysis
        return Findings(
            found.gamma or "zero",
            found.variance or "zero",
            found.properties,
            found.hypotheses,
            found.notes,
            () if self.trees else found.routes,
        )

    @property
    def trees(self) -> tuple[tuple[tuple[str, str], ...], ...]:
        """With more than two terminals, the links of the trees that take the place of paths."""
        trees = self.analysis.paths if len(self.network.terminals) > 2 else ()
        return tuple(tuple(map(self.network.named_ends, tree)) for tree in trees)

    def gamma(self, eps: Fraction | None) -> Wide:
        return self._outcomes(eps).down

    def variance(self, eps: Fraction | None) -> Wide:
        if not self.scores_indicator:
            return self.spread(eps).variance
        down, up = self._outcomes(eps)
        return down * up

    @done_there
    def cost(self, eps: Fraction | None) -> Wide:
        from asymptotics.network.analysis import expected_cost

        return expected_cost(self.network, self.name, eps) if self.scores_indicator else self.spread(eps).cost

    @done_there
    def spread(self, eps: Fraction | None) -> Spread:
        """For a recursive estimator."""
        from asymptotics.network.spread import spread_at

        return self._once((self.name, eps), lambda: spread_at(self.network, self.name, eps))

    @done_there
    def sampler(self, eps: Fraction | None) -> NetworkSampler:
        from simulate.estimators.network import network_sampler  # Imports numba.

        return self._once(("sampler", self.name, eps), lambda: network_sampler(self.network, self.name, eps))

    @done_there
    def _outcomes(self, eps: Fraction | None) -> Chances[Wide]:
        from asymptotics.network.exact import outcome_chances

        return self._once((eps,), lambda: outcome_chances(self.network, eps))

    def _once(self, key: tuple[object, ...], find: Callable[[], T]) -> T:
        known = _KNOWN.setdefault(self.network, {})
        if key not in known:
            try:
                known[key] = find()
            except LimitError as error:
                known[key] = str(error)
        if isinstance(known[key], str):
            raise LimitError(known[key])
        return cast(T, known[key])


def default_method(model: Model, eps: Fraction | None) -> tuple[str, str]:
    """The method for a run in which the user names none, and a clause that says why."""
    from simulate.estimators.network.choice import is_skipping_better  # Imports numba.

    splitting, skipping = NetworkStudy(model, "rvr-split"), NetworkStudy(model, "link-skipping")
    with suppress(MissingEpsError):
        if is_skipping_better(splitting.sampler(eps), lambda: skipping.sampler(eps)):
            return (
                skipping.name,
                "failure is common and has many causes here, so counting it is the least work",
            )
    return splitting.name, "it is proved to keep its relative error bounded and its interval valid as ε → 0"

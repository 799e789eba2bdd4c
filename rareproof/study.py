"""A model with a scheme: the one object through which the commands reach the analyzer and simulator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeVar
from weakref import WeakKeyDictionary

from asymptotics import limits
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, LimitError, located, quoted, unknown
from asymptotics.expressions.conversion import Source
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.graph import StateGraph, explore
from asymptotics.markov.hypotheses import check_hypotheses
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.properties import PROPERTIES, decide
from asymptotics.models.markov import MarkovModel
from asymptotics.models.network import Network
from asymptotics.schemes.failure_biasing import FailureBiasing
from asymptotics.verdicts import Hypothesis, Verdict
from rareproof.model import Model, read_eps
from rareproof.schemes import SchemeLike, read_bias, resolve_scheme

if TYPE_CHECKING:
    from asymptotics.network.results import NetworkAnalysis
    from simulate.runner import Sampler

T = TypeVar("T")


@dataclass(frozen=True)
class Findings:
    """What holds as eps tends to 0."""

    gamma: Term | Literal["zero", "undecided"]
    variance: Term | Literal["zero", "infinite", "undecided"]
    properties: dict[str, Verdict]
    hypotheses: tuple[Hypothesis, ...]
    notes: tuple[str, ...] = ()
    paths: tuple[tuple[str, ...], ...] = ()


class Study(ABC):
    model: Model
    #: The scheme's name, and its bias if it has one.
    name: str
    bias: Fraction | None = None

    @property
    @abstractmethod
    def findings(self) -> Findings: ...

    @abstractmethod
    def gamma(self, eps: Fraction | None) -> Wide: ...

    @abstractmethod
    def variance(self, eps: Fraction | None) -> Wide:
        """Of one replication. It may be infinite."""

    @abstractmethod
    def cost(self, eps: Fraction | None) -> Wide:
        """The mean work of one replication: steps taken, or links drawn."""

    @abstractmethod
    def sampler(self, eps: Fraction | None) -> Sampler: ...

    @property
    def is_biased(self) -> bool:
        return False


_graphs: WeakKeyDictionary[Model, StateGraph] = WeakKeyDictionary()


def state_graph(model: Model, most_states: int = limits.STATES) -> StateGraph:
    """Listed once for each model."""
    assert isinstance(model._compiled, MarkovModel)
    if model not in _graphs or len(_graphs[model].rows) > most_states:
        _graphs[model] = explore(model._compiled, most_states)
    return _graphs[model]


class MarkovStudy(Study):
    def __init__(self, model: Model, scheme: SchemeLike, bias: Fraction) -> None:
        self.model = model
        self.scheme = resolve_scheme(model, scheme, bias)
        self.name = self.scheme.name
        self.bias = bias if isinstance(self.scheme, FailureBiasing) else None
        self._at: AtEps | None = None

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(state_graph(self.model), self.scheme)

    @cached_property
    def findings(self) -> Findings:
        analysis = self.analysis
        gamma = _or_undecided(lambda: analysis.gamma)
        notes = []
        if isinstance(gamma, Term) and gamma.order == 0:
            notes.append(
                "Failure is not rare in ε: γ does not tend to 0, so these limits say little. Go by the exact "
                "relative error, or write the small rates as multiples of eps."
            )
        properties = {name: decide(analysis, name) for name in PROPERTIES}
        variance = _or_undecided(lambda: analysis.variance)
        return Findings(gamma or "zero", variance, properties, check_hypotheses(analysis.graph), tuple(notes))

    @property
    def is_biased(self) -> bool:
        return self.analysis.dropped is not None

    def at(self, eps: Fraction | None) -> AtEps:
        """Values under the scheme. The last eps is kept, since several are usually wanted there."""
        if self._at is None or self._at.eps != eps:
            self._at = AtEps(self.analysis.graph, eps)
        return self._at

    def gamma(self, eps: Fraction | None) -> Wide:
        return (AtEps(self.analysis.original, eps) if self.is_biased else self.at(eps)).mean()

    def variance(self, eps: Fraction | None) -> Wide:
        return self.at(eps).variance()

    def cost(self, eps: Fraction | None) -> Wide:
        return self.at(eps).cost()

    def sampler(self, eps: Fraction | None) -> Sampler:
        from simulate.markov import markov_sampler  # Imports numba.

        assert isinstance(self.model._compiled, MarkovModel)
        return markov_sampler(self.model._compiled, self.scheme, eps)


def _or_undecided(find: Callable[[], T]) -> T | Literal["undecided"]:
    try:
        return find()
    except LimitError:
        return "undecided"  # The verdicts that needed it give the reason.


class NetworkStudy(Study):
    """Network code is imported late, because networkx is slow to load."""

    def __init__(self, model: Model, method: SchemeLike) -> None:
        from asymptotics.network.analysis import METHODS

        if not isinstance(method, str) or method not in METHODS:
            raise unknown("network method", method, METHODS)
        assert isinstance(model._compiled, Network)
        self.model = model
        self.network = model._compiled
        self.name = method
        self._gammas: dict[Fraction | None, Wide] = {}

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
            found.routes,
        )

    def gamma(self, eps: Fraction | None) -> Wide:
        from asymptotics.network.exact import unreliability

        if eps not in self._gammas:
            self._gammas[eps] = unreliability(self.network, eps)
        return self._gammas[eps]

    def variance(self, eps: Fraction | None) -> Wide:
        return self.gamma(eps) * (1 - self.gamma(eps))

    def cost(self, eps: Fraction | None) -> Wide:
        from asymptotics.network.analysis import expected_cost

        return expected_cost(self.network, self.name, eps)

    def sampler(self, eps: Fraction | None) -> Sampler:
        from simulate.network import network_sampler  # Imports numba.

        return network_sampler(self.network, self.name, eps)


def study(model: Model, scheme: SchemeLike, bias: Source | None = None) -> Study:
    share = read_bias(bias)
    if isinstance(model._compiled, Network):
        return NetworkStudy(model, scheme)
    return MarkovStudy(model, scheme, share)


def chosen_eps(model: Model, eps: Source | None) -> Fraction | None:
    """The eps given, or else the model's own."""
    with located("eps"):
        return model.eps if eps is None else read_eps(eps)


def source_of(model: Model) -> str | None:
    """What error messages about this model begin with."""
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {quoted(model)}; read a file with rareproof.load")
    return model.source

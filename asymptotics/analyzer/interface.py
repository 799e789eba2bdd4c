"""What every kind of model offers: an analyzer for the model, and a study of it under each scheme."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import wraps
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self, TypeVar, cast

from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Measure
from asymptotics.explicit.bounds import Bounds
from asymptotics.expressions.conversion import Source
from asymptotics.models.markov import MarkovModel
from asymptotics.models.network import Network
from asymptotics.schemes.scheme import Scheme
from asymptotics.verdicts import Hypothesis, Verdict

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Analyzer(ABC):
    """A model with what has been found out about it, which all its studies share."""

    compiled: MarkovModel | Network
    #: The model's own, by name. They come before built-in names, so that a new one changes no file's meaning.
    schemes: Mapping[str, Scheme] = MappingProxyType({})
    #: Compiles the model again at one eps. Only a model with a `min` or `max` of eps has it.
    reread: Callable[[Fraction], Any] | None = None
    _read_at: Fraction | None = None
    _last_reading: Any = None

    def at(self, eps: Fraction | None) -> Self:
        """The model as it stands at this eps. Whatever computes or simulates there does so on this.

        A rate such as ``max(0, eps - 0.01)`` is no transition for small eps, and ``max(0, 0.01 - eps)`` is
        none for large eps.
        """
        if eps is None or eps == self._read_at or self.reread is None:
            return self
        if self._last_reading is None or self._last_reading._read_at != eps:
            self._last_reading = self.reread(eps)
            self._last_reading._read_at = eps
        return cast(Self, self._last_reading)

    @abstractmethod
    def measure(self, name: object, time: Source | None) -> Measure:
        """The measure that a user asks for, if the model has it."""

    @abstractmethod
    def solve(self, measure: Measure, eps: Fraction | None) -> Bounds:
        """Its value, or for a model beyond the limits of listing, bounds that may be far apart."""


@dataclass(frozen=True)
class Findings:
    """What holds as eps tends to 0."""

    gamma: Term | Literal["zero", "undecided"]
    variance: Term | Literal["zero", "infinite", "undecided"]
    properties: dict[str, Verdict]
    hypotheses: tuple[Hypothesis, ...]
    notes: tuple[str, ...] = ()
    paths: tuple[tuple[str, ...], ...] = ()


class ExactValues(NamedTuple):
    """Of a scheme's estimator of γ, at one eps."""

    gamma: Wide
    #: Of one replication. It may be infinite, and is None if it is beyond a limit.
    variance: Wide | None = None
    is_biased: bool = False

    @property
    def relative_variance(self) -> Wide | None:
        return (
            None
            if self.variance is None or self.is_biased or not self.gamma
            else self.variance / self.gamma**2
        )


def done_there(method: _Method) -> _Method:
    """For a study's methods that take an eps."""
    return cast(_Method, wraps(method)(lambda study, eps: method(study.there(eps), eps)))


class Study(ABC):
    """A model under one scheme, or a network under one estimator."""

    analyzer: Analyzer
    #: The scheme's name, and its bias if it has one.
    name: str
    bias: Fraction | None = None
    _there: Study | None = None

    def there(self, eps: Fraction | None) -> Self:
        """The same scheme on the model as it stands at this eps."""
        analyzer = self.analyzer.at(eps)
        if analyzer is self.analyzer:
            return self
        if self._there is None or self._there.analyzer is not analyzer:
            self._there = self._on(analyzer)
        return cast(Self, self._there)

    @abstractmethod
    def _on(self, analyzer: Any) -> Study: ...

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

    def values(self, eps: Fraction | None) -> ExactValues:
        return ExactValues(self.gamma(eps), self.variance(eps))

    @property
    def measures(self) -> dict[str, Term | str]:
        """The leading terms of other measures, or why there are none."""
        return {}

    @property
    def is_biased(self) -> bool:
        return False

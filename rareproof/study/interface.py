"""What every study offers, whatever its kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar, cast

from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.verdicts import Hypothesis, Verdict
from rareproof.model import Model
from rareproof.study.kinks import model_at

if TYPE_CHECKING:
    from simulate.run.runner import Sampler


_Method = TypeVar("_Method", bound=Callable[..., Any])


def done_there(method: _Method) -> _Method:
    """For a study's methods that take an eps."""
    return cast(_Method, wraps(method)(lambda subject, eps: method(subject.there(eps), eps)))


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
    _there: Study | None = None

    def there(self, eps: Fraction | None) -> Self:
        """The same scheme on the model as it stands at this eps."""
        model = model_at(self.model, eps)
        if model is self.model:
            return self
        if self._there is None or self._there.model is not model:
            self._there = self._on(model)
        return cast(Self, self._there)

    @abstractmethod
    def _on(self, model: Model) -> Study: ...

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
    def measures(self) -> dict[str, Term | str]:
        """The leading terms of other measures, or why there are none."""
        return {}

    @property
    def is_biased(self) -> bool:
        return False

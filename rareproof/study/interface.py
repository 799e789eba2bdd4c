"""What every study offers, whatever its kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.verdicts import Hypothesis, Verdict
from rareproof.model import Model

if TYPE_CHECKING:
    from simulate.runner import Sampler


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
    def measures(self) -> dict[str, Term | str]:
        """The leading terms of other measures, or why there are none."""
        return {}

    @property
    def is_biased(self) -> bool:
        return False

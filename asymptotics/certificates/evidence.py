"""What a certificate offers in support of a verdict. States and nodes go by their labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

from asymptotics.errors import RareproofError

Outcome: TypeAlias = Literal["holds", "fails"]
Path: TypeAlias = tuple[str, ...]
#: A class of interchangeable blocks. Each names some variables, and those at the same place correspond.
Blocks: TypeAlias = tuple[tuple[str, ...], ...]


class RejectionError(RareproofError):
    """The evidence does not prove what it claims."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise RejectionError(reason)


@dataclass(frozen=True)
class FiniteSum:
    """Evidence for the order of a sum over paths. Without potentials, only that it is no higher."""

    order: Fraction
    path: Path
    #: States to remove first, in turn. The other fields speak of the states that remain.
    eliminate: Path = ()
    potentials: Mapping[str, Fraction] | None = None
    #: A vector u with A·u < u for each class of cycles of weight 0.
    vectors: tuple[Mapping[str, Fraction], ...] = ()


@dataclass(frozen=True)
class InfiniteSum:
    """Evidence that a sum diverges: a cycle, or else a vector v with A·v > v and its potentials."""

    eliminate: Path = ()
    cycle: Path = ()
    potentials: Mapping[str, Fraction] = field(default_factory=dict)
    vector: Mapping[str, Fraction] = field(default_factory=dict)


@dataclass(frozen=True)
class MeanSeries:
    """The chance of failing from each live state, to `depth` orders beyond its leading term."""

    depth: Fraction
    #: For each state, the coefficient of each order.
    series: Mapping[str, Mapping[Fraction, Fraction]]


@dataclass(frozen=True)
class MarkovEvidence:
    #: By the names in `checker.chain.SUMS` and `checker.deviations.STEP_SUMS`.
    sums: Mapping[str, FiniteSum | InfiniteSum] = field(default_factory=dict)
    #: A failing path that the scheme never draws.
    dropped: Path = ()
    #: Two failing paths with different scores.
    pair: tuple[Path, ...] = ()
    mean: MeanSeries | None = None


@dataclass(frozen=True)
class Flow:
    """From one terminal into those before it. An amount is positive from a link's first end to its second."""

    source: str
    amounts: Mapping[int, Fraction]


@dataclass(frozen=True)
class NetworkEvidence:
    """Links are positions in the model's list."""

    #: Of the unreliability.
    order: Fraction
    cut: tuple[int, ...]
    #: One for each terminal but one.
    flows: tuple[Flow, ...] = ()
    #: Disjoint paths, or trees, that join the terminals.
    paths: tuple[tuple[int, ...], ...] = ()
    #: For each order, links without which those of that order or more do not join the terminals.
    bottlenecks: Mapping[Fraction, tuple[int, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Claim:
    verdict: Outcome
    evidence: MarkovEvidence | NetworkEvidence

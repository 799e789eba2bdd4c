"""What the analysis of a network under one estimator concludes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from asymptotics.algebra.terms import Order, Term
from asymptotics.verdicts import Hypothesis, Verdict

PROPERTIES = ("bre", "vre", "asymptotically_optimal", "breff")

Variance: TypeAlias = Term | Literal["undecided"] | None


@dataclass(frozen=True)
class NetworkAnalysis:
    """Links are positions in `Network.links`.

    A term is None for a quantity that is exactly 0. Its coefficient is None if only its order is known.
    """

    gamma: Term | None
    #: Of one replication.
    variance: Variance
    properties: dict[str, Verdict]
    hypotheses: tuple[Hypothesis, ...]
    notes: tuple[str, ...]
    #: The likeliest cut. It is empty if there is none, or if no link need fail.
    cut: tuple[int, ...]
    #: The order of the relative efficiency γ²/(σ²·t). None if the variance is 0 or undecided.
    efficiency_order: Order | None
    #: The links of each disjoint path in order; or of each tree, outwards from the first terminal.
    paths: tuple[tuple[int, ...], ...] = ()
    #: The names of the nodes of each, in the same order. On a tree, neighbours here need not be linked.
    routes: tuple[tuple[str, ...], ...] = ()
    #: The order b_h of each one's failure probability. None if it cannot fail.
    path_orders: tuple[Order | None, ...] = ()

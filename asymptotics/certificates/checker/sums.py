"""The order in eps of a sum over paths: the least solution of x = A·x + b, with positive entries.

Write each entry as c·eps^w + …. For small eps:

* The sum is at least the product along any one path, so its order is at most that path's weight.
* Let φ(s) ≤ w(s, t) + φ(t) on every entry, with φ = 0 at the ends, and call the entry *tight* if the two
  are equal. If the coefficients of the tight entries have spectral radius below 1, some U > 0 makes
  U·eps^φ a supersolution, so the order is at least φ(start). The radius is below 1 if every cycle of
  tight entries stays in one class, and each class has a vector u > 0 with A·u < u.
* A cycle whose product is 1 or more, or a vector v > 0 with A·v > v, gives a radius of 1 or more. The sum
  is then infinite, provided that every state lies on a path from the start to an end.
* Removing a state whose loop is below 1, and sending each path through it straight on, keeps the sum.
  That settles a radius that tends to 1, which leading terms cannot.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import prod
from typing import TypeAlias

from asymptotics.algebra.coefficients import ZERO, Coefficient, rational, sign, simplest
from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity, total
from asymptotics.algebra.terms import Order, Term, add_terms
from asymptotics.certificates.evidence import FiniteSum, InfiniteSum, Path, RejectionError, require
from asymptotics.errors import LimitError, quoted

#: A state's label, or END.
Node: TypeAlias = str | None
#: An entry that points here is a constant term. x = 1 here, and at every other node without a row.
END = None

#: Entries updated while states are removed from one sum. Lowering it would void certificates.
ELIMINATION_STEPS = 100_000
#: The same, for a sum whose whole value is then expanded as a series.
VALUE_STEPS = 5_000


class PathSum:
    def __init__(
        self,
        start: str,
        rows: dict[Node, dict[Node, Quantity]],
        leaks: dict[Node, Quantity] | None,
        vague: frozenset[Node] = frozenset(),
    ) -> None:
        self.start = start
        self.rows = rows
        #: If A holds probabilities, what each row of it lacks of 1. Pivots then need no subtraction.
        self.leaks = leaks
        #: States whose constant term is only an upper bound, so that a path may not end there.
        self.vague = vague
        self.sources: dict[Node, dict[Node, None]] = {state: {} for state in rows}
        for state, row in rows.items():
            for target in row:
                if target in rows:
                    self.sources[target][state] = None
        self.work = 0

    def pivot(self, state: Node) -> Quantity:
        """1 less the state's loop."""
        row = self.rows[state]
        if self.leaks is None or state not in row:
            return 1 - row.get(state, NOTHING)
        return total([self.leaks[state], *(row[t] for t in row if t in self.rows and t != state)])

    def remove(self, state: Node) -> None:
        require(state in self.rows and state != self.start, f"{quoted(state)} cannot be eliminated")
        self.work += len(self.sources[state]) * len(self.rows[state])
        if self.work > ELIMINATION_STEPS:
            raise LimitError(f"eliminating states takes more than {ELIMINATION_STEPS:,} steps")
        pivot = self.pivot(state)
        require(pivot.sign > 0, f"{quoted(state)} cannot be eliminated, because its loop is not below 1")
        row = self.rows.pop(state)
        row.pop(state, None)
        sources = {source: None for source in self.sources.pop(state) if source != state}
        for source in sources:
            into = self.rows[source]
            factor = into.pop(state) / pivot
            for target, entry in row.items():
                into[target] = into.get(target, NOTHING) + factor * entry
            if self.leaks is not None:
                self.leaks[source] += factor * self.leaks[state]
        for target in row.keys() & self.rows.keys():
            del self.sources[target][state]
            self.sources[target].update(sources)

    def entries(self, nodes: tuple[Node, ...]) -> list[Quantity]:
        for state, target in pairwise(nodes):
            if target not in self.rows.get(state, ()):
                if target is END:
                    raise RejectionError(f"the path cannot end at {quoted(state)}")
                raise RejectionError(f"a path of this sum cannot step {quoted(state)} → {quoted(target)}")
        return [self.rows[state][target] for state, target in pairwise(nodes)]


@dataclass(frozen=True)
class Size:
    """What is established about a sum. Its order is `order` or less; None if the sum is infinite."""

    order: Order | None
    #: Whether the order is no less either.
    is_sharp: bool = False
    #: The sum itself, if every state but the start was eliminated.
    value: Quantity | None = None


def check_sum(paths: PathSum, evidence: FiniteSum | InfiniteSum) -> Size:
    """Uses up `paths`."""
    for state in evidence.eliminate:
        paths.remove(state)
    if isinstance(evidence, InfiniteSum):
        if evidence.cycle:
            _check_cycle(paths, evidence.cycle)
        else:
            _check_growth(paths, evidence.potentials, evidence.vector)
        return Size(None)
    _check_path(paths, evidence.path, evidence.order)
    if evidence.potentials is None:
        require(not evidence.vectors, "there are vectors but no potentials")
        return Size(evidence.order)
    tight = _tight_entries(paths, evidence.potentials)
    first = evidence.potentials[paths.start]
    require(first == evidence.order, f"the initial state has potential {first}, not {evidence.order}")
    _check_radius(tight, evidence.vectors)
    is_solved = len(paths.rows) == 1 and paths.work <= VALUE_STEPS
    return Size(evidence.order, True, total(paths.rows[paths.start].values()) if is_solved else None)


def _check_path(paths: PathSum, path: Path, order: Fraction) -> None:
    require(path[:1] == (paths.start,), "the path does not begin in the initial state")
    require(len(path) <= len(paths.rows) + 1, "the path is longer than any that is needed")
    require(
        path[-1] not in paths.vague, f"the series are too short for the path to end at {quoted(path[-1])}"
    )
    weight = sum(entry.order for entry in paths.entries((*path, END) if path[-1] in paths.rows else path))
    require(weight == order, f"the path has order {weight}, not {order}")


def _tight_entries(paths: PathSum, potentials: Mapping[str, Fraction]) -> dict[Node, dict[Node, Coefficient]]:
    phi: dict[Node, Order] = {state: simplest(value) for state, value in potentials.items()}
    for state in phi:
        require(state in paths.rows, f"there is a potential for {quoted(state)}, which is not in this sum")
    for state in paths.rows:
        require(state in phi, f"the state {quoted(state)} has no potential")
    tight = {}
    for state, row in paths.rows.items():
        through = {target: entry.order + phi.get(target, 0) for target, entry in row.items()}
        least = min(through.values(), default=None)
        if phi[state] != least:
            raise RejectionError(
                f"the potential of {quoted(state)} is {phi[state]}, but its steps give {least}"
            )
        tight[state] = {t: row[t].coefficient for t in row if t in phi and through[t] == least}
    return tight


def _check_radius(
    tight: dict[Node, dict[Node, Coefficient]], vectors: tuple[Mapping[str, Fraction], ...]
) -> None:
    class_of: dict[Node, int] = {}
    for index, vector in enumerate(vectors):
        u = _positive(vector, tight)
        for state in u:
            require(state not in class_of, f"{quoted(state)} is in two vectors")
            class_of[state] = index
            image = sum((entry * u[target] for target, entry in tight[state].items() if target in u), ZERO)
            require(sign(u[state] - image) > 0, f"the vector does not have A·u < u at {quoted(state)}")
    between: TopologicalSorter[Node | int] = TopologicalSorter()
    for state, row in tight.items():
        outside = (t for t in row if state not in class_of or class_of.get(t) != class_of[state])
        between.add(class_of.get(state, state), *(class_of.get(target, target) for target in outside))
    try:
        between.prepare()
    except CycleError:
        raise RejectionError("a cycle of weight 0 is not covered by any one vector") from None


def _check_cycle(paths: PathSum, cycle: Path) -> None:
    is_simple = cycle[0] == cycle[-1] and len(set(cycle)) == len(cycle) - 1
    require(is_simple, "the cycle must end where it begins, and repeat no other state")
    product = prod(paths.entries(cycle), start=UNITY)
    require((product - 1).sign >= 0, "the product round the cycle is below 1")


def _check_growth(paths: PathSum, potentials: Mapping[str, Fraction], vector: Mapping[str, Fraction]) -> None:
    require(
        vector and vector.keys() == potentials.keys(), "it needs a cycle, or a vector with its potentials"
    )
    v = {state: Term(potentials[str(state)], value) for state, value in _positive(vector, paths.rows).items()}
    for state, term in v.items():
        image = add_terms(
            entry.term * v[target] for target, entry in paths.rows[state].items() if target in v
        )
        require(image and image.compare(term) > 0, f"the vector does not have A·v > v at {quoted(state)}")


def _positive(vector: Mapping[str, Fraction], states: Mapping[Node, object]) -> dict[Node, Coefficient]:
    for state, value in vector.items():
        require(state in states, f"the vector has {quoted(state)}, which is not in this sum")
        require(value > 0, f"the vector is not positive at {quoted(state)}")
    return {state: rational(value) for state, value in vector.items()}

"""Which rules change a variable, and which sums those read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from asymptotics.expressions.syntax import Node, Operation
from simulate.estimators.guided.sums import Sum, displacement, opaque, sums_in, variables_in
from simulate.estimators.guided.switches import switches_in
from simulate.program.collisions import Changes
from simulate.program.compiler import Readers
from simulate.program.space import Space, Terms, conjuncts

#: A guard on more variables than this, one by one, is taken to ask whether any of them has moved, as
#: in a queue for repair. So are the shorter guards on the same variables.
_FEW = 3


class Dependencies:
    def __init__(self, space: Space, changes: Sequence[Changes]) -> None:
        self.space, self.writers, model = space, Readers(), space.model
        self._read = [
            {part for at in model.read_by(index) for part, _ in space.totals.get(at, ((at, 1),))}
            for index in range(len(model.rules))
        ]
        lone = (space.support(*self._singles(rule.when.tree)) for rule in model.rules)
        self._queued = set[int]().union(*(own for own in lone if len(own) > _FEW))
        self.sums: list[list[Sum]] = []
        self._switches: list[list[Sum]] = []
        for index, rule in enumerate(model.rules):
            self.writers.add(index, (model.positions[name] for name in rule.updates))
            others = [rule.rate.tree, *(new.tree for new in rule.updates.values())]
            read = [each for node in others for each in sums_in(node, space)]
            self.sums.append([*self._of_guard(rule.when.tree), *read])
            read = self._with_opaque(read, rule.rate.tree, changes[index])
            tests = (test for test in conjuncts(rule.when.tree) if not self._is_limit(test, changes[index]))
            read += (each for test in tests for each in sums_in(test, space))
            self._switches.append([switch for each in read for switch in switches_in(each, space)])

    def _with_opaque(self, read: list[Sum], rate: Node, changes: Changes) -> list[Sum]:
        """A sum of several variables with no edge is made opaque, unless it is a gentle part of the rate."""
        steep = {each for each in read if not each.edge and len(variables_in(each.feature)) > 1}
        if not steep:
            return read
        parts = _gentle(rate, changes, self.space)
        gentle = {each.feature for part in parts for each in sums_in(part, self.space)}
        return [opaque(each) if each in steep and each.feature not in gentle else each for each in read]

    def _is_limit(self, test: Node, changes: Changes) -> bool:
        """Whether it only keeps the rule from going too far."""
        if (interval := self.space.interval(test)) is None:
            return False
        terms, low, high = interval
        least, most = self.space.extent(terms)
        move = _move(terms, changes)
        return bool(move) and (low == least if move > 0 else high == most)

    def switches(self, variables: Iterable[int]) -> list[Sum]:
        """The thresholds that the rules for these read."""
        return list(
            dict.fromkeys(each for rule in self.writers.of(variables) for each in self._switches[rule])
        )

    def _of_guard(self, guard: Node) -> list[Sum]:
        singles = self._singles(guard)
        if len(variables := self.space.support(*singles)) < 2 or not variables <= self._queued:
            return sums_in(guard, self.space)
        rest = [
            each for test in conjuncts(guard) if test not in singles for each in sums_in(test, self.space)
        ]
        return [Sum(displacement(self.space, variables)), *rest]

    def _singles(self, guard: Node) -> list[Node]:
        return [test for test in conjuncts(guard) if len(self.space.support(test)) == 1]

    def influences(self, variables: Iterable[int]) -> set[int]:
        """Those that a rule for one of these reads by themselves, and does not change."""
        model, found = self.space.model, set()
        for rule in self.writers.of(variables):
            alone = (own for each in self.sums[rule] if len(own := variables_in(each.feature)) == 1)
            found |= set().union(*alone) - {model.positions[name] for name in model.rules[rule].updates}
        return found

    def closure(self, variables: Iterable[int]) -> set[int]:
        """With all that can affect them."""
        found, fresh = set(variables), set(variables)
        while fresh:
            fresh = set().union(*(self._read[rule] for rule in self.writers.of(fresh))) - found
            found |= fresh
        return found


def _gentle(node: Node, changes: Changes, space: Space) -> Iterator[Node]:
    """The parts of a rate that start no cascade: the number of units that can still make the rule's move, and
    the number among which a crew shares its time."""
    if not isinstance(node, Operation):
        return
    if node.operator == "/":
        divisor = node.operands[1]
        forms = (
            divisor.operands if isinstance(divisor, Operation) and divisor.operator == "max" else [divisor]
        )
        if all(map(space.linear, forms)):
            yield divisor
    if (linear := space.linear(node)) is not None:
        if _move(linear.terms, changes) < 0:
            yield node
    elif node.operator in ("*", "/", "min"):
        for operand in node.operands[:1] if node.operator == "/" else node.operands:
            yield from _gentle(operand, changes, space)


def _move(terms: Terms, changes: Changes) -> int:
    """Its sign is that of the form's change."""
    return sum(c * sum(changes.get(at, ())) for at, c in terms)

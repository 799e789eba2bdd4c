"""A model under a scheme, listed afresh, and the sums over its paths.

Nothing here comes from the certificate but a symmetry: the checker finds for itself which states a cycle can
visit, which of them are *live* (can still fail), and whether the scheme is unbiased.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from asymptotics import limits
from asymptotics.algebra.quantities import UNITY, Quantity, power_ratio, total
from asymptotics.certificates.checker.constants import require_constants
from asymptotics.certificates.checker.sums import END, Node, PathSum
from asymptotics.certificates.checker.symmetry import Symmetry
from asymptotics.certificates.evidence import Blocks, Path, require
from asymptotics.errors import LimitError, located, quoted
from asymptotics.models.markov import MarkovModel, State
from asymptotics.schemes.scheme import Row, Scheme, original_row, sampled_row

#: The sums E[Z], E[Z²], E[Z³] and E[Z⁴].
MOMENTS = ("gamma", "second_moment", "third_moment", "fourth_moment")
#: "miss" is the chance under the scheme that Z = 0, and "cost" the expected number of steps.
SUMS = (*MOMENTS, "miss", "cost")


class Step(NamedTuple):
    original: Quantity
    sampled: Quantity


class ListedChain:
    def __init__(self, model: MarkovModel, scheme: Scheme, classes: Sequence[Blocks] = ()) -> None:
        """With `classes`, which are checked first, a state stands for all its images under them."""
        with located("symmetry"):
            self.symmetry = Symmetry(model, scheme, classes) if classes else None
        self.start = model.label(model.initial)
        #: Out of each up state. A return to the initial state leads to END.
        self.steps: dict[Node, dict[Node, Step]] = {}
        self.failed: set[Node] = set()
        self._list(model, scheme)
        require_constants(p for row in self.steps.values() for step in row.values() for p in step)
        edges = [(state, target) for state, row in self.steps.items() for target in row]
        self.can_fail = _reach(self.failed, ((target, state) for state, target in edges))
        possible = [(state, target) for state, target in edges if self.steps[state][target].sampled]
        drawn = _reach([self.start], possible)
        self.cycles_end = drawn <= _reach([END, *self.failed], ((t, s) for s, t in possible))
        self.drawn = [state for state in self.steps if state in drawn]
        # A state on the way to a live one is live, so without bias the scheme reaches all of these.
        self.live = [state for state in self.steps if state in self.can_fail]
        self.is_biased = any(t in self.can_fail and not self.steps[s][t].sampled for s, t in edges)

    def _list(self, model: MarkovModel, scheme: Scheme) -> None:
        nodes: dict[object, Node] = {model.initial: END}
        up, rows, onward, transitions = [model.initial], [], [], 0
        for state in up:
            rows.append(original_row(model, state))
            onward.append(self._targets(state, rows[-1]))
            for target in onward[-1]:
                if target not in nodes:
                    nodes[target] = model.label(target)
                    if model.is_failed(target):
                        self.failed.add(nodes[target])
                    else:
                        up.append(target)
            transitions += len(rows[-1].transitions)
            if len(up) > limits.STATES or transitions > limits.TRANSITIONS:
                raise LimitError(
                    f"the checker lists at most {limits.STATES:,} up states "
                    f"and {limits.TRANSITIONS:,} transitions"
                )
        for state, unchanged, targets in zip(up, rows, onward, strict=True):
            row = sampled_row(model, scheme, state, unchanged)
            self.steps[model.label(state)] = {nodes[t]: _merged(row, alike) for t, alike in targets.items()}
        require(len(self.failed | self.steps.keys()) == len(nodes), "two states have the same label")

    def _targets(self, state: State, row: Row) -> dict[State, list[int]]:
        """Each with the positions of the transitions that lead to it, or to a state that it stands for."""
        if self.symmetry is None:
            return {transition.target: [index] for index, transition in enumerate(row.transitions)}
        targets: dict[State, list[int]] = {}
        for index, transition in enumerate(row.transitions):
            targets.setdefault(self.symmetry.image(transition.target), []).append(index)
        require(state not in targets, "the symmetry would make a transition a loop")
        for alike in targets.values():
            if len(alike) > 1:
                self.symmetry.require_alike(state, [row.transitions[index].target for index in alike])
        return targets

    def failing_steps(self, path: Path) -> list[Step]:
        """The steps of a path from the initial state to a failed one."""
        require(len(path) <= 2 * len(self.steps) + 1, "the path is longer than any that is needed")
        require(path[:1] == (self.start,), "the path does not begin in the initial state")
        require(path[-1] in self.failed, "the path does not end in a failed state")
        for state, target in pairwise(path):
            known = target in self.steps.get(state, ())
            require(known, f"the path has no step {quoted(state)} → {quoted(target)} in the model")
        return [self.steps[state][target] for state, target in pairwise(path)]

    def path_sum(self, name: str) -> PathSum:
        """For an unbiased scheme on a model that can fail."""
        if name == "cost":
            rows = self._rows(self.drawn, set(self.drawn), lambda step: step.sampled)
            constants = dict.fromkeys(rows, UNITY)
        elif name == "miss":
            rows = self._rows(self.live, set(self.live), lambda step: step.sampled)
            constants = {
                state: total(step.sampled for t, step in self.steps[state].items() if t not in self.can_fail)
                for state in rows
            }
        else:
            power = MOMENTS.index(name) + 1
            rows = self._rows(self.live, self.can_fail, lambda step: power_ratio(*step, power))
            unchanged = all(p is sampled for state in rows for p, sampled in self.steps[state].values())
            leaks = self._leaks(rows, lambda step: step.original) if power == 1 or unchanged else None
            return PathSum(self.start, rows, leaks)
        for state, constant in constants.items():
            if constant:
                rows[state][END] = constant
        return PathSum(self.start, rows, self._leaks(rows, lambda step: step.sampled))

    def _rows(
        self, states: list[Node], targets: Collection[Node], entry: Callable[[Step], Quantity]
    ) -> dict[Node, dict[Node, Quantity]]:
        return {
            state: {t: entry(step) for t, step in self.steps[state].items() if t in targets and step.sampled}
            for state in states
        }

    def _leaks(self, states: Collection[Node], chance: Callable[[Step], Quantity]) -> dict[Node, Quantity]:
        return {
            s: total(chance(step) for t, step in self.steps[s].items() if t not in states) for s in states
        }


def _merged(row: Row, alike: list[int]) -> Step:
    original, sampled = row.original[alike[0]], row.sampled[alike[0]]
    if len(alike) == 1:
        return Step(original, sampled)
    whole = original * len(alike)
    return Step(whole, whole if sampled is original else sampled * len(alike))


def _reach(starts: Iterable[Node], edges: Iterable[tuple[Node, Node]]) -> set[Node]:
    """The starts, and every node that the edges lead to from them."""
    after: dict[Node, list[Node]] = {}
    for source, target in edges:
        after.setdefault(source, []).append(target)
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = set(after.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found

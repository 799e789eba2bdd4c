"""A claimed symmetry, checked against the model's rules, so that one state may stand for its images.

A renaming of the variables maps the chain onto itself if it keeps each variable's initial value and range,
the failed condition, and the multiset of rules. A swap of two blocks and a rotation of all generate every
permutation of a class's blocks, so those two are checked. The scheme must be a recipe that reads nothing but
the chain; it then gives a transition and its image the same P′.

A target may now be replaced by any image of it. Transitions that are images of each other have the same
ratio P/P′, so they may be merged by adding each. Neither changes the law of a replication's score or length.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from asymptotics.certificates.evidence import Blocks, RejectionError, require
from asymptotics.errors import quoted
from asymptotics.expressions.conditions import parts
from asymptotics.expressions.syntax import Name, Node, Number
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme

_ASSOCIATIVE = ("+", "*", "and", "or", "min", "max")
_MIRRORED = {">": "<", ">=": "<="}


class Symmetry:
    def __init__(self, model: MarkovModel, scheme: Scheme, classes: Sequence[Blocks]) -> None:
        if not isinstance(model, Rules):
            raise RejectionError("this kind of model has no variables to permute")
        require(scheme.respects_symmetry, "the scheme is not known to treat interchangeable states alike")
        require(len(classes) <= len(model.variables), "it has more classes than any that is needed")
        own = _meaning(model, {})
        for blocks in classes:
            names = [name for block in blocks for name in block]
            is_even = len(blocks) > 1 and names and len(set(map(len, blocks))) == 1
            require(is_even, "a class needs two blocks or more, all of one length")
            require(len(set(names)) == len(names), "a variable occurs twice in one class")
            for name in names:
                require(name in model.positions, f"the model has no variable {quoted(name)}")
            for images in ((blocks[1], blocks[0], *blocks[2:]), (*blocks[1:], blocks[0])):
                renaming = dict(zip(names, (name for block in images for name in block), strict=True))
                require(
                    _meaning(model, renaming) == own,
                    f"the model changes when the blocks of the class of {quoted(names[0])} are permuted",
                )
        self._classes = [[[model.positions[name] for name in block] for block in each] for each in classes]

    def image(self, state: Sequence[Any]) -> tuple[Any, ...]:
        """The one with the blocks of each class in turn sorted, largest first."""
        values = list(state)
        for blocks in self._classes:
            contents = sorted([[values[at] for at in block] for block in blocks], reverse=True)
            for block, content in zip(blocks, contents, strict=True):
                for at, value in zip(block, content, strict=True):
                    values[at] = value
        return tuple(values)

    def require_alike(self, state: Sequence[int], targets: Sequence[Sequence[int]]) -> None:
        """The transitions to these targets must be images of each other."""
        images = {self.image(list(zip(state, target, strict=True))) for target in targets}
        require(len(images) == 1, "the symmetry would merge transitions that are not alike")


def _meaning(model: Rules, renaming: Mapping[str, str]) -> tuple[object, ...]:
    """All that defines the renamed chain, without the order of its rules or of commutative operands."""

    def renamed(name: str) -> str:
        return renaming.get(name, name)

    def form(node: Node) -> Hashable:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Name):
            value = model.scope.parameters.get(node.name)
            return value if isinstance(value, int | Fraction) else renamed(node.name)
        operator = node.operator
        operands = [
            form(each) for each in (parts(node, operator) if operator in _ASSOCIATIVE else node.operands)
        ]
        if operator in (*_ASSOCIATIVE, "==", "!="):
            return operator, frozenset(Counter(operands).items())
        return (_MIRRORED[operator], *operands[::-1]) if operator in _MIRRORED else (operator, *operands)

    variables = {renamed(v.name): (v.initial, v.minimum, v.maximum) for v in model.variables}
    rules = Counter(
        (
            rule.tag,
            form(rule.when.tree),
            form(rule.rate.tree),
            frozenset((renamed(name), form(new.tree)) for name, new in rule.updates.items()),
        )
        for rule in model.rules
    )
    return variables, form(model.failed.tree), rules

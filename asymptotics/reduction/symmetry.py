"""Interchangeable blocks of variables, and the chain that does not tell them apart.

Let a swap of two blocks leave each variable's initial value and range, the failed condition, and the multiset
of rules as they are, up to the order of commutative operands. Then it maps the chain onto itself and fixes
the initial state. So a state may be replaced by any image of it under such swaps, and every measure stays
the same, γ included (strong lumpability).

`SwapTest` is that test, and all that soundness rests on. Candidates come from colour refinement.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from asymptotics.expressions.syntax import Name, Node, Number, Operation, names, walk
from asymptotics.memo import remembered_with_limits
from asymptotics.models.markov import Move
from asymptotics.models.rules import Rule, Rules, Values
from asymptotics.reduction.forms import COMMUTATIVE, flattened, form, plain_parameters, substituted

#: The positions of some variables. Those at the same place in two blocks correspond.
Block: TypeAlias = tuple[int, ...]
#: Disjoint blocks, any two of which may be swapped.
BlockClass: TypeAlias = tuple[Block, ...]
_Colours: TypeAlias = dict[str, int]

#: Nodes of expressions that the search may visit. It keeps the classes that it has found by then.
_MOST_WORK = 600_000


@remembered_with_limits
def interchangeable_blocks(model: Rules) -> tuple[BlockClass, ...]:
    """A class may lie within a block of a later one, as servers do within racks."""
    found: list[BlockClass] = []
    with suppress(_OutOfWorkError):
        for blocks in _Search(model).classes():
            found.append(blocks)
    return tuple(sorted(found, key=lambda blocks: len(blocks[0])))


def canonical(state: Values, classes: Sequence[BlockClass]) -> Values:
    """The state with the blocks of each class in descending order."""
    values = list(state)
    for blocks in classes:
        contents = sorted(([values[position] for position in block] for block in blocks), reverse=True)
        for block, content in zip(blocks, contents, strict=True):
            for position, value in zip(block, content, strict=True):
                values[position] = value
    return tuple(values)


class Lumped(Rules):
    """Every move leads to a canonical state. A transition keeps each of the moves that it stands for.

    It has no tags, since a failure and a repair may now share a target.
    """

    def __init__(self, model: Rules, classes: Sequence[BlockClass]) -> None:
        rules = [replace(rule, tag=None) for rule in model.rules]
        self.whole, self.classes = model, tuple(classes)
        super().__init__(model.variables, rules, model.failed, model.scope.parameters)
        self.counts_steps, self.check_row = model.counts_steps, model.check_row

    def place(self, rule: int) -> str:
        return self.whole.place(rule)

    def moves(self, state: Values) -> Iterator[Move]:
        for target, rate, tag, rule in super().moves(state):
            yield Move(canonical(target, self.classes), rate, tag, rule)


class SwapTest:
    def __init__(self, model: Rules) -> None:
        self._variables = model.variables
        numbers = plain_parameters(model.scope.parameters)
        #: The failed condition and each rule.
        self.trees = [
            flattened(substituted(tree, numbers))
            for tree in (Operation("failed", (model.failed.tree,)), *map(as_tree, model.rules))
        ]
        self.sizes = [len(walk(tree)) for tree in self.trees]
        self.work = 0
        self._forms = [form(tree, {}) for tree in self.trees]
        self._mentions: dict[str, set[int]] = {variable.name: set() for variable in model.variables}
        for index, tree in enumerate(self.trees):
            for name in names(tree) & self._mentions.keys():
                self._mentions[name].add(index)

    def holds(self, first: Block, second: Block) -> bool:
        if len(first) != len(second) or len({*first, *second}) != 2 * len(first):
            return False
        swap = {}
        for position, other in zip(first + second, second + first, strict=True):
            one, partner = self._variables[position], self._variables[other]
            if replace(one, name=partner.name) != partner:
                return False
            swap[one.name] = partner.name
        changed = set[int]().union(*map(self._mentions.__getitem__, swap))
        self.work += sum(self.sizes[index] for index in changed)
        images = Counter(form(self.trees[index], swap) for index in changed)
        return images == Counter(self._forms[index] for index in changed)


def as_tree(rule: Rule) -> Node:
    updates = tuple(Operation("set", (Name(name), new.tree)) for name, new in rule.updates.items())
    return Operation(f"rule {rule.tag}", (rule.when.tree, rule.rate.tree, Operation("and", updates)))


class _OutOfWorkError(Exception):
    """The search has had its share."""


class _Search:
    def __init__(self, model: Rules) -> None:
        self._test, self._positions = SwapTest(model), model.positions
        self._colours = self._refined(
            {v.name: hash(str((v.initial, v.minimum, v.maximum))) for v in model.variables}
        )
        self._singled_out: dict[str, _Colours] = {}

    def classes(self) -> Iterator[BlockClass]:
        alike: dict[int, list[str]] = {}
        for name, colour in self._colours.items():
            alike.setdefault(colour, []).append(name)
        #: Variables that are in a class already, but not in its first block.
        followers: set[int] = set()
        for find in (self._single_variables, self._blocks):
            for members in alike.values():
                while len(members := [n for n in members if self._positions[n] not in followers]) > 1:
                    if len(blocks := find(members[0], members[1:])) > 1:
                        followers.update(*blocks[1:])
                        yield blocks
                    # A block may go on to be part of a larger one, once its peers have found their own.
                    is_nested = len(blocks) > 1 and len(blocks[0]) > 1
                    members = members[1:] + members[:is_nested]

    def _single_variables(self, leader: str, others: Sequence[str]) -> BlockClass:
        first, *rest = ((self._positions[name],) for name in (leader, *others))
        return first, *(block for block in rest if self._holds(first, block))

    def _blocks(self, leader: str, others: Sequence[str]) -> BlockClass:
        """Of the swaps that move the leader, those that move the fewest variables."""
        swaps = [swap for other in others if (swap := self._swap(leader, other))]
        swaps = [swap for swap in swaps if len(swap) == min(map(len, swaps))]
        if not swaps:
            return ()
        # The leader's block is what they all move. Where that is two blocks, either side of a pair will do.
        own = self._positions[leader]
        moved = set(swaps[0]).intersection(*swaps)
        is_lower = own < swaps[0][own]
        first = tuple(p for p in sorted(moved) if swaps[0][p] not in moved or (p < swaps[0][p]) == is_lower)
        blocks, taken = [first], set(first)
        for swap in swaps:
            block = tuple(swap[position] for position in first)
            if own in first and taken.isdisjoint(block) and self._holds(first, block):
                blocks.append(block)
                taken.update(block)
        return tuple(blocks)

    def _swap(self, one: str, other: str) -> dict[int, int] | None:
        """A guess: each variable goes to one that looks from `other` as it does from `one`."""
        here, there = self._seen_from(one), self._seen_from(other)
        sources: dict[int, list[int]] = {}
        targets: dict[int, list[int]] = {}
        for name, position in self._positions.items():
            if here[name] != there[name]:
                sources.setdefault(here[name], []).append(position)
                targets.setdefault(there[name], []).append(position)
        swap: dict[int, int] = {}
        # The fewer share a colour, the surer their match.
        for colour in sorted(sources, key=lambda colour: len(sources[colour])):
            free = [[p for p in side.get(colour, ()) if p not in swap] for side in (sources, targets)]
            for source, target in zip(*free, strict=False):
                swap[source], swap[target] = target, source
        return swap if self._positions[one] in swap else None

    def _seen_from(self, name: str) -> _Colours:
        if name not in self._singled_out:
            self._singled_out[name] = self._refined({**self._colours, name: 0})
        return self._singled_out[name]

    def _holds(self, first: Block, second: Block) -> bool:
        self._spend(0)
        return self._test.holds(first, second)

    def _spend(self, work: int) -> None:
        self._test.work += work
        if self._test.work > _MOST_WORK:
            raise _OutOfWorkError

    def _refined(self, colours: _Colours) -> _Colours:
        """Variables keep the same colour only if they occur in the same surroundings."""
        while (count := len(set(colours.values()))) < len(colours):
            self._spend(2 * sum(self._test.sizes))
            finer = _recoloured(self._test.trees, colours)
            if len(set(finer.values())) == count:
                break
            colours = finer
        return colours


def _recoloured(trees: Sequence[Node], colours: Mapping[str, int]) -> _Colours:
    def hashed(node: Node) -> tuple[int, list[tuple[str, int]]]:
        """The node's colour, and each variable in it with the way down to it."""
        if isinstance(node, Number):
            return hash(str(node.value)), []
        if isinstance(node, Name):
            return (colours[node.name], [(node.name, 0)]) if node.name in colours else (hash(node.name), [])
        below, is_ordered = list(map(hashed, node.operands)), node.operator not in COMMUTATIVE
        own = hash((node.operator, *(list if is_ordered else sorted)(colour for colour, _ in below)))
        return own, [
            (name, hash((own, place * is_ordered, way)))
            for place, (_, inside) in enumerate(below)
            for name, way in inside
        ]

    surroundings: dict[str, list[int]] = {name: [] for name in colours}
    for tree in trees:
        for name, way in hashed(tree)[1]:
            surroundings[name].append(way)
    return {name: hash((colours[name], *sorted(ways))) for name, ways in surroundings.items()}

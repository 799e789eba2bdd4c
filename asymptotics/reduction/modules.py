"""Parts of a model that run on their own."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace

from asymptotics.expressions.conditions import parts, without_not
from asymptotics.expressions.syntax import Expression, Node, Number, names
from asymptotics.models.rules import Rules
from asymptotics.reduction.forms import form, joined
from asymptotics.reduction.symmetry import as_tree


def restricted(model: Rules, positions: Collection[int], failed: Node = Number(0)) -> Rules:  # noqa: B008
    """The model as seen in some variables, whose rules must read no others."""
    variables = [model.variables[position] for position in sorted(positions)]
    kept = {variable.name for variable in variables}
    rules = [
        replace(rule, updates={name: new for name, new in rule.updates.items() if name in kept}, tag=None)
        for rule in model.rules
        if not kept.isdisjoint(rule.updates)
    ]
    part = Rules(variables, rules, Expression(failed, model.failed.text), model.scope.parameters)
    part.counts_steps = model.counts_steps
    return part


def affecting_failure(model: Rules) -> set[int]:
    """The variables that the failed condition reads, and those that their rules read, and so on."""
    reads: dict[str, set[str]] = {name: set() for name in model.positions}
    for rule in model.rules:
        for name, new in rule.updates.items():
            reads[name] |= names(rule.when.tree) | names(rule.rate.tree) | names(new.tree)
    found = names(model.failed.tree) & reads.keys()
    waiting = list(found)
    while waiting:
        further = (reads[waiting.pop()] & reads.keys()) - found
        found |= further
        waiting += further
    return {model.positions[name] for name in found}


def independent(model: Rules, together: Iterable[Collection[int]] = ()) -> list[list[int]]:
    """The finest groups of variables such that no rule touches two, and none of `together` is split."""
    groups = [[position] for position in range(len(model.variables))]
    links = [model.touched_by(index) for index, rule in enumerate(model.rules) if rule.updates]
    for link in (*links, *together):
        if len(linked := {groups[position][0] for position in link}) > 1:
            merged = sorted(position for first in linked for position in groups[first])
            for position in merged:
                groups[position] = merged
    return [group for position, group in enumerate(groups) if group[0] == position]


def in_series(model: Rules) -> Sequence[tuple[Rules, int]]:
    """Independent models, the first failure of any of which is this one's, each with its number of copies.

    Some may never fail. There are none if the model does not come apart.
    """
    ways = parts(without_not(model.failed.tree), "or")
    reads = [{model.positions[name] for name in names(way) & model.positions.keys()} for way in ways]
    groups = independent(model, reads)
    found: dict[Hashable, tuple[Rules, int]] = {}
    for group in groups if len(groups) > 1 else ():
        # A way that reads no variable never holds, since the initial state is up.
        own = [way for way, read in zip(ways, reads, strict=True) if not read.isdisjoint(group)]
        module = restricted(model, group, joined("or", own or [Number(0)]))
        first, copies = found.get(key := _up_to_names(module), (module, 0))
        found[key] = first, copies + 1
    return list(found.values())


def _up_to_names(model: Rules) -> Hashable:
    renaming = {name: f"#{position}" for name, position in model.positions.items()}
    trees = model.failed.tree, *map(as_tree, model.rules)
    return *(replace(v, name="") for v in model.variables), *(form(tree, renaming) for tree in trees)

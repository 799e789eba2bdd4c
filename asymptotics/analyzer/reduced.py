"""A measure of a large model, from the smaller models that `reduction` finds. Notes say what was done."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from asymptotics.analyzer.measures import Measure
from asymptotics.explicit.bounds import Bounds
from asymptotics.models.rules import Rules
from asymptotics.reduction.sums import summed
from asymptotics.reduction.symmetry import Lumped, interchangeable_blocks

#: Solves a model as it stands.
Direct: TypeAlias = Callable[[Rules, Measure], Bounds]


def solve_reduced(model: Rules, measure: Measure, direct: Direct) -> Bounds:
    """`direct` is given the model itself if nothing can be reduced."""
    notes = []
    if model.check_row is None and (found := summed(model)):
        model, groups = found
        notes.append(
            f"Only the sum of {'; and of '.join(map(_listed, groups))} matters, so it took their place."
        )
    if classes := interchangeable_blocks(model):
        model = Lumped(model, classes)
        names = model.scope.variables
        shown = [
            _listed([names[b[0]] if len(b) == 1 else f"({', '.join(names[at] for at in b)})" for b in blocks])
            for blocks in classes
        ]
        notes.append(f"States were lumped, since these are interchangeable: {_listed(shown, '; ')}.")
    return direct(model, measure).noting(*notes)


def _listed(names: Sequence[str], separator: str = ", ") -> str:
    return separator.join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])

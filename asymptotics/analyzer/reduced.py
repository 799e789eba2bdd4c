"""A measure of a large model, from the smaller models that `reduction` finds. Notes say what was done."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

from asymptotics.analyzer import modular
from asymptotics.analyzer.measures import Gamma, Measure, Unavailability
from asymptotics.errors import InputError, RareproofError
from asymptotics.explicit.bounds import Bounds
from asymptotics.models.rules import Rules
from asymptotics.reduction.modules import affecting_failure, in_series, restricted
from asymptotics.reduction.sums import summed
from asymptotics.reduction.symmetry import Lumped, interchangeable_blocks

#: Finds the measure of a model as it stands.
Direct: TypeAlias = Callable[[Rules], Bounds]


def solve_reduced(model: Rules, measure: Measure, eps: Fraction | None, direct: Direct) -> Bounds:
    """`direct` is given the model itself if nothing can be reduced."""
    smaller, notes = _rewritten(model, measure)
    if smaller is not model:
        with suppress(InputError):  # It is found again below, and told in the model's own terms.
            return _by_modules_or_lumped(smaller, measure, eps, direct).noting(*notes)
        return _lumped(model, direct)
    return _by_modules_or_lumped(model, measure, eps, direct)


def as_one_chain(model: Rules, measure: Measure) -> Rules:
    """Every reduction but that into modules. It is the model itself if none applies."""
    return _with_symmetry(_rewritten(model, measure)[0])


def _rewritten(model: Rules, measure: Measure) -> tuple[Rules, list[str]]:
    notes = []
    # γ depends on every variable, since a cycle ends only when all are back.
    if not isinstance(measure, Gamma) and 0 < len(kept := affecting_failure(model)) < len(model.variables):
        dropped = [name for name, position in model.positions.items() if position not in kept]
        notes.append(f"What cannot affect failure was left out: {_listed(dropped)}.")
        model = restricted(model, kept, model.failed.tree)
    if found := summed(model):
        model, groups = found
        sums = [_listed(group, " + ") for group in groups]
        notes.append(f"Variables were merged, since only their sum matters: {_listed(sums, '; ')}.")
    return model, notes


def _by_modules_or_lumped(model: Rules, measure: Measure, eps: Fraction | None, direct: Direct) -> Bounds:
    # On its own, a module may meet a fault or a limit that the model does not.
    with suppress(RareproofError):
        if found := _by_modules(model, measure, eps, direct):
            return found
    return _lumped(model, direct)


def _by_modules(model: Rules, measure: Measure, eps: Fraction | None, direct: Direct) -> Bounds | None:
    if isinstance(measure, Unavailability):
        return modular.unavailability(model, eps)
    if measure.time is None:
        modules = [(_with_symmetry(module), copies) for module, copies in in_series(model)]
        return modular.mttf_or_gamma(modules, eps, isinstance(measure, Gamma)) if modules else None
    if model.counts_steps:  # One module's step is the others' stay, so they are not independent.
        return None
    if series := in_series(model):
        return modular.unreliability_in_series(series, lambda own: solve_reduced(own, measure, eps, direct))
    return modular.unreliability_without_recovery(model, eps, measure.time)


def _with_symmetry(model: Rules) -> Rules:
    return Lumped(model, classes) if (classes := interchangeable_blocks(model)) else model


def _lumped(model: Rules, direct: Direct) -> Bounds:
    lumped, names = _with_symmetry(model), model.scope.variables
    if not isinstance(lumped, Lumped):
        return direct(model)
    shown = [
        _listed([names[b[0]] if len(b) == 1 else f"({_listed([names[at] for at in b])})" for b in blocks])
        for blocks in lumped.classes
    ]
    return direct(lumped).noting(
        f"States were lumped, since these are interchangeable: {_listed(shown, '; ')}."
    )


def _listed(names: Sequence[str], separator: str = ", ") -> str:
    return separator.join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])

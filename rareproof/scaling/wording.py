"""What results say about an ε that the user did not write."""

from __future__ import annotations

from fractions import Fraction

from asymptotics.algebra.values import show, wide
from rareproof.model.compiling import Model


def other_eps_warning(model: Model, eps: Fraction | None) -> str | None:
    """Asking for another ε changes the rates, which is easily missed if the file has no ε in it."""
    if model.scaling is None or model.eps is None or eps is None or eps == model.eps:
        return None
    asked, own = show(wide(eps)), show(wide(model.eps))
    can_fix = model.scaling.origin != "constant"
    fixing = f" To keep them and call that ε {asked}, use --set eps={asked}." if can_fix else ""
    return (
        f"These figures are not for the model's own rates, which are those at ε = {own}. At ε = {asked} the "
        f"rates of order 1 are {show(wide(eps / model.eps))} times as large.{fixing}"
    )


def reading_notes(model: Model, eps: Fraction | None) -> tuple[str, ...]:
    warning = other_eps_warning(model, eps)
    return (*model.notes, warning) if warning else model.notes


def notes_with_choice(model: Model, eps: Fraction | None) -> tuple[str, ...]:
    """For a result that does not print the table of orders: a note points to `show` instead."""
    if model.scaling is None or eps is None or eps != model.eps:
        return reading_notes(model, eps)
    line = f"ε = {show(wide(eps))} stands for the model's own numbers; `show` gives their orders."
    return (*model.notes, line)
